//! What is in a message: its text, its addresses, its attachments and its parts.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::harness::peers::pdf::Pdf;
use crate::harness::peers::smtp::{Mail, Server};
use crate::harness::{Report, Run, Site, TELLER_RULES, assert_contains, column};

const TABLE: &str = r#"
[report.teller.table]
row = "entry"
carry = ["branch"]
column.what = { column = 7, width = 12 }
column.amount = { column = 20, width = 8, type = "decimal" }
[report.teller.trigger.entry]
mask = '##:##'
column = 1
"#;
const ENTRIES: &str =
    "TELLERS\nBRANCH: ASH\n09:15 =1+1         12.50\n\x0cTELLERS\nBRANCH: WOOD\n10:30 FEE          -3.00\n";

/// Sends each teller report to this mailbox, with these options. Keys of the distribution can go before them.
fn rules(mailbox: &str, options: &str) -> String {
    format!(
        "{TELLER_RULES}\n[destination.reader]\nurl = 'mailto:{mailbox}@example.com'\nretry.after = '20ms'\n\
         options = 'letter'\n[options.letter]\n{options}\n[[distribution]]\nreport = 'teller'\nto = ['reader']\n"
    )
}

fn sending(rules: &str, server: &Server, data: impl AsRef<[u8]>) -> Site {
    let site = Site::new(rules).with_settings(&server.settings()).started();
    site.submit("reports", "TELLER", data);
    site
}

fn python(program: &str, file: &Path) -> String {
    Command::new("python3").args(["-c", &format!("import sys, zipfile\n{program}")]).arg(file).run().ok()
}

/// The names and the bytes in a ZIP file, as Python reads them.
fn unzipped(site: &Site, bytes: &[u8]) -> Vec<(String, Vec<u8>)> {
    let program = "z = zipfile.ZipFile(sys.argv[1]); z.extractall(sys.argv[1] + '.d'); print(*z.namelist(), sep='\\n')";
    let names = python(program, &site.write("files.zip", bytes));
    names.lines().map(|name| (name.into(), std::fs::read(site.path("files.zip.d").join(name)).unwrap())).collect()
}

fn text_of(mail: &Mail) -> String {
    String::from_utf8(mail.attachment().1.into()).unwrap()
}

#[test]
fn subject_and_body_are_filled_in_and_copies_go_where_the_options_say() {
    let server = Server::open();
    let options = r#"
        mail.subject = "{{ fields.branch }}: {{ pages }} pages für {{ recipient }}"
        mail.body = "Dear {{ job.user }},\n.\n.{{ reports | join }}\r.\rend"
        mail.cc = ["Zoë, Audit <audit@bücher.example>", "wood@example.com"]
        mail.bcc = ["vault@example.com"]
        mail.reply_to = "Help <help@example.com>""#
        .replace("Zoë, Audit", r#"\"Zoë, Audit\""#);
    let _site = sending(&rules("wood", &options), &server, Report::new(1, &[("WOOD", 2)]).ebcdic());

    let [mail] = server.wait_for();
    assert_eq!((mail.subject(), &*mail.body()), ("WOOD: 2 pages für reader", "Dear alice,\n.\n.teller.end"));
    assert_eq!(mail.header("X-Recipients"), "wood@example.com audit@xn--bcher-kva.example vault@example.com");
    assert_contains(mail.header("Cc"), "<audit@xn--bcher-kva.example>");
    assert_eq!(mail.header("Reply-To"), "Help <help@example.com>");
    assert!(!mail.has_header("Bcc"));
}

#[test]
fn a_subject_stays_one_header_of_a_length_that_servers_take() {
    let server = Server::open();
    let options = r#"mail.subject = "{{ title }}\r\nBcc: eve@example.com\n\n{{ 'x' * 3000 }}""#;
    let _site = sending(&rules("wood", options), &server, ENTRIES);
    let [mail] = server.wait_for();
    assert_contains(mail.subject(), "Bcc: eve@example.com");
    assert!(!mail.has_header("Bcc") && mail.header("X-Recipients") == "wood@example.com");
}

#[test]
fn wrong_options_are_refused_with_their_place() {
    for (options, complaint) in [
        ("mail.subject = '{{ titel }}'", "did you mean \"title\"?"),
        ("mail.body = '{{ job.usr }}'", "did you mean \"user\"?"),
        ("mail.body = '{{ fields.brnch }}'", "did you mean \"branch\"?"),
        ("mail.body = '{% if pages %}'", "syntax error"),
        ("mail.cc = ['a@example.com, b@example.com']", "is not one email address"),
        ("mail.bcc = ['{{row.boss}}@example.com']", "is not one email address"),
        ("mail.attach = 'xls'", "did you mean \"xlsx\"?"),
        ("mail.attach = 'link'", "url"),
        ("mail.body = '{{ link }}'", "url"),
        ("mail.attach = 'csv'\npassword = 'secret'", "password"),
        ("mail.attach = 'zip'\nas = 'text'\npassword = 'secret'", "password"),
    ] {
        let site = Site::new(&rules("wood", options));
        let error =
            site.with_settings("smtp = { url = 'smtp://127.0.0.1', from = 'a@example.com' }").cli(&["check"]).fails(2);
        assert_contains(&error, complaint);
        assert_contains(&error, "site.toml:");
    }
}

#[test]
fn a_value_that_is_missing_holds_the_delivery() {
    let server = Server::open();
    let site = sending(&rules("wood", "mail.subject = '{{ fields.branch }}'"), &server, ENTRIES);
    assert_contains(&site.wait_for_deliveries(&["held"])[0]["reason"], "branch");
    assert!(server.mail().is_empty());
}

#[test]
fn a_refused_copy_stops_nobody_and_is_on_record() {
    let server = Server::open();
    let site =
        sending(&rules("wood", "mail.cc = ['unknown@example.com']\nmail.bcc = ['ash@example.com']"), &server, ENTRIES);
    assert_eq!(site.wait_for_deliveries(&["sent"])[0]["attempts"], 1);
    assert_eq!(server.wait_for::<1>()[0].header("X-Recipients"), "wood@example.com ash@example.com");
    assert_contains(
        site.log(),
        "of unknown@example.com, the mail server said: 550 5.1.1 nobody of that name works here",
    );
}

#[test]
fn a_refused_reader_fails_the_delivery_but_the_copy_goes_once() {
    let server = Server::open();
    let site = sending(&rules("unknown", "mail.cc = ['ash@example.com']"), &server, ENTRIES);
    let reason = &site.wait_for_deliveries(&["failed"])[0]["reason"];
    assert_contains(reason, "550 5.1.1 nobody of that name works here; of the others: 250 2.0.0 kept as 1");
    site.cli(&["delivery", "retry", "1"]).ok();
    assert_eq!(site.wait_for_deliveries(&["failed"])[0]["attempts"], 2);
    assert_eq!(server.wait_for::<1>()[0].header("X-Recipients"), "ash@example.com");
}

#[test]
fn only_the_address_that_was_put_off_is_tried_again() {
    for (to, cc, order) in [("wood", "busy", ["wood", "busy"]), ("busy", "wood", ["wood", "busy"])] {
        let server = Server::open();
        let site = sending(&rules(to, &format!("mail.cc = ['{cc}@example.com']")), &server, ENTRIES);
        assert_eq!(site.wait_for_deliveries(&["sent"])[0]["attempts"], 3);
        let mail = server.wait_for::<2>();
        assert_eq!(
            mail.each_ref().map(|mail| mail.header("X-Recipients")),
            order.map(|name| format!("{name}@example.com"))
        );
        assert_eq!(mail[0].header("Message-ID"), mail[1].header("Message-ID"));
    }
}

#[test]
fn a_copy_that_is_always_put_off_does_not_hold_the_queue() {
    let server = Server::open();
    let site = sending(&rules("wood", "mail.bcc = ['full@example.com']"), &server, ENTRIES);
    assert_eq!(column(&site.wait_for_deliveries(&["sent"]), "attempts"), [9]);
    assert_contains(site.wait_for_log("a copy was not sent"), "452 4.2.2 the mailbox is full");
    server.wait_for::<1>();
}

#[test]
fn a_table_goes_as_csv_or_xlsx_without_a_formula() {
    let server = Server::open();
    let site = sending(&(rules("wood", "mail.attach = 'csv'") + TABLE), &server, ENTRIES);
    let [mail] = server.wait_for();
    assert_eq!(mail.attachment().0, "teller-1.csv");
    assert_eq!(text_of(&mail), "branch,what,amount\r\nASH,'=1+1,12.50\r\nWOOD,FEE,-3.00\r\n");

    site.set_rules(&(rules("wood", "mail.attach = 'xlsx'") + TABLE));
    site.reload();
    site.submit("reports", "AGAIN", ENTRIES.replace("FEE", "TAX"));
    let [_, mail] = server.wait_for();
    let read = "print(zipfile.ZipFile(sys.argv[1]).read('xl/worksheets/sheet1.xml').decode())";
    let sheet = python(read, &site.write(mail.attachment().0, mail.attachment().1));
    ["<t>=1+1</t>", "<v>12.5</v>", "<t>TAX</t>"].iter().for_each(|cell| assert_contains(&sheet, cell));
    assert!(!sheet.contains("<f>"));
}

#[test]
fn a_report_without_a_table_holds_its_delivery() {
    let server = Server::open();
    let site = sending(&rules("wood", "mail.attach = 'csv'"), &server, ENTRIES);
    assert_contains(&site.wait_for_deliveries(&["held"])[0]["reason"], "describes no table");
}

#[test]
fn a_zip_has_a_file_for_each_document() {
    let (server, report) = (Server::open(), Report::new(2, &[("ASH", 2), ("WOOD", 1)]));
    let site = sending(&rules("wood", "mail.attach = 'zip'"), &server, report.ebcdic());
    let [mail] = server.wait_for();
    assert_eq!(mail.attachment().0, "TELLER-1.zip");
    let files = unzipped(&site, mail.attachment().1);
    assert_eq!(files.iter().map(|file| &file.0).collect::<Vec<_>>(), ["teller-1.pdf", "teller-2.pdf"]);
    for ((_, bytes), branch) in files.iter().zip(["ASH", "WOOD"]) {
        Pdf::checked(bytes).assert_reads(&report.only(&[branch]).text());
    }
}

#[test]
fn a_notice_has_a_link_and_no_page() {
    let server = Server::open();
    let site = Site::new(&rules("wood", "mail.attach = 'link'")).with_settings(&server.settings());
    let site = site.with_settings("web.url = 'https://reports.example.com/bank/'").started();
    site.submit("reports", "TELLER", ENTRIES);
    let [mail] = server.wait_for();
    assert_eq!(mail.body(), "TELLER is ready.\n\nhttps://reports.example.com/bank/bundles/1");
    assert!(mail.attachments().is_empty());
}

/// Asserts that the messages are numbered in order, are within the limit, and have ids of their own.
#[track_caller]
fn assert_parts(mail: &[Mail], limit: usize) {
    assert!(mail.len() > 2, "{} parts", mail.len());
    for (part, number) in mail.iter().zip(1..) {
        assert_eq!(part.subject(), format!("TELLER (part {number} of {})", mail.len()));
        assert!(part.header("X-Size").parse::<usize>().unwrap() <= limit, "{}", part.header("X-Size"));
    }
    assert_eq!(mail.iter().map(|part| part.header("Message-ID")).collect::<BTreeSet<_>>().len(), mail.len());
}

fn joined(mail: &[Mail]) -> String {
    mail.iter().map(text_of).collect::<Vec<_>>().join("\x0c")
}

#[test]
fn a_large_bundle_goes_as_whole_pdfs_that_each_fit() {
    let (server, report) = (Server::open(), Report::new(3, &[("ASH", 3), ("WOOD", 30), ("ELM", 3)]));
    let site = sending(&rules("wood", "mail.max_size = '60KB'"), &server, report.ebcdic());
    site.wait_for_deliveries(&["sent"]);
    let mail = server.mail();
    assert_parts(&mail, 60 << 10);
    assert_eq!(mail[1].attachment().0, "TELLER-1-part2.pdf");
    let read: String = mail.iter().map(|part| Pdf::checked(part.attachment().1).text()).collect();
    assert!(read.split_whitespace().eq(report.text().split_whitespace()));
}

#[test]
fn the_limit_counts_the_message_as_it_is_encoded() {
    let (server, report) = (Server::open(), Report::new(4, &[("ASH", 4)]));
    let _whole = sending(&rules("wood", "as = 'text'"), &server, report.ebcdic());
    let size: usize = server.wait_for::<1>()[0].header("X-Size").parse().unwrap();
    for (limit, messages) in [(size + 16, 1), (size - 1, 2)] {
        let server = Server::open();
        let site =
            sending(&rules("wood", &format!("as = 'text'\nmail.max_size = '{limit}B'")), &server, report.ebcdic());
        site.wait_for_deliveries(&["sent"]);
        assert_eq!((server.mail().len(), joined(&server.mail())), (messages, report.text()));
    }
}

#[test]
fn a_routed_job_goes_in_parts_too() {
    let (server, report) = (Server::open(), Report::new(5, &[("ASH", 9)]));
    let rules = "route = [{ to = ['reader'] }]\noptions.letter = { as = 'text', mail.max_size = '30KB' }\n\
                 destination.reader = { url = 'mailto:wood@example.com', options = 'letter' }";
    sending(rules, &server, report.ebcdic()).wait_for_deliveries(&["sent"]);
    assert_parts(&server.mail(), 30 << 10);
    assert_eq!(joined(&server.mail()), report.text());
}

#[test]
fn zips_and_tables_go_in_parts_with_nothing_twice() {
    let (server, report) = (Server::open(), Report::new(6, &[("ASH", 1), ("WOOD", 20), ("ELM", 1)]));
    let site =
        sending(&rules("wood", "as = 'text'\nmail = { attach = 'zip', max_size = '20KB' }"), &server, report.ebcdic());
    site.wait_for_deliveries(&["sent"]);
    assert_parts(&server.mail(), 20 << 10);
    let files: Vec<_> = server.mail().iter().flat_map(|part| unzipped(&site, part.attachment().1)).collect();
    assert_eq!(files.iter().map(|file| &file.0).collect::<BTreeSet<_>>().len(), files.len());
    assert_eq!(files.into_iter().map(|file| file.1).collect::<Vec<_>>().join(&0x0c), report.text().as_bytes());

    let server = Server::open();
    let site =
        sending(&(rules("wood", "mail = { attach = 'csv', max_size = '10KB' }") + TABLE), &server, report.ebcdic());
    site.wait_for_deliveries(&["sent"]);
    assert_parts(&server.mail(), 10 << 10);
    let header = "branch,what,amount\r\n";
    let rows: String =
        server.mail().iter().map(|part| text_of(part).strip_prefix(header).unwrap().to_owned()).collect();
    assert_eq!(format!("{header}{rows}"), site.cli(&["search", "--report", "teller", "--table", "csv"]).ok());
}

const SMALL_PARTS: &str = "as = 'text'\nmail.max_size = '30KB'";

#[test]
fn a_part_that_was_taken_is_not_sent_again_after_a_failure() {
    let (server, report) = (Server::open(), Report::numbered(7, 4, 2));
    let site = sending(&rules("flaky", SMALL_PARTS), &server, report.ebcdic());
    assert_eq!(site.wait_for_deliveries(&["sent"])[0]["attempts"], 2);
    assert_contains(site.log(), "part 2 of 4: the mail server said: 451 4.3.0 the disk is busy");
    assert_parts(&server.mail(), 30 << 10);
    assert_eq!(joined(&server.mail()), report.text());
}

#[test]
fn after_a_crash_only_the_part_in_doubt_comes_again_under_the_same_id() {
    let (server, report) = (Server::open(), Report::numbered(8, 4, 2));
    let mut site = sending(&rules("slow", SMALL_PARTS), &server, report.ebcdic());
    server.wait_for::<2>();
    site.kill();
    site.start();
    site.wait_for_deliveries(&["sent"]);
    let mut mail = server.mail();
    let again = mail.remove(2);
    assert_eq!((again.header("Message-ID"), text_of(&again)), (mail[1].header("Message-ID"), text_of(&mail[1])));
    assert_parts(&mail, 30 << 10);
    assert_eq!(joined(&mail), report.text());
}
