//! The manual's commands, run page by page in a shell, beside a service that has a day's work in it.

use std::fs;
use std::path::Path;
use std::process::Command;

use regex::Regex;

use crate::harness::peers::smtp;
use crate::harness::{CHECKOUT, PASSWORD, Report, Run, Site, assert_contains, files_in, program};

/// What the examples name, besides the shipped statements and payslips.
const RULES: &str = r#"
    interceptor = [{ when = "name = 'TELLER'", report = "teller" }]
    report.teller = { field.branch = { line = 2, column = 9, width = 12 }, split_by = ["branch"] }
    folder.customer.reports = ["statement", "teller"]
    distribution = [{ report = "teller", to = ["ash_office"], schedule = "morning", approval = true }]
    schedule.morning = {}
    recipient.ash_office.destination = "floor3"
    destination.floor2.url = "file:../out/floor2"
    destination.floor3.url = "file:../out/floor3"
    options.zipped.mail.attach = "zip"
"#;

/// The files that the examples bring along.
const FILES: [(&str, &str); 6] = [
    ("report.txt", "A report\n"),
    ("bills.parms", "CC=YES\nCPGID=819\nTRIGGER1=*,1,'1'\nFIELD1=0,2,4\nINDEX1='account',FIELD1\n"),
    ("sample.prn", "17001\n17002\n"),
    (
        "routes.asm",
        " EZAPPFL TYPE=ROUTING,MAJKEY=LOCAL,MINKEY=A,OPTNAME=A,\n  INAME=one.example,PNAME=lp\n \
         EZAPPFL TYPE=OPTIONS,OPTNAME=A,OPTIONS='copies 2'\n END\n",
    ),
    ("printcap", "front:rm=one.example:rp=raw:\n"),
    ("invoice.ppfa", "PAGEDEF BILL; PRINTLINE REPEAT 60;\n"),
];

/// A page, what its examples leave to the reader with what this site has for that, and a part of what they print.
type Page = (&'static str, &'static [(&'static str, &'static str)], &'static str);

const PAGES: [Page; 12] = [
    ("api.md", &[], "ALDER BAKERY"),
    (
        "archive.md",
        &[("CURSOR", "$(spoolgate search --report statement --sort date --descending --limit 1 --json | cursor)")],
        "case-2291",
    ),
    ("capture.md", &[("some-program", "cat teller.txt")], "4\n5\n"),
    ("changing-rules.md", &[("4711", "2"), ("sample.txt", "teller.txt"), ("new-rules", "rules")], "ASH"),
    (
        "distributing.md",
        &[("17 18", "1 3"), ("4711", "5"), (" 12 ", " 2 "), ("--job 7", "--job 2; wait_for_the_release")],
        "unapproved",
    ),
    ("documents.md", &[(" 41", " 1")], "Customer disputes this fee"),
    ("forms.md", &[("-o invoices.pdf", "-o invoices.pdf; pdftotext invoices.pdf -")], "Marine varnish"),
    ("importing.md", &[("/etc/printcap", "printcap")], "7002"),
    ("queues.md", &[("812", "1"), ("4711", "2")], "refunds"),
    ("reports.md", &[], "00100305"),
    (
        "storage.md",
        &[
            ("sqlite3 spoolgate.db \"SELECT id,", "cd data; sqlite3 spoolgate.db \"SELECT id,"),
            ("/7.", "/3."),
            ("= 7", "= 3"),
        ],
        "WORKSHOP",
    ),
    ("web.md", &[("spoolgate user add ann", "spoolgate user list; <password spoolgate user add bob")], "ann"),
];

/// These build, install or migrate, or need CUPS. `first_run`, `setting_up`, `several_nodes` and `real_senders` do so.
const NOT_RUN: [&str; 5] = ["installing.md", "operations.md", "performance.md", "sending.md", "testing.md"];

fn commands(page: &Path) -> String {
    let (block, text) = (Regex::new("(?s)```sh\n(.*?)```").unwrap(), fs::read_to_string(page).unwrap());
    block.captures_iter(&text).map(|found| found[1].to_owned()).collect()
}

fn busy_site(mail: &smtp::Server) -> Site {
    // One page reads the database with `sqlite3`.
    let site = Site::embedded(RULES).with_settings(&mail.settings());
    let shipped = |file: &str| fs::read(Path::new(CHECKOUT).join(file)).unwrap();
    for file in [
        "rules/statements.toml",
        "rules/payslips.toml",
        "rules/employees.csv",
        "rules/samples/statements.txt",
        "rules/samples/payslips.txt",
        "contrib/invoice/invoice.toml",
        "contrib/invoice/invoices.txt",
        "contrib/invoice/logo.png",
    ] {
        site.write(file, shipped(file));
    }
    let teller = Report::new(1, &[("ASH", 3)]).text();
    for (name, text) in FILES.into_iter().chain([("teller.txt", &*teller), ("password", PASSWORD)]) {
        site.write(name, text);
    }
    let site = site.started();
    site.cli_with_input(&["user", "add", "ann", "--role", "admin", "--password-stdin"], PASSWORD).ok();
    // One at a time, so that the documents' ids are known.
    let jobs = [
        ("reports", "STMT", shipped("rules/samples/statements.txt")),
        ("reports", "TELLER", teller.into()),
        ("payroll", "PAYROLL", shipped("rules/samples/payslips.txt")),
    ];
    for (count, (queue, name, data)) in (1..).zip(jobs) {
        site.submit(queue, name, data);
        site.wait_for_jobs(&vec!["archived"; count]);
    }
    site
}

#[test]
fn the_commands_of_each_page_succeed_in_their_order() {
    let prelude = r#"
        spoolgate() { "$program" "$@"; }
        curl() { command curl --silent --show-error --fail --noproxy '*' "$@"; }
        wait_for_the_release() { until spoolgate bundle list --state released --job 2 --json | grep ash; do sleep 0.1; done; }
        cursor() { grep -oP '"cursor": ?"\K[^"]+'; }
    "#;
    let mail = smtp::Server::open();
    for (page, stand_ins, expected) in PAGES {
        let site = busy_site(&mail);
        let mut script = commands(&Path::new(CHECKOUT).join("docs").join(page));
        for (example, own) in stand_ins {
            assert_contains(&script, example);
            script = script.replace(example, own);
        }
        let script = script.replace("127.0.0.1:8515", &site.addresses("web")[0].to_string());
        let mut shell = Command::new("bash");
        shell.args(["-euxo", "pipefail", "-c", &format!("{prelude}{script}")]).current_dir(site.path(""));
        shell.env("program", program()).env("SPOOLGATE_CONFIG", site.path("conf/spoolgate.toml"));
        assert_contains(shell.run().ok(), expected);
    }
}

#[test]
fn no_page_with_commands_is_forgotten() {
    for page in files_in(Path::new(CHECKOUT).join("docs")).iter().filter(|page| page.is_file()) {
        let name = page.file_name().unwrap().to_str().unwrap();
        let is_known = NOT_RUN.contains(&name) || PAGES.iter().any(|page| page.0 == name);
        assert_eq!(is_known, !commands(page).is_empty(), "{name}");
    }
}
