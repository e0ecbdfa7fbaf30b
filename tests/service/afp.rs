//! AFP as Apache FOP writes it, and line data with structured fields among its records.

use std::process::Command;

use serde_json::json;

use crate::harness::peers::{fop, pdf::Pdf};
use crate::harness::{Run, Site, assert_contains, column, files_in, host};

const RULES: &str = "[[interceptor]]\nreport = 'bills'
    [report.bills]\nfield.account = { tag = 'Account', type = 'integer' }\nfield.name = { box = [50, 50, 400, 72] }\nsplit_by = ['account']\n";

fn bills(site: &Site, kind: &str) -> Vec<u8> {
    let picture = "0 0 1 setrgbcolor 0 0 40 30 rectfill showpage";
    for (device, file) in [("jpeg", "blue.jpg"), ("tiffg4", "dots.tif")] {
        Command::new("gs")
            .args(["-q", "-g80x60", "-r72", &format!("-sDEVICE={device}"), "-o"])
            .arg(site.path(file))
            .args(["-c", picture])
            .run()
            .ok();
    }
    let long = "<block font-family='serif' text-align='justify'>Words that are set to both margins, line after line, until a page is full and another begins.</block>".repeat(70);
    let first = format!(
        "<block font-weight='bold'>Zoë Müller</block><block border='1pt solid red' font-family='monospace'>Total 1,250.00</block>{long}"
    );
    let second = "<block>Cedar Elm</block><block>Code ZEBRA</block><block><external-graphic src='blue.jpg'/><external-graphic src='dots.tif'/></block>";
    fop::set(site, &[("101", &first), ("102", second)], kind)
}

#[test]
fn it_has_the_words_and_the_pictures_of_fops_own_pdf() {
    let site = Site::new("");
    let (theirs, afp) = (Pdf::checked(bills(&site, "pdf")), bills(&site, "afp"));
    let ours = Pdf::checked(site.cli_with_input(&["convert", "-", "--to", "pdf"], &afp).bytes());
    assert_eq!((ours.pages(), ours.paper(), ours.images()), (theirs.pages(), theirs.paper(), 2));
    assert_eq!(ours.pages().len(), 3);
    theirs.assert_reads(&site.cli_with_input(&["convert", "-", "--to", "text"], &afp).ok());
}

#[test]
fn it_is_split_by_its_tags_into_afp_that_stands_alone() {
    let site = Site::new(RULES).started();
    site.submit("any", "BILLS", bills(&site, "afp"));
    site.wait_for_jobs(&["archived"]);
    let documents = site.documents();
    assert_eq!(
        (column(&documents, "pages"), &documents[1]["fields"]),
        (vec![json!(2), json!(1)], &json!({ "account": 102, "name": "Cedar Elm" }))
    );
    assert_eq!(column(&site.rows(&["search", "--text", "zebra"]), "id"), [2]);
    for (id, images) in [(1, 0), (2, 2)] {
        let own = site.document(id, "original");
        let again = Pdf::checked(site.cli_with_input(&["convert", "-", "--to", "pdf"], &own).bytes());
        assert_eq!((again.pages(), again.images()), (Pdf::checked(site.document(id, "pdf")).pages(), images));
        let has = |bytes: &[u8]| own.windows(bytes.len()).any(|window| window == bytes);
        assert_eq!([has(b"JFIF"), has(&host::ebcdic("ZEBRA")), !has(&host::ebcdic("1,250.00"))], [id == 2; 3]);
    }
}

#[test]
fn a_masked_field_is_absent_from_what_is_sent() {
    let site = Site::new(&format!(
        "{RULES}[[distribution]]\nreport = 'bills'\nwhen = 'account = 102'\nmask = ['name']\nto = ['file:../out']"
    ))
    .started();
    site.submit("any", "BILLS", bills(&site, "afp"));
    site.wait_for_deliveries(&["sent"]);
    let sent = Pdf::checked(std::fs::read(&files_in(site.path("out"))[0]).unwrap());
    assert!(sent.text().contains("ZEBRA") && !sent.text().contains("Cedar"), "{}", sent.text());
}

#[test]
fn mixed_mode_data_steers_its_form_and_what_is_not_drawn_is_on_the_document() {
    let rules = "[[interceptor]]\nreport = 'mixed'\n[report.mixed]\nformat = 'host'\nform = 'f'
        [format.host]\ndata = 'line'\nencoding = 'cp037'\nrecords = 'rdw'\ncarriage = 'asa'
        [form.f]
        overlay = { logo.draw = [{ text = 'LOGO', at = [0, 5] }], sign.draw = [{ text = 'SIGNED', at = [0, 5] }], pink.draw = [{ text = 'PINK', at = [20, 200] }] }
        layout = [{ name = 'all', line = [{ line = [1, 9], at = [20, 50] }] }, { name = 'short', line = [{ line = 1, at = [20, 50], draw = [{ width = 3 }] }] }]
        group = [{ name = 'plain' }, { name = 'pink', part = [{ front = ['pink'] }] }]";
    let field = |kind: u8, category: u8, name: &str, rest: &[u8]| {
        [
            &[0x5a, 0, 16 + rest.len() as u8, 0xd3, kind, category, 0, 0, 0][..],
            &host::ebcdic(&format!("{name:8}")),
            rest,
        ]
        .concat()
    };
    let records = [
        host::ebcdic("1FIRST"),
        field(0xaf, 0xd8, "O1LOGO", &[0, 0, 240, 0, 0, 0]),
        field(0xab, 0xca, "SHORT", &[]),
        host::ebcdic("1SECOND"),
        field(0xaf, 0x5f, "S1SIGN", &[0, 0, 240, 0, 4, 0]),
        field(0xab, 0xcc, "PINK", &[]),
        host::ebcdic("1THIRD"),
        field(0xaf, 0xd8, "O1GONE", &[0; 6]),
    ];
    let site = Site::new(rules).started();
    site.submit(
        "any",
        "MIXED",
        records.map(|record| [&[0, record.len() as u8 + 4, 0, 0][..], &record].concat()).concat(),
    );
    site.wait_for_jobs(&["archived"]);
    assert_eq!(Pdf::checked(site.document(1, "pdf")).pages(), ["LOGO FIRST", "SEC SIGNED", "THI PINK"]);
    assert_eq!(Pdf::checked(site.cli(&["get", "1", "--as", "pdf", "--pages", "3"]).bytes()).pages(), ["THI PINK"]);
    assert_contains(site.cli(&["show", "1"]).ok(), "O1GONE");
}
