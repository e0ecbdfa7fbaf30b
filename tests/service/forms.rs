//! Forms: where the data lands, the copies of a sheet, barcodes, and the version that a document keeps.

use std::fs;

use crate::harness::peers::{pdf::Pdf, scanner};
use crate::harness::{Site, assert_contains, files_in};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/contrib/invoice");

/// `keys` are those of `[form.f]`.
fn formed(keys: &str, data: &str, kind: &str) -> Vec<u8> {
    Site::new(&format!("[form.f]\n{keys}"))
        .cli_with_input(&["convert", "-", "--form", "f", "--carriage", "none", "--to", kind], data)
        .bytes()
}

fn pages(keys: &str, data: &str) -> Vec<String> {
    Pdf::checked(formed(keys, data, "pdf")).pages()
}

#[test]
fn the_invoice_example_has_three_parts_one_logo_and_barcodes_that_scan() {
    let site = Site::new("");
    let convert = |kind| {
        site.cli(&[
            "convert",
            &format!("{EXAMPLE}/invoices.txt"),
            "--form",
            &format!("{EXAMPLE}/invoice.toml"),
            "--to",
            kind,
        ])
        .bytes()
    };
    let pdf = Pdf::checked(convert("pdf"));
    let has = |part: &str| pdf.pages().iter().map(|page| page.contains(part)).collect::<Vec<_>>();
    assert_eq!(has("Delivery note"), [false, true, false, false, true, false]);
    assert_eq!(has("2,442.66"), [true, false, true, false, false, false]);
    assert_eq!(has("Page 1"), [true; 6]);
    // The picture and its transparency.
    assert_eq!(pdf.expanded().matches("/Subtype /Image").count(), 2);
    let codes = [["CODE-128:INV-204711"; 3], ["CODE-128:INV-204712"; 3]].concat();
    assert_eq!(scanner::zbar(&site.write("fax.tif", convert("tiff"))), codes);
    assert_eq!(scanner::zbar(Pdf::distilled(convert("postscript")).picture(4).path()), codes[5..]);
}

#[test]
fn every_kind_of_barcode_is_read_back() {
    let codes = [
        ("code39", "AB-12 X", "CODE-39:AB-12 X"),
        ("code128", "inv/0012345", "CODE-128:inv/0012345"),
        ("ean13", "400638133393", "EAN-13:4006381333931"),
        ("ean8", "96385074", "EAN-8:96385074"),
        ("itf", "1234567895", "I2/5:1234567895"),
        ("qr", "https://example.com/?a=1", "QR-Code:https://example.com/?a=1"),
        ("upca", "03600029145", "UPC-A:036000291452"),
    ];
    let place = |(line, code): (usize, &(&str, _, _))| {
        format!(
            "{{ line = {line}, at = [30, {}], draw = [{{ column = 1, barcode = '{}', caption = true }}] }},",
            line * 35 - 20,
            code.0
        )
    };
    let keys = format!("layout = [{{ line = [{}] }}]", (1..).zip(&codes).map(place).collect::<String>());
    let pdf = Pdf::checked(formed(&keys, &codes.map(|code| code.1).join("\n"), "pdf"));
    let mut expected = codes.map(|code| code.2);
    expected.sort_unstable();
    assert_eq!(scanner::zbar(pdf.picture(1).path()), expected);

    let keys = "size = [60, 60]\nlayout = [{ line = [{ line = 1, at = [40, 15], rotate = 90, draw = [{ column = 1, barcode = 'datamatrix' }] }] }]";
    assert_eq!(scanner::data_matrix(Pdf::checked(formed(keys, "Parcel 0815", "pdf")).picture(1).path()), "Parcel 0815");
    let site = Site::new(&format!("[form.f]\n{}", keys.replace("datamatrix", "ean8")));
    let refusal =
        site.cli_with_input(&["convert", "-", "--form", "f", "--to", "pdf"], "96385074\n\x0c96385075").fails(1);
    assert_contains(refusal, "page 2: line 1: a barcode's value does not fit ean8");
}

#[test]
fn records_flow_between_headers_and_trailers() {
    let keys = "id_width = 2\n[[form.f.layout]]\ntop = 30\nbottom = 60\nline = [
        { id = 'H', role = 'page_header', new_page = true, at = [20, 20] },
        { role = 'page_trailer', at = [20, 80], draw = [{ text = 'p{page}' }] },
        { id = 'G', role = 'group_header', left = 20, spacing = 10 },
        { id = 'R', grouped = true, delimiter = ';', left = 20, spacing = 10, draw = [{ field = 2 }, { field = 1, at = [60, 0], align = 'right' }] },
        { id = 'T', left = 20, spacing = 10 }]";
    let data = "H Ash\nG Credits\nR 1;a\nR 2;b\nR 3;c\nT Sum\nH Elm\nT None\n";
    assert_eq!(pages(keys, data), ["Ash Credits a 1 b 2 p1", "Ash Credits c 3 Sum p2", "Elm None p3"]);
}

#[test]
fn lines_go_by_channel_and_fonts_by_table_reference() {
    let site = Site::new(
        "[form.f]\ntrc = ['serif', 'sans']\nlayout = [{ line = [{ channel = 1, at = [20, 90] }, { channel = 2, at = [20, 30] }] }]",
    );
    let call = ["convert", "-", "--form", "f", "--to", "pdf", "--carriage", "asa", "--trc=true", "--fcb", "2=20"];
    let pdf = Pdf::checked(site.cli_with_input(&call, "10low\n 0lower\n21high\n").bytes());
    assert_eq!(pdf.pages(), ["high low lower"]);
    ["Times-Roman", "Helvetica"].iter().for_each(|font| assert_contains(pdf.expanded(), font));
}

#[test]
fn conditions_choose_the_layout_and_start_a_sheet() {
    let keys = "field.who = { line = 1, width = 1 }\noverlay.terms.draw = [{ text = 'terms', at = [20, 200] }]
        layout = [{ name = 'last', draw = [{ text = 'total', at = [20, 99] }] }, { name = 'more' }]
        group = [{ sides = 'duplex', part = [{ back = ['terms'] }] }]
        switch = [{ when = \"text like '*+*'\", layout = 'more' }, { layout = 'last' }, { changes = 'who', start = 'sheet' }]";
    assert_eq!(pages(keys, "A\n\x0cB +\n\x0cB\n"), ["A total", "terms", "B +", "B total terms"]);
}

#[test]
fn sheets_have_constant_backs_several_pages_and_trays() {
    let constant = "overlay.t.draw = [{ text = 'terms', at = [20, 20] }]\ngroup = [{ constant_back = true, part = [{ back = ['t'], tray = 2 }, { tray = 3 }] }]";
    assert_eq!(pages(constant, "A\n\x0cB\n"), ["A", "terms", "A", "", "B", "terms", "B", ""]);
    let postscript = String::from_utf8_lossy(&formed(constant, "A\n", "postscript")).into_owned();
    ["/Duplex true", "/MediaPosition 2", "/MediaPosition 3"].iter().for_each(|part| assert_contains(&postscript, part));
    assert_eq!(pages("group = [{ n_up = 2 }]", "A\n\x0cB\n\x0cC\n"), ["A B", "C"]);
}

#[test]
fn a_pdf_page_is_an_overlay_that_is_stored_once() {
    let site = Site::new(
        "[form.f]\noverlay.head = { file = '../head.pdf', page = 2 }\ngroup = [{ part = [{ front = ['head'] }] }]",
    );
    site.cli_with_input(&["convert", "-", "--to", "pdf", "-o", "head.pdf"], "unused\n\x0c\n\n\n\nletterhead\n").ok();
    let [one, many] = [1, 40].map(|count| {
        Pdf::checked(
            site.cli_with_input(&["convert", "-", "--form", "f", "--to", "pdf"], "data\n\x0c".repeat(count)).bytes(),
        )
    });
    assert_eq!(many.pages(), ["data letterhead"; 40]);
    assert_eq!(many.expanded().matches("/Subtype /Form").count(), one.expanded().matches("/Subtype /Form").count());
}

#[test]
fn a_document_keeps_its_form_and_shares_no_sheet_and_no_masked_barcode() {
    let rules = |word: &str| {
        format!(
            "[[interceptor]]\nreport = 'r'\n[report.r]\nform = 'f'\nfield.key = {{ line = 1, width = 4 }}\nfield.pin = {{ line = 2, width = 4 }}\nsplit_by = ['key']
             [[distribution]]\nreport = 'r'\nmask = ['pin']\nto = ['file:../out']
             [form.f]\ngroup = [{{ n_up = 2 }}]\n[[form.f.layout]]\ndraw = [{{ text = '{word}', at = [20, 20] }}]
             line = [{{ line = [1, 2], at = [20, 40], spacing = 60, draw = [{{ width = 4, barcode = 'code128', module = 0.8, caption = true }}] }}]"
        )
    };
    let site = Site::new(&rules("old")).started();
    site.submit("any", "ONE", "AAAA\n4711\n\x0cBBBB\n0815\n");
    site.wait_for_deliveries(&["sent"]);
    let sent = Pdf::checked(fs::read(&files_in(site.path("out"))[0]).unwrap());
    assert_eq!(sent.pages(), ["old AAAA", "old BBBB"]);
    assert_eq!(scanner::zbar(sent.picture(1).path()), ["CODE-128:AAAA"]);

    site.set_rules(&rules("new"));
    site.reload();
    site.submit("any", "TWO", "CCCC\n1234\n");
    site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!([1, 3].map(|id| Pdf::checked(site.document(id, "pdf")).pages()), [["old AAAA 4711"], ["new CCCC 1234"]]);
    assert_eq!(site.document(1, "text"), b"AAAA\n4711\n");
    site.cli(&["verify"]).ok();
}

#[test]
fn a_routed_job_gets_the_form_of_its_options() {
    let site = Site::new("[[route]]\nto = ['d']\n[destination.d]\nurl = 'file:../out'\noptions = 'o'\n[options.o]\nform = 'f'\n[form.f]\nlayout = [{ draw = [{ text = 'form', at = [20, 99] }] }]").started();
    site.submit("any", "JOB", "data\n");
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(Pdf::checked(fs::read(&files_in(site.path("out"))[0]).unwrap()).pages(), ["data form"]);
}

#[test]
fn a_wrong_form_is_refused_with_its_place() {
    for (keys, cause) in [
        ("overlay.a.file = 'gone.png'", "gone.png"),
        (
            "overlay.logo = {}\ngroup = [{ part = [{ front = ['lgoo'] }] }]",
            "group 1: part 1: there is no overlay \"lgoo\"",
        ),
        ("layout = [{ draw = [{ text = '{total}' }] }]", "layout 1: draw 1: there is no field \"total\""),
        ("group = [{ part = [{ suppress = ['price'] }] }]", "\"price\""),
    ] {
        let refusal = Site::new(&format!("[form.f]\n{keys}")).cli(&["check"]).fails(2);
        [cause, "site.toml:1"].iter().for_each(|part| assert_contains(&refusal, part));
    }
}

#[test]
fn ppfa_source_becomes_a_form_that_prints() {
    let site = Site::new("");
    site.write("a.ppfa", "FORMDEF A; SUPPRESSION S; COPYGROUP C; SUBGROUP; SUBGROUP SUPPRESSION S;\nPAGEDEF A; PRINTLINE POSITION 1 IN 1 IN; FIELD START 5 LENGTH 4; FIELD START 1 LENGTH 3 SUPPRESSION S;");
    site.set_rules(&site.cli(&["import", "ppfa", "a.ppfa"]).ok());
    assert_eq!(
        Pdf::checked(site.cli_with_input(&["convert", "-", "--form", "a", "--to", "pdf"], "pay net\n").bytes()).pages(),
        ["net pay", "net"]
    );
}

#[test]
fn what_runs_off_the_paper_is_not_lost_silently() {
    let convert = |item: &str| {
        let site =
            Site::new(&format!("[form.f]\nlayout = [{{ line = [{{ line = 1, at = [200, 50], draw = [{item}] }}] }}]"));
        site.cli_with_input(&["convert", "-", "--form", "f", "--to", "pdf"], "INV-204711-0001\n")
    };
    assert_contains(convert("{ column = 1 }").fails(0), "text runs off the paper");
    assert_contains(convert("{ column = 1, barcode = 'code128' }").fails(1), "barcode runs off the paper");
}

#[test]
fn a_document_does_not_get_the_values_of_the_one_before_it() {
    let form = "id_width = 2
        field = { account = { id = 'A' }, name = { id = 'N' } }
        switch = [{ changes = 'account', start = 'document' }]
        layout = [{ line = [{ id = 'A', left = 20 }, { id = 'N', draw = [] }, { id = 'T', left = 20, draw = [{ text = 'TO:{name}' }] }] }]";
    assert_eq!(pages(form, "A 1\nN ANN\nT\nA 2\nT\n"), ["1 TO:ANN", "2 TO:"]);
}
