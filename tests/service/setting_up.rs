//! `init`, `doctor`, and what is generated or packed for an administrator.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::harness::peers::pdf::Pdf;
use crate::harness::{CHECKOUT, Port, Printer, Run, Site, assert_contains, file_names, files_in, spoolgate, wait_for};

#[test]
fn what_init_writes_works_as_it_is_and_is_never_overwritten() {
    let site = Site::embedded("");
    fs::remove_dir_all(site.path("conf")).unwrap();
    site.cli(&["init"]).ok();
    assert_contains(site.cli(&["init"]).fails(1), "exists already");
    let site = site.with_settings("lpd.listen = '127.0.0.1:0'\nweb.listen = '127.0.0.1:0'").started();
    site.cli(&["doctor"]).ok();
    ["pdf", "archive"].iter().for_each(|queue| site.submit(queue, "JOB", "Hello\n"));
    site.wait_for_deliveries(&["sent"]);
    Pdf::checked(fs::read(&files_in(site.path("out"))[0]).unwrap()).assert_reads("Hello\n");
    wait_for("the document", || site.rows(&["search", "--text", "hello"]).pop());
}

#[test]
fn the_doctor_names_each_fault_with_its_remedy() {
    let (taken, on, off, spare) = (Port::reserve(), Printer::on(), Printer::off(), Printer::off());
    let _listener = taken.listen();
    let rules = format!(
        "[[route]]\nto = ['{}', 'off', 'file:../blocked/out', 'exec:missing']\n[destination.off]\nurl = '{}'\nfailover = '{}'
         [transform.gone]\nfrom = 'postscript'\nto = 'pdf'\ncommand = ['no-such-program']
         [transform.there]\nfrom = 'pcl'\nto = 'pdf'\ncommand = ['cat']",
        on.url(),
        off.url(),
        spare.url()
    );
    let site =
        Site::new(&rules).with_settings(&format!("lpd.listen = '{}'\nlpd.allow = ['192.0.2.0/24']", taken.address()));
    site.write("blocked", "a file");
    let findings: Vec<Value> = serde_json::from_slice(&site.cli(&["doctor", "--json"]).output_at(1)).unwrap();
    let faults: Vec<_> = findings
        .iter()
        .filter(|finding| finding["remedy"].is_string())
        .map(|finding| finding["subject"].as_str().unwrap())
        .collect();
    assert_eq!(
        faults,
        [
            &format!("lpd on {}", taken.address()),
            "senders to lpd",
            "transform gone",
            "destination exec:missing",
            "destination file:../blocked/out",
            &format!("destination {}", spare.url()),
            "destination off"
        ]
    );
    assert!(on.printouts().is_empty());
}

#[test]
fn the_schemas_take_the_shipped_files_and_refuse_a_slip() {
    let site = Site::embedded("");
    let validate = |of: &str, text: &str| {
        site.write("schema.json", site.cli(&["generate", "schema", of]).bytes());
        site.write("file.json", json!(text.parse::<toml::Table>().unwrap()).to_string());
        Command::new("/usr/bin/jsonschema").args(["-i", "file.json", "schema.json"]).current_dir(site.path("")).run()
    };
    let read = |file: &str| fs::read_to_string(format!("{CHECKOUT}/{file}")).unwrap();
    validate("settings", &read("conf/spoolgate.toml")).ok();
    for file in [
        "rules/teller.toml",
        "rules/statements.toml",
        "rules/payslips.toml",
        "contrib/invoice/invoice.toml",
        "contrib/ghostscript.toml",
    ] {
        validate("rules", &read(file)).ok();
    }
    assert_contains(validate("rules", "[report.a]\nfield.b = { colum = 1 }").fails(1), "colum");
    assert_contains(validate("settings", "lpd.max_connections = 'many'").fails(1), "many");
}

#[test]
fn the_debian_package_runs_the_demo_and_has_its_pages_and_its_unit() {
    let (site, mut build) = (Site::embedded(""), Command::new(format!("{CHECKOUT}/contrib/debian/build")));
    let package = build.env("SPOOLGATE", spoolgate().get_program()).env("DPKG_DEB_COMPRESSOR_LEVEL", "1").run().ok();
    Command::new("dpkg-deb")
        .args(["-x", &format!("{CHECKOUT}/{}", package.trim()), "root"])
        .current_dir(site.path(""))
        .run()
        .ok();
    let packed = |arguments: &[&str]| {
        Command::new(site.path("root/usr/bin/spoolgate"))
            .args(arguments)
            .current_dir(site.path("root"))
            .env("TMPDIR", site.path(""))
            .run()
            .ok()
    };
    assert_contains(packed(&["demo"]), ".pdf");
    packed(&["check", "--config", "etc/spoolgate/spoolgate.toml"]);
    assert!(file_names(site.path("root/usr/share/man/man1")).contains(&"spoolgate-job-list.1.gz".into()));
    Command::new("bash").arg("-n").arg(site.path("root/usr/share/bash-completion/completions/spoolgate")).run().ok();
    assert_contains(fs::read_to_string(site.path("root/lib/systemd/system/spoolgate.service")).unwrap(), "Type=notify");
}

#[test]
fn systemd_is_told_when_the_service_is_ready() {
    let site = Site::new("");
    let (path, mut said) = (site.path("notify"), [0; 64]);
    let systemd = std::os::unix::net::UnixDatagram::bind(&path).unwrap();
    let _site = site.with_variable("NOTIFY_SOCKET", path.to_str().unwrap()).started();
    systemd.set_nonblocking(true).unwrap();
    assert!(systemd.recv(&mut said).is_ok() && said.starts_with(b"READY=1"));
}

#[test]
fn the_alerts_and_the_dashboard_use_only_metrics_that_the_manual_has() {
    let read = |file: &str| fs::read_to_string(format!("{CHECKOUT}/{file}")).unwrap();
    let (manual, used) =
        (read("docs/commands.md"), read("contrib/prometheus-alerts.yml") + &read("contrib/grafana-dashboard.json"));
    regex::Regex::new("spoolgate_[a-z_]+")
        .unwrap()
        .find_iter(&used)
        .for_each(|name| assert_contains(&manual, &format!("`{}", name.as_str())));
    read("contrib/grafana-dashboard.json").parse::<Value>().unwrap();
}

#[test]
fn refusals_are_counted_from_zero_so_that_the_first_raises_its_alert() {
    assert_contains(Site::new("").started().http("/metrics").1, "spoolgate_refusals_total{source=\"lpd\"} 0");
}
