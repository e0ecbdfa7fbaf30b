use proptest::prelude::*;

use crate::split::tests::documents;
use crate::split::{Document, fields_json};

const AT_ITS_PLACE: &str = "field.k = { line = 1, column = 10, width = 8 }";
const MASKED: &str = "field.k = { line = 1, column = 10, mask = '########' }";
const AFTER_LABEL: &str = "trigger.l = { text = 'ACCOUNT' }\nfield.k = { from = 'l', mask = '########' }";
const ANY_TEXT: &str = "trigger.l = { text = 'ACCOUNT' }\nfield.k = { from = 'l' }";
const BY_PATTERN: &str = "field.k = { pattern = 'ACCOUNT: *(\\d{8})' }";
const BESIDE_LABEL: &str = "trigger.l = { text = 'ACCOUNT' }\nfield.k = { from = 'l', right = 9, mask = '########' }";
const INTEGER: &str = "field.k = { line = 1, column = 10, width = 8, type = 'integer' }";
const BOXED: &str = "field.k = { box = [0, 0, 90, 24], pattern = '(1*)' }";
const BELOW_LABEL: &str = "trigger.l = { text = 'ACCOUNT' }\nfield.k = { from = 'l', down = 1 }";
const EVERY_WAY: [&str; 7] = [AT_ITS_PLACE, MASKED, AFTER_LABEL, ANY_TEXT, BY_PATTERN, BESIDE_LABEL, INTEGER];

fn found(keys: &str, data: &str) -> Vec<Document> {
    documents(&format!("{keys}\nsplit_by = ['k']\ncontinues = true"), data).unwrap().0
}

/// Each document's pages, with its key, or a `!` if it is withheld.
fn split(keys: &str, data: &str) -> String {
    let shown = |document: &Document| match fields_json(&document.fields).get("k") {
        _ if document.is_withheld() => format!("{}!", document.pages),
        Some(key) => format!("{}={key}", document.pages).replace('"', ""),
        None => format!("{}?", document.pages),
    };
    found(keys, data).iter().map(shown).collect::<Vec<_>>().join(" ")
}

fn between_two_owners(page: &str) -> String {
    format!("ACCOUNT: 11111111/A|{page}/B|ACCOUNT: 33333333/C")
}

#[test]
fn a_spoilt_key_is_withheld_alone_however_the_rule_reads_it() {
    for keys in EVERY_WAY {
        for spoilt in ["ACCOUNT:", "ACCOUNT: ********", "ACCOUNT: 1111****", "ACCOUNT:           DATE 20260331"] {
            let outcome = split(keys, &between_two_owners(spoilt));
            assert_eq!(outcome, "1=11111111 2! 3=33333333", "{keys} with {spoilt}");
        }
    }
}

#[test]
fn a_longer_or_shifted_key_is_read_whole_or_withheld() {
    for keys in EVERY_WAY {
        for (page, whole) in [
            ("ACCOUNT: 111111119", "111111119"),
            ("ACCOUNT: 11111111A", "11111111A"),
            ("ACCOUNT: A11111111", "A11111111"),
            ("ACCOUNT: 11111111-2", "11111111-2"),
            ("ACCOUNT: 11111111 22", "11111111 22"),
            ("ACCOUNT:  22222222", "22222222"),
            ("ACCOUNT:22222222", "22222222"),
            ("/ACCOUNT: 22222222", "22222222"),
        ] {
            let outcome = split(keys, &between_two_owners(page));
            let right = ["2!".to_owned(), format!("2={whole}")].map(|second| format!("1=11111111 {second} 3=33333333"));
            assert!(right.contains(&outcome), "{keys} with {page}: {outcome}");
        }
    }
}

#[test]
fn a_second_owner_on_a_page_withholds_its_document() {
    for keys in EVERY_WAY {
        assert_eq!(
            split(keys, &between_two_owners("ACCOUNT: 22222222/X///ACCOUNT: 44444444")),
            "1=11111111 2! 3=33333333",
            "{keys}"
        );
    }
    assert_eq!(split(AT_ITS_PLACE, &between_two_owners("MORE////ACCOUNT: 44444444")), "1-2! 3=33333333");
    assert_eq!(split(MASKED, "ACCOUNT: 11111111       ACCOUNT: 22222222"), "1!");
    let unlabelled = "field.k = { line = 3, column = 1, width = 4 }";
    assert_eq!(split(unlabelled, "ELM BANK/ANN/1111/x|ELM BANK/BOB/2222/x/ELM BANK/CY/3333"), "1=1111 2!");
    let shared = format!("{MASKED}\nshared = true");
    assert_eq!(split(&shared, "ACCOUNT: 11111111/ACCOUNT: 22222222"), "1=11111111");
}

#[test]
fn a_name_that_is_cut_is_kept_apart_and_says_where() {
    let keys = "field.k = { line = 1, column = 9, width = 4 }";
    let data = "BRANCH: WOOD|BRANCH: WOODFORD|more|BRANCH: WOOD END|BRANCH: BATH";
    assert_eq!(split(keys, data), "1=WOOD 2-3! 4! 5=BATH");
    assert_eq!(found(keys, data)[1].doubts[0].reason, "page 2, line 1: k \"WOOD\" is only a part of \"WOODFORD\"");
    assert_eq!(split(keys, "BRANCH: WOODFORD"), "1!");
    assert_eq!(split(&keys.replace('}', ", partial = true }"), data), "1-4=WOOD 5=BATH");
}

#[test]
fn letters_beside_a_number_are_left_out_only_while_they_tell_nobody_apart() {
    assert_eq!(split(AFTER_LABEL, "ACCOUNT: 11111111Z|ACCOUNT: 22222222T"), "1=11111111 2=22222222");
    assert_eq!(split(AFTER_LABEL, "ACCOUNT: A11111111|ACCOUNT: C22222222|ACCOUNT: B11111111"), "1! 2=22222222 3!");
}

#[test]
fn a_misfit_is_not_passed_over_for_a_later_number() {
    assert_eq!(split(AFTER_LABEL, "ACCOUNT: 1234567    DATE 20260331"), "1!");
    assert_eq!(split(AFTER_LABEL, "ACCOUNT: 20-40-60 11111111|ACCOUNT: 20-40-61 22222222"), "1=11111111 2=22222222");
}

#[test]
fn sound_pages_raise_no_doubt() {
    for keys in EVERY_WAY {
        let data = "ACCOUNT: 11111111///TRANSFER TO ACCOUNT: 22222222/ACCOUNT SUMMARY/ACCOUNT: 11111111/ACCOUNT: ****1111\
                    |//01-03-26  12345678  1,000.00/YOUR ACCOUNT IS IN CREDIT|ACCOUNT: 22222222";
        let keys = keys.replace("'ACCOUNT' }", "'ACCOUNT', line = [1, 2] }");
        assert_eq!(split(&keys, data), "1-2=11111111 3=22222222", "{keys}");
    }
    assert_eq!(split(AFTER_LABEL, "ACCOUNT: 11111111|ACCOUNT: (CONTINUED)"), "1-2=11111111");
    let prefix = "field.k = { line = 1, column = 10, width = 3 }";
    assert_eq!(
        split(prefix, "ACCOUNT: 10011111/ACCOUNT: 10099999|ACCOUNT: 100222222|ACCOUNT: 33333333"),
        "1-2=100 3=333"
    );
    let packed = "field.k = { line = 1, column = 1, width = 8 }";
    assert_eq!(split(packed, "BATH    SMITH|WOODFORDJONES"), "1=BATH 2=WOODFORD");
    let below = "trigger.l = { text = 'EMPLOYEE' }\nfield.k = { from = 'l', down = 1, mask = '####' }";
    assert_eq!(
        split(below, "EMPLOYEE  NAME/1111      ANN/PAY 2222|MORE|EMPLOYEE  NAME/2222      BOB"),
        "1-2=1111 3=2222"
    );
    assert_eq!(split(below, "EMPLOYEE  NAME/1111      ANN|EMPLOYEE  NAME/          BOB"), "1=1111 2!");
}

#[test]
fn a_page_break_between_a_heading_and_its_key_withholds_the_document_before() {
    let data = "ELM BANK/ANN/ACCOUNT: 11111111|ELM BANK/BOB|ACCOUNT: 22222222|ELM BANK/CY/ACCOUNT: 33333333";
    assert_eq!(split(AFTER_LABEL, data), "1-2! 3=22222222 4=33333333");
}

#[test]
fn a_lost_page_break_above_a_floating_key_withholds_the_page() {
    let data = "BANK/ANN/ACCOUNT: 11111111/x|BANK/ANN PAID/BANK/BOB/ACCOUNT: 22222222/x|BANK/CY/ACCOUNT: 33333333";
    assert_eq!(split(AFTER_LABEL, data), "1=11111111 2! 3=33333333");
    assert_eq!(
        split(AFTER_LABEL, &data.replace("BOB", "BOB/MILL LANE").replace("CY", "CY/2 ELM ROW/BATH")),
        "1=11111111 2! 3=33333333"
    );
    assert_eq!(
        split(AFTER_LABEL, "ACCOUNT: 11111111|ANN PAID/ACCOUNT: 22222222|ACCOUNT: 33333333"),
        "1=11111111 2! 3=33333333"
    );
}

#[test]
fn below_a_label_no_other_number_stands_in_for_the_key() {
    let keys = "trigger.l = { text = 'ACCOUNT' }\nfield.k = { from = 'l', down = 1, mask = '########' }";
    let pages = ["11111111", "********", "********", "22222222", "33333333"]
        .map(|key| format!("ACCOUNT        DATE/{key}       20260331"));
    assert_eq!(split(keys, &pages.join("|")), "1=11111111 2! 3! 4=22222222 5=33333333");
    assert_eq!(split(keys, "ACCOUNT/11111111|MORE/PAID TO ACCOUNT 22222222/        20260331"), "1-2=11111111");
}

/// Three sound statements, and then `more`.
fn after_three_statements(keys: &str, slip: &str, more: &str) -> String {
    let sound: String = (1..=3).map(|n| format!("ELM BANK/ACCOUNT: 1000000{n}/x{slip}|")).collect();
    split(keys, &format!("{sound}{more}")).replace("1=10000001 2=10000002 ", "")
}

#[test]
fn an_account_that_a_transaction_names_is_nobody_s_key() {
    for line in ["02-11 FROM ACCOUNT: 10000001", "02-11 SAVINGS ACCOUNT: 10000001", "TRANSFER TO ACCOUNT 10000001"] {
        assert_eq!(
            after_three_statements(AFTER_LABEL, "", &format!("MORE/{line}|MORE/{line}")),
            "3-5=10000003",
            "{line}"
        );
    }
    assert_eq!(after_three_statements(AFTER_LABEL, "", "MORE///SAVINGS ACCOUNT: 10000001"), "3=10000003 4!");
    assert_eq!(after_three_statements(AFTER_LABEL, "", "ELM BANK/SAVINGS ACCOUNT: 10000004"), "3=10000003 4=10000004");
}

#[test]
fn a_second_label_is_a_doubt_even_without_a_key_unless_every_owner_has_it() {
    for key in ["", "********", "1000?005"] {
        let both = format!("ELM BANK/ACCOUNT: 10000004/x/x/x/ELM BANK/ACCOUNT: {key}/y");
        assert_eq!(after_three_statements(AFTER_LABEL, "", &both), "3=10000003 4!", "{key}");
    }
    for slip in ["////ACCOUNT: 99990001", "////ACCOUNT:"] {
        assert_eq!(after_three_statements(AFTER_LABEL, slip, "MORE"), "3-4=10000003", "{slip}");
    }
}

#[test]
fn an_address_beside_the_key_is_no_transaction() {
    let addresses = ["ELM HOUSE", "OAK LODGE", "12-14 HIGH STREET NORTH", "NGUYEN AN"];
    for label in ["ACCOUNT:", ""] {
        let pages: Vec<_> =
            (1..).zip(addresses).map(|(n, address)| format!("{address:30}{label:9}1000000{n}")).collect();
        let outcome = split("field.k = { line = 1, column = 40, width = 8 }", &pages.join("|"));
        assert_eq!(outcome, "1=10000001 2=10000002 3=10000003 4=10000004");
    }
    let floating = AFTER_LABEL.replace("'ACCOUNT' }", "'ACCOUNT', line = [1, 3] }");
    assert_eq!(
        split(&floating, "ACCOUNT: 11111111|ACCOUNT: 22222222|DR/CY/ACCOUNT: 33333333"),
        "1=11111111 2=22222222 3=33333333"
    );
}

#[test]
fn a_first_page_that_has_lost_its_key_continues_nobody() {
    let keys = "field.k = { line = 2, column = 1, mask = '####' }";
    assert_eq!(split(keys, "PAGE 1/1111|PAGE 2|PAGE 1/2222|PAGE 1|PAGE 2"), "1-2=1111 3=2222 4-5!");
    assert_eq!(split(keys, "PAGE 1/1111|PAGE 2|PAGE 3/2222|PAGE 4"), "1-2=1111 3-4=2222");
}

#[test]
fn a_damaged_label_continues_nobody() {
    let keys = "trigger.l = { text = 'EMPLOYEE:' }\nfield.k = { from = 'l' }";
    for label in ["MPLOYEE:", "Employee:", "EMPL0YEE:"] {
        assert_eq!(split(keys, &format!("EMPLOYEE: ANN|{label} BOB|EMPLOYEE: CY")), "1=ANN 2! 3=CY", "{label}");
    }
}

#[test]
fn page_numbers_are_evidence_where_the_rule_names_them() {
    let keys = "field.k = { line = 2, column = 1, mask = '####' }\npage_number = 'n'\npage_count = 'of'
                field.n = { pattern = 'PAGE (\\d+)', type = 'integer' }\nfield.of = { pattern = 'OF (\\d+)', type = 'integer' }";
    assert_eq!(split(keys, "PAGE 1 OF 2/1111|PAGE 2 OF 2|PAGE 1 OF 1/1111|PAGE 1 OF 1/2222"), "1-3=1111 4=2222");
    assert_eq!(split(keys, "PAGE 1 OF 1/1111|PAGE 1 OF 2|PAGE 2 OF 2"), "1=1111 2-3!");
    assert_eq!(split(keys, "PAGE 1 OF 2/1111|PAGE 2 OF 3|PAGE 1 OF 2/2222|PAGE 2 OF 2/3333"), "1-2! 3! 4!");
}

#[test]
fn what_was_learnt_from_the_first_pages_holds_for_the_rest() {
    let mut pages: Vec<_> = (1..=400).map(|number| format!("ACCOUNT: {number:08}")).collect();
    pages[2] += "1";
    pages[390] += "1";
    let withheld: Vec<_> = found(AT_ITS_PLACE, &pages.join("|"))
        .into_iter()
        .filter(Document::is_withheld)
        .map(|document| document.pages.to_string())
        .collect();
    assert_eq!(withheld, ["3", "391"]);
}

#[test]
fn a_value_that_chooses_the_reader_must_not_change_within_a_document() {
    let rules = |keys: &str| {
        format!(
            "field.k = {{ line = 1, column = 1 }}\nfield.b = {{ line = 2, column = 1 }}\nsplit_by = ['k']\n{keys}
             [[distribution]]\nreport = 'r'\nwhen = \"b = 'ASH'\"\nto = ['file:/srv/ash']"
        )
    };
    let doubts = |keys| documents(&rules(keys), "7/ASH|7/ELM").unwrap().0.remove(0).doubts;
    assert_eq!(doubts("")[0].reason, "page 2, line 2: b is \"ELM\" here, in a document of \"ASH\"");
    assert_eq!(doubts("shared = true"), []);
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn no_page_panics_and_every_page_has_one_place(
        pages in prop::collection::vec("(ACCOUNT|BANK|TO|PAGE 1|[12]{8}|[12A*日:.-]| {1,3}|/){0,14}x", 1..8),
        keys in prop::sample::select([&EVERY_WAY[..], &[BOXED, BELOW_LABEL]].concat()),
    ) {
        let found = found(keys, &format!(" {}", pages.join("|")));
        let mut numbers: Vec<u64> = found.iter().flat_map(|document| document.pages.pages()).collect();
        numbers.sort_unstable();
        prop_assert_eq!(numbers, Vec::from_iter(1..=pages.len() as u64));
    }
}
