//! Each kind of printer gets what its options ask for.

use std::fs;
use std::io::{Read, Write};

use crate::harness::peers::ipp;
use crate::harness::peers::pdf::Pdf;
use crate::harness::{Port, Printer, Run, Site, assert_contains, spoolgate};

/// Everything goes to `url`. `more` goes on in the destination, and `options` are its own.
fn site(url: &str, more: &str, options: &str) -> Site {
    let destination = format!("[destination.it]\nurl = '{url}'\noptions = 'own'\nretry.after = '100ms'\n{more}");
    Site::new(&format!("[[route]]\nto = ['it']\n{destination}\n[options.own]\n{options}"))
}

fn converted(text: &str, flags: &[&str]) -> Vec<u8> {
    let site = Site::new("");
    spoolgate().arg("convert").arg(site.write("in.txt", text)).args(flags).run().bytes()
}

#[test]
fn lpr_options_reach_the_control_file_and_the_data() {
    let (printer, options) = (Printer::on(), "
        as = 'text'
        copies = 2
        lpr = { class = 'Z', job = 'X-{{ job.name }}', title = 'For {{ job.user }}', banner = true, filter = 'p', width = 132, data_first = true }
        text = { encoding = 'cp850', newline = 'crlf', heading = '{{ title }} {{ page }}', eject = true }
    ");
    let site = site(&printer.url(), "", options).started();
    site.submit("any", "PAY", "café\n\x0ctwo\n");
    let [printout] = printer.wait_for();
    assert_eq!(
        ['C', 'J', 'T', 'L', 'W'].map(|letter| printout.lines(letter).concat()),
        ["Z", "X-PAY", "For alice", "alice", "132"]
    );
    assert_eq!((printout.lines('p').len(), printout.is_data_first), (2, true));
    assert_eq!(printout.data, b"PAY 1\r\n\r\ncaf\x82\r\n\x0cPAY 2\r\n\r\ntwo\r\n\x0c");
}

#[test]
fn carriage_control_is_put_back_for_a_host() {
    let printer = Printer::on();
    let site = site(&printer.url(), "", "as = 'text'\ntext.carriage = 'asa'").started();
    site.submit("any", "PAY", "one\n\ntwo\n\x0cthree\n");
    let [printout] = printer.wait_for();
    assert_eq!((printout.text(), printout.lines('r').len()), ("1one\n \n two\n1three\n", 1));
}

#[test]
fn a_raw_socket_gets_each_copy_between_its_set_up_strings_once_it_is_on() {
    let port = Port::reserve();
    let options = "copies = 2\nbefore = '\\eE\\x1b&l1O'\nafter = '\\033E'";
    let site = site(&format!("socket://{}", port.address()), "", options).started();
    site.submit("any", "LABEL", b"^XA\xff^XZ");
    site.wait_for_deliveries(&["retrying"]);
    for mut stream in port.listen().incoming().take(2).map(Result::unwrap) {
        let mut job = Vec::new();
        stream.write_all(b"@PJL USTATUS\r\n").and_then(|()| stream.read_to_end(&mut job)).unwrap();
        assert_eq!(job, b"\x1bE\x1b&l1O^XA\xff^XZ\x1bE");
    }
    site.wait_for_deliveries(&["sent"]);
}

#[test]
fn an_ipp_printer_gets_sides_media_and_tray() {
    let printer = ipp::Printer::start();
    let options = "as = 'pdf'\nsides = 'tumble'\npaper = 'letter'\ntray = 'manual'\ncopies = 3";
    let site = site(&printer.url("ipp"), "", options).started();
    site.submit("any", "PAY", "one\n\x0ctwo\n");
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(Pdf::checked(&printer.printed()[0]).pages(), ["one", "two"]);
    let said = printer.attributes(1);
    for fact in [
        "= two-sided-short-edge",
        "media-source=manual",
        "x-dimension=21590",
        "copies (integer) = 3",
        "= alice",
        "= PAY",
    ] {
        assert_contains(&said, fact);
    }
    assert_contains(site.cli(&["delivery", "show", "1"]).ok(), "the printer's job 1");
}

#[test]
fn an_ipps_printer_is_known_by_its_own_certificate_and_its_refusals_are_kept() {
    let printer = ipp::Printer::start();
    let test = |more: &str, options| site(&printer.url("ipps"), more, options).cli(&["destination", "test", "it"]);
    assert_contains(test("", "as = 'pdf'").fails(1), "certificate");
    let known = format!("ca_file = '{}'", printer.certificate().display());
    assert_contains(test(&known, "as = 'pdf'\nmedia = 'iso_a0_841x1189mm'").fails(1), "media");
    assert_contains(test(&known, "as = 'pcl'").fails(1), "document-format");
    assert!(printer.printed().is_empty());
    assert_contains(test(&known, "as = 'pdf'").ok(), "took the test page");
    assert_contains(Pdf::checked(&printer.printed()[0]).text(), "SPOOLGATE TEST PAGE");
}

#[test]
fn postscript_has_text_where_courier_can_show_it_and_dots_elsewhere() {
    let wide = format!("{}(end)", "a".repeat(127));
    let postscript =
        converted(&format!("it's 5% -café\\\n\x0c┌─┐\n\x0c{wide}\n"), &["--to", "postscript", "--sides", "duplex"]);
    assert!(postscript.is_ascii());
    assert_contains(String::from_utf8_lossy(&postscript), "/Duplex true /Tumble false");
    let pdf = Pdf::distilled(postscript);
    assert_eq!(pdf.pages(), ["it's 5% -café\\", "", &wide]);
    assert_eq!((pdf.paper(), pdf.expanded().contains("/ImageMask true")), ((595, 842), true));
}

#[test]
fn pcl_sets_up_the_paper_and_ends_each_page() {
    let pcl =
        converted("café\n\x0c┌─┐\n", &["--to", "pcl", "--sides", "tumble", "--paper", "letter", "--tray", "manual"]);
    let place = |part: &[u8]| pcl.windows(part.len()).position(|window| window == part).unwrap();
    assert!(pcl.starts_with(b"\x1bE\x1b&l2A\x1b&l2S\x1b&l2H") && pcl.ends_with(b"\x1b*rC\r\x0c\x1bE"));
    assert!(place(b"\x1b(0N") < place(b"Vcaf\xe9\r\x0c") && place(b"caf") < place(b"\x1b*t300R"));
}

#[test]
fn a_program_gets_the_data_and_its_arguments_untouched_and_its_status_decides() {
    let script = r#"cat > got; echo "$1" > argument; echo 'no room' >&2; exit $(cat status)"#;
    let site = site("exec:sh", &format!("arguments = ['-c', '''{script}''', 'sh', '{{{{ title }}}}']"), "").started();
    site.write("rules/status", "1");
    site.submit("any", "a b;$(id)", "data\n");
    assert_contains(&site.wait_for_deliveries(&["retrying"])[0]["reason"], "exit status: 1: no room");
    site.write("rules/status", "65");
    site.wait_for_deliveries(&["failed"]);
    site.write("rules/status", "0");
    site.cli(&["delivery", "retry", "1"]).ok();
    site.submit("any", "--remove", "other\n");
    site.wait_for_deliveries(&["sent", "held"]);
    assert_eq!(
        ["got", "argument"].map(|name| fs::read_to_string(site.path("rules").join(name)).unwrap()),
        ["data\n", "a b;$(id)\n"]
    );
}
