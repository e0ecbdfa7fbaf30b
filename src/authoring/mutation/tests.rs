use std::io::Cursor;

use super::*;
use crate::model::attributes::Attributes;

const LABELLED: &str = "trigger.label = { text = 'ACCOUNT:' }\nfield.account = { from = 'label', mask = '########' }\n";

fn statement(account: &str) -> String {
    format!("EXAMPLE BANK\nCUSTOMER {}\nACCOUNT: {account}\nPAID 12.00\n\x0cCONTINUED\nPAID 7.50\n", &account[..1])
}

fn findings(keys: &str, accounts: &[&str]) -> Vec<Finding> {
    let rules = Rules::of(&format!("[report.bills]\nsplit_by = ['account']\n{keys}")).unwrap();
    let pages: Vec<String> = accounts.iter().map(|account| statement(account)).collect();
    let mut sample = Cursor::new(pages.join("\x0c"));
    let report = rules.report("bills").unwrap();
    let decoding = decode::detect(&mut sample, &report.format, false).unwrap();
    mutate(&Indexer { report, job: &Attributes::default(), decoding: &decoding, line_limit: None }, sample).unwrap()
}

#[test]
fn a_rule_that_lets_any_page_continue_is_found_out_and_its_fix_works() {
    let accounts = ["11111111", "22222222", "33333333"];
    let loose = findings(&format!("{LABELLED}continues = \"text like '*'\""), &accounts);
    let finding = loose.iter().find(|finding| finding.damage == Damage::ExtraBreak).expect("a finding");
    assert_eq!(finding.outcome, "one document would hold the text of both \"11111111\" and \"22222222\"");
    assert!(finding.fix.starts_with("make continues a condition"), "{finding:?}");

    let fixed = findings(&format!("{LABELLED}trigger.more = {{ text = 'CONTINUED' }}\ncontinues = 'more'"), &accounts);
    assert!(fixed.is_empty(), "{fixed:#?}");
}

#[test]
fn a_key_that_is_meant_to_be_a_part_is_not_lengthened() {
    let found = findings("field.account = { line = 3, column = 10, width = 3 }", &["10011111", "20022222", "30033333"]);
    assert!(!found.iter().any(|finding| [Damage::Longer, Damage::Similar].contains(&finding.damage)), "{found:#?}");
}

#[test]
fn a_longer_value_moves_the_rest_of_its_line_only_if_it_must() {
    let replaced = |text: &str| {
        let mut page = crate::model::page::Page::of(1, "NO. 123    DATE");
        let span = editing::locate(&page, "123", 1, 4).unwrap();
        editing::replace(&mut page, span, text);
        page.lines()[0].text()
    };
    assert_eq!(replaced(""), "NO.        DATE");
    assert_eq!(replaced("12345"), "NO. 12345  DATE");
    assert_eq!(replaced("123456"), "NO. 123456  DATE");
}
