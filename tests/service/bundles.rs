//! What goes around a bundle's documents.

use std::fs;

use crate::harness::peers::pdf::Pdf;
use crate::harness::{Site, assert_contains, files_in, statements};

/// Both reports in one bundle, sent by hand. Gives its file.
fn bundled(bundle: &str, options: &str) -> (Site, Vec<u8>) {
    let to = "to = ['ash']\nschedule = 'morning'\nbundle = 'daily'";
    let site = Site::for_statements(&format!(
        "[[distribution]]\nreport = 'statement'\n{to}\n[[distribution]]\nreport = 'ledger'\n{to}\n[schedule.morning]
         [recipient.ash]\ndestination = 'file:../out'\naddress = ['The manager', '1 High Street']\noptions = 'own'
         [bundle.daily]\n{bundle}\n[options.own]\n{options}"
    ))
    .started();
    site.submit("statement", "S", statements(&[(2, "ASH"), (2, "ASH"), (1, "ASH")]));
    site.submit("ledger", "L", statements(&[(7, "ASH")]));
    site.wait_for_jobs(&["archived", "archived"]);
    site.cli(&["schedule", "run", "morning"]).ok();
    site.wait_for_deliveries(&["sent"]);
    let bytes = fs::read(&files_in(site.path("out"))[0]).unwrap();
    (site, bytes)
}

#[test]
fn banners_manifest_separators_and_bookmarks_frame_the_documents_in_their_order() {
    let bundle = "order = ['report', 'account']\ntitle = 'Morning post'\nheader = true\nmanifest = true\nseparator = true\ntrailer = true";
    let (site, bytes) = bundled(bundle, "");
    let pdf = Pdf::checked(bytes);
    let starts = [
        "START OF",
        "MANIFEST",
        "REPORT",
        "ACCOUNT 000007",
        "REPORT",
        "ACCOUNT 000001",
        "ACCOUNT 000002",
        "ACCOUNT 000002",
        "END OF",
    ];
    let pages = pdf.pages();
    assert!(
        pages.len() == starts.len() && pages.iter().zip(starts).all(|(page, start)| page.starts_with(start)),
        "{pages:#?}"
    );
    assert_contains(&pages[0], "Morning post Deliver to The manager 1 High Street");
    assert_contains(pages[1].replace(" .", ""), "ledger 7 1 statement 1 1 2 2");
    assert_contains(&pages[4], "Documents 2 Pages 3");
    let marks = [
        ("Header", 1),
        ("Manifest", 2),
        ("ledger", 3),
        (".7", 4),
        ("statement", 5),
        (".1", 6),
        (".2", 7),
        ("Trailer", 9),
    ];
    assert_eq!(pdf.bookmarks(), marks.map(|(title, page)| (title.to_owned(), page)));
    assert_eq!(Pdf::checked(site.cli(&["bundle", "get", "1"]).bytes()).pages().len(), pages.len());
}

#[test]
fn templates_see_the_recipient_and_each_document() {
    let bundle = r#"
        label = "{{ report }}/{{ fields.account }}"
        header = "For {{ address[0] }} at {{ fields.branch }}: {{ pages }}"
        manifest = "{% for one in contents %}{{ one.label }}={{ one.pages }} {% endfor %}"
        separator = "{{ number }} of {{ documents }}"
        separate = "documents"
    "#;
    let text = String::from_utf8(bundled(bundle, "as = 'text'").1).unwrap();
    let firsts: Vec<_> = text.split('\x0c').map(|page| page.lines().next().unwrap()).collect();
    assert_eq!(
        firsts[..4],
        ["For The manager at ASH: 4", "statement/2=2 statement/1=1 ledger/7=1", "1 of 3", "ACCOUNT 000002"]
    );
}

#[test]
fn in_duplex_everything_starts_on_a_front_side() {
    let pages = Pdf::checked(bundled("header = 'HEAD'\ntrailer = 'TAIL'", "sides = 'duplex'").1).pages();
    let firsts: Vec<_> =
        pages.iter().map(|page| page.split(" BRANCH").next().unwrap().replace("ACCOUNT 00000", "")).collect();
    assert_eq!(firsts, ["HEAD", "", "2", "2", "1", "", "7", "", "TAIL"]);
}

#[test]
fn a_password_from_a_field_locks_the_pages_and_the_bookmarks() {
    let (_, bytes) = bundled("", "password = 'pw-{{ fields.branch }}'");
    let pdf = Pdf::unlocked(bytes, "pw-ASH");
    assert_eq!((pdf.pages().len(), &*pdf.bookmarks()[0].0), (4, "statement"));
}

#[test]
fn a_routed_pdf_is_locked_too_and_a_password_without_a_value_holds_the_delivery() {
    let site = Site::new("[[route]]\nto = ['out']\n[destination.out]\nurl = 'file:../out'\noptions = 'own'\n[options.own]\npassword = '{{ job.name[3:] }}'").started();
    site.write("in.txt", "salary\n");
    let pdf = site.cli(&["convert", "in.txt", "--to", "pdf"]).bytes();
    site.submit("any", "PAYsecret", &pdf);
    site.submit("any", "PAY", &pdf);
    assert_contains(&site.wait_for_deliveries(&["sent", "held"])[1]["reason"], "the password is empty");
    let [file] = &files_in(site.path("out"))[..] else { panic!("not one file") };
    assert_eq!(Pdf::unlocked(fs::read(file).unwrap(), "secret").pages(), ["salary"]);
}

#[test]
fn a_template_with_an_unknown_name_is_refused_with_its_place() {
    let said = Site::new("[bundle.daily]\nheader = '{{ recipeint }}'").cli(&["check"]).fails(2);
    ["site.toml:1", "did you mean \"recipient\""].iter().for_each(|part| assert_contains(&said, part));
}
