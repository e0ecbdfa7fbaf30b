//! What is masked for a recipient is in nothing that they get.

use std::fs;

use crate::harness::peers::pdf::Pdf;
use crate::harness::{Site, assert_contains, files_in};

const PAYSLIP: &str =
    "NAME   LINDEN\nSSN    123-45-6789\nNET    1,234.50\n\x0cNAME   LINDEN\nREF 123456789/7 ON FILE\n";

fn rules(kind: &str) -> String {
    format!(
        "[[interceptor]]\nreport = 'pay'
         [report.pay]
         field.name = {{ line = 1, column = 8, width = 12 }}
         trigger.label = {{ text = 'SSN' }}
         field.ssn = {{ from = 'label', column = [1, 20], pattern = '[0-9-]{{11}}' }}
         split_by = ['name']
         [[distribution]]\nreport = 'pay'\nto = ['clerk']\nmask = ['ssn']
         [recipient.clerk]\ndestination = 'file:../out'\noptions = 'own'\nbundle = 'all'
         [options.own]\nas = '{kind}'
         [bundle.all]\nheader = '{{{{ job }}}} {{{{ fields }}}}'\nlabel = '{{{{ fields }}}}'\nmanifest = true"
    )
}

fn sent(site: &Site, states: &[&str]) -> Vec<u8> {
    site.wait_for_deliveries(states);
    let file = files_in(site.path("out")).pop().unwrap();
    assert!(!file.file_name().unwrap().to_string_lossy().contains("6789"));
    fs::read(file).unwrap()
}

#[test]
fn a_masked_value_is_gone_wherever_it_stood_and_stays_in_the_archive() {
    let site = Site::new(&rules("text")).started();
    site.submit("any", "PAY123456789", PAYSLIP);
    let text = String::from_utf8(sent(&site, &["sent"])).unwrap();
    assert!(!text.contains("6789"), "{text}");
    ["SSN    ***********\nNET    1,234.50", "REF *********/7"].iter().for_each(|part| assert_contains(&text, part));
    assert_eq!(site.document(1, "text"), PAYSLIP.as_bytes());

    site.cli(&["reprint", "1", "--pages", "2"]).ok();
    assert_contains(String::from_utf8(sent(&site, &["sent", "sent"])).unwrap(), "REF *********/7");
    site.cli(&["reprint", "1", "--as", "original"]).ok();
    assert_contains(&site.wait_for_deliveries(&["sent", "sent", "held"])[2]["reason"], "cannot be masked");
}

#[test]
fn a_pdf_has_no_glyph_of_it_whether_the_host_sent_text_or_pdf() {
    for kind in ["text", "pdf"] {
        let site = Site::new(&rules("pdf")).started();
        site.write("in.txt", PAYSLIP);
        site.submit("any", "PAY", site.cli(&["convert", "in.txt", "--to", kind]).bytes());
        let pdf = Pdf::checked(sent(&site, &["sent"]));
        let pages = pdf.pages()[2..].concat();
        assert!(pages.contains("1,234.50") && !pages.contains(['6', '8', '9']), "{pages}");
        assert_eq!(pdf.expanded().contains("/Subtype /Image"), kind == "pdf");
    }
}

#[test]
fn a_queued_mask_outlasts_its_field_in_the_rules() {
    let site = Site::new(&rules("text")).started();
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "PAY", PAYSLIP);
    site.wait_for_deliveries(&["queued"]);
    site.set_rules(&rules("text").replace("field.ssn", "field.number").replace("mask = ['ssn']", ""));
    site.reload();
    site.cli(&["destination", "resume", "*"]).ok();
    let text = String::from_utf8(sent(&site, &["sent"])).unwrap();
    assert!(text.contains("SSN    ***********") && !text.contains("6789"), "{text}");
}
