//! What the README tells a new user to run works.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::process::Signal;
use tempfile::TempDir;

use crate::harness::peers::{pdf::Pdf, rlpr, smtp, tiff};
use crate::harness::{Client, Daemon, Printer, Report, Run, Site, assert_contains, files_in, spoolgate, wait_for};

fn wait_for_a_pdf(folder: &Path) -> Pdf {
    let is_pdf = |file: &PathBuf| file.extension().is_some_and(|extension| extension == "pdf");
    Pdf::checked(fs::read(wait_for("a PDF in the folder", || files_in(folder).into_iter().find(is_pdf))).unwrap())
}

#[test]
fn the_demo_needs_no_checkout_and_names_the_pdfs_that_it_made() {
    let folder = TempDir::new().unwrap();
    let story = spoolgate().arg("demo").current_dir(&folder).env("TMPDIR", folder.path()).run().ok();
    assert_contains(&story, "The ASH printer got");

    let pdfs = story.split_whitespace().filter(|word| word.ends_with(".pdf"));
    let texts: Vec<_> = pdfs.map(|file| Pdf::checked(fs::read(file).unwrap()).text()).collect();
    let [mailed, head_office, from_the_host] = &texts[..] else { panic!("three PDFs should be named in:\n{story}") };
    let has = |text: &str, branch| text.split_whitespace().any(|word| word == branch);
    assert!(has(mailed, "WOOD") && !has(mailed, "ASH"));
    assert!(has(head_office, "WOOD") && has(head_office, "ASH"));
    assert_contains(head_office, "MANIFEST");
    let fax = story.split_whitespace().find(|word| word.ends_with(".tif")).unwrap();
    assert_eq!(tiff::pages(fs::read(fax).unwrap()).len(), 2);
    assert_contains(from_the_host, "PICKING LIST 4711");
}

#[test]
fn a_kept_demo_takes_a_file_by_the_command_that_it_prints() {
    let folder = TempDir::new().unwrap();
    let mut demo =
        Daemon::start(spoolgate().args(["demo", "--keep"]).current_dir(&folder).env("TMPDIR", folder.path()));
    let story = demo
        .wait_for("the instructions", |demo| Some(demo.output()).filter(|story| story.contains("--password-stdin")));
    let link = url::Url::parse(story.split_whitespace().find(|word| word.contains("ticket=")).unwrap()).unwrap();
    let follow = || {
        Client::of(link.socket_addrs(|| None).unwrap()[0])
            .send(&format!("GET {}", &link[url::Position::BeforePath..]), "")
            .status
    };
    assert_eq!([follow(), follow()], [303, 401]);
    let command: Vec<_> = story.lines().find(|line| line.ends_with(" FILE")).unwrap().split_whitespace().collect();
    fs::write(folder.path().join("FILE"), "A file of my own\n").unwrap();
    Command::new(command[0]).args(&command[1..]).current_dir(&folder).run().ok();

    let out = story.split_whitespace().find(|word| word.ends_with("/out/pdf")).unwrap();
    wait_for_a_pdf(Path::new(out)).assert_reads("A file of my own\n");
    demo.signal(Signal::INT);
    assert_eq!(demo.wait_for_exit().code(), Some(0));
}

#[test]
fn the_shipped_settings_and_rules_serve_as_they_stand() {
    let (site, printer, mail) = (Site::new(""), Printer::on(), smtp::Server::open());
    // Only the ports change, to those of this test.
    let ports = [
        ("127.0.0.1:5515", "127.0.0.1:0"),
        ("127.0.0.1:8515", "127.0.0.1:0"),
        ("lpd://127.0.0.1:5516/lp", &printer.url()),
        ("smtp://127.0.0.1:2525", &mail.url),
    ];
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR"));
    for file in
        ["conf", "rules"].iter().flat_map(|folder| files_in(checkout.join(folder))).filter(|file| file.is_file())
    {
        let text = ports.iter().fold(fs::read_to_string(&file).unwrap(), |text, (usual, own)| text.replace(usual, own));
        site.write(file.strip_prefix(checkout).unwrap().to_str().unwrap(), text);
    }
    let (site, report) = (site.started(), Report::new(1, &[("ASH", 2), ("ELM", 1), ("WOOD", 1)]));

    let teller = site.write("teller.bin", report.ebcdic());
    rlpr::client("rlpr", site.lpd(), "reports").args(["-JTELLER", "-l"]).arg(teller).run().ok();
    assert_eq!(printer.wait_for::<1>()[0].text(), report.only(&["ASH"]).text());
    Pdf::checked(mail.wait_for::<1>()[0].attachment().1).assert_reads(&report.only(&["WOOD"]).text());
    let bundle = wait_for_a_pdf(&site.path("out/head-office")).pages();
    assert_eq!(
        bundle.iter().map(|page| page.contains("BRANCH")).collect::<Vec<_>>(),
        [false, false, true, true, true, true, false]
    );

    rlpr::client("rlpr", site.lpd(), "pdf").arg(checkout.join("README.md")).run().ok();
    assert_contains(wait_for_a_pdf(&site.path("out/pdf")).text(), "# Spoolgate");
}
