use std::io::Cursor;

use proptest::prelude::*;

use super::*;
use crate::decode::{Pages, testing};
use crate::rules::Rules;

/// Splits `data`, in which `|` is a form feed and `/` a line feed, by the keys of a report.
pub(super) fn documents(keys: &str, data: &str) -> Result<(Vec<Document>, Vec<String>), String> {
    let rules = Rules::of(&format!("[report.r]\n{keys}")).map_err(|problems| problems.to_string())?;
    let (data, mut job) = (data.replace('|', "\x0c").replace('/', "\n"), Attributes::default());
    job.set("file", "PAY_2026-03.txt");
    let decoding = testing::decoding(
        data.as_bytes(),
        if data.starts_with('1') { "carriage = 'asa'" } else { "carriage = 'none'" },
    );
    let mut splitter = Splitter::new(
        &rules.report("r").unwrap().layout,
        &job,
        decoding.encoding(),
        jiff::civil::date(2026, 1, 1),
        None,
    );
    let (mut pages, mut found) = (Pages::new(Cursor::new(data), &decoding, false).unwrap(), Vec::new());
    while let Some(page) = pages.next().unwrap() {
        found.extend(splitter.page(page).map_err(|fault| fault.0)?);
    }
    let (last, remarks) = splitter.finish().map_err(|fault| fault.0)?;
    Ok(([found, last].concat(), remarks))
}

fn split(keys: &str, data: &str) -> String {
    let shown = |document: &Document| {
        format!(
            "{}{}",
            document.pages,
            if document.unmatched {
                "?".into()
            } else if document.is_withheld() {
                "!".into()
            } else {
                fields_json(&document.fields).to_string()
            }
        )
    };
    documents(keys, data).unwrap().0.iter().map(shown).collect::<Vec<_>>().join(" ").replace('"', "")
}

const KEY: &str = "field.k = { line = 1, column = 1, width = 1 }\nsplit_by = ['k']\n";

#[test]
fn a_no_break_space_is_a_blank() {
    let keys = "trigger.t = { text = 'PAY TO' }\nfield.v = { from = 't' }";
    assert_eq!(split(keys, &"PAY TO  ASH ELM  X".replace(' ', "\u{a0}")), "1{v:ASH ELM}");
}

#[test]
fn values_are_found_in_every_way() {
    let page = "BANK/  ACCOUNT:  12 34   NAME ELM/DUE 5.00CR//REF A-17 B-2 C-30/日本 X";
    for (keys, expected) in [
        ("trigger.t = { text = 'ACCOUNT' }\nfield.v = { from = 't' }", "12 34"),
        (
            "trigger.t = { hex = '4E414D45', line = [1, 3], column = [20, 25] }\nfield.v = { from = 't', right = 5, width = 2 }",
            "EL",
        ),
        ("trigger.t = { pattern = '^DUE' }\nfield.v = { from = 't', down = -2, column = 1 }", "BANK"),
        (
            "trigger.t = { text = 'DUE', column = 1 }\ntrigger.u = { text = 'REF', from = 't', down = [1, 3] }\nfield.v = { from = 'u', mask = '@-## ' }",
            "A-17",
        ),
        (
            "field.w = { pattern = 'NAME (\\w+)', hidden = true }\nfield.v = { from = 'w', right = -13, width = 2 }",
            "12",
        ),
        ("field.v = { line = 3, column = 5, type = 'decimal' }", "-5.00"),
        ("field.v = { pattern = '[A-C]-\\d+', take = 'all' }", "[A-17,B-2,C-30]"),
        ("field.v = { line = [1, 3], column = 1, width = 3, take = 'range' }", "[BAN,DUE]"),
        ("field.v = { line = 6, pattern = '本 (X)' }", "X"),
        ("field.v = { box = [0, 24, 22, 36] }", "DUE"),
        ("field.v = { attribute = 'file', pattern = '_(.*)\\.', type = 'date', format = 'YYYY-MM' }", "2026-03-01"),
        (
            "field.a = { constant = 'X', hidden = true }\nfield.b = { line = 9, column = 1, default = 'Y', hidden = true }\nfield.v = { join = ['a', 'b'], separator = '-' }",
            "X-Y",
        ),
        (
            "trigger.t = { text = 'NONE' }\nfield.v = { line = 1, column = 1, requires = ['t'], default = 'absent' }",
            "absent",
        ),
    ] {
        assert_eq!(split(keys, page), format!("1{{v:{expected}}}"), "{keys}");
    }
}

#[test]
fn records_are_counted_apart_from_lines() {
    let keys = "trigger.top = { control = '1' }\nfield.v = { from = 'top', records = 2, column = 1 }\nfield.w = { records = 2, column = 1 }";
    assert_eq!(split(keys, "1/-A/0B/"), "1{v:B,w:A}");
    assert_eq!(split(keys, "1/ AAA/+X/"), "1{v:X,w:AAA}");
}

#[test]
fn a_field_is_read_at_the_anchor_that_its_other_triggers_confirm() {
    let keys = "trigger.a = { text = 'AC' }\ntrigger.x = { from = 'a', down = 1, text = 'X' }\nfield.v = { from = 'a', requires = ['x'] }";
    assert_eq!(split(keys, "AC heading/y/AC 111/X"), "1{v:111}");
}

#[test]
fn a_page_without_a_key_continues_a_document_only_if_the_rule_says_so() {
    let pages = " x|A| x|A|B| more| x| more";
    assert_eq!(split(KEY, pages), "2{k:A} 4{k:A} 5{k:B} 1,3,6-8?");
    assert_eq!(split(&format!("{KEY}continues = true"), pages), "2-4{k:A} 5-8{k:B} 1?");
    assert_eq!(
        split(&format!("{KEY}continues = 'more'\ntrigger.more = {{ text = 'more' }}"), pages),
        "2{k:A} 4{k:A} 5-6{k:B} 1,3,7-8?"
    );
}

#[test]
fn a_key_that_does_not_parse_is_reported_and_never_continues() {
    let keys = "field.k = { line = 1, column = 1, width = 2, type = 'integer' }\nsplit_by = ['k']\ncontinues = true\n";
    assert_eq!(
        documents(&format!("{keys}bad_value = 'hold'"), " 7|O7").unwrap_err(),
        "page 2, line 1, column 1: k \"O7\" is not a whole number"
    );
    assert_eq!(split(keys, " 7|O7|   x"), "1{k:7} 2-3!");
    assert_eq!(
        documents(keys, " 7|O7").unwrap().0[1].doubts[0].reason,
        "page 2, line 1: k \"O7\" is not a whole number"
    );
}

#[test]
fn a_page_that_shows_any_sign_of_another_customer_never_continues() {
    let masked = "trigger.l = { text = 'ACCOUNT' }\nfield.k = { from = 'l', mask = '####' }\nsplit_by = ['k']\ncontinues = true\n";
    let fault = documents(&format!("{masked}bad_value = 'hold'"), "ACCOUNT 1234|ACCOUNT 12X4").unwrap_err();
    assert_eq!(fault, "page 2, line 1, column 9: k \"12X4\" does not fit its mask or pattern");

    for second in ["ACCOUNT 12X4", "ACCOUNT 12345", "ACCOUNT UNKNOWN", "ACCOUNT ****/FROM ACCOUNT 1234"] {
        assert_eq!(split(masked, &format!("ACCOUNT 1234|{second}")), "1{k:1234} 2!", "{second}");
    }
    assert_eq!(split(masked, "ACCOUNT SUMMARY/ACCOUNT 1234|more"), "1-2{k:1234}");

    let joined = "field.a = { line = 1, column = 1, hidden = true }\nfield.b = { line = 2, column = 1, hidden = true }
                  field.k = { join = ['a', 'b'] }\nsplit_by = ['k']\ncontinues = true";
    assert_eq!(split(joined, "A/x|A|B"), "1-2{k:Ax} 3?");
    assert_eq!(split(joined, "A/xy|Ax/y"), "1{k:Axy} 2{k:Axy}");

    let part = "field.k = { line = 1, column = 1, hidden = true }\npart.a.when = \"k = 'A'\"\ncontinues = true";
    assert_eq!(split(part, "A|/x|B|/x"), "1-2{part:a} 3-4?");

    let table = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&table, "code,name\nA,Ash").unwrap();
    let looked_up = format!(
        "field.c = {{ line = 1, column = 1, hidden = true }}\nsplit_by = ['k']\ncontinues = true
         field.k = {{ lookup = {{ by = 'c', file = {:?}, key = 'code', value = 'name' }}, default = 'HQ' }}",
        table.path()
    );
    assert_eq!(split(&looked_up, "A|Z"), "1{k:Ash} 2{k:HQ}");
}

#[test]
fn an_amount_is_read_whole_wherever_the_place_cuts_it() {
    for (place, page, expected) in [
        ("from = 't', down = 1", "        DUE/  -91234567.50", "-91234567.50"),
        ("from = 't', down = 1", "DUE/  5.00", "5.00"),
        ("from = 't'", "DUE   1,234.50  CR", "-1234.50"),
        ("from = 't'", "DUE 7.50  CREDIT LINE", "7.50"),
        ("line = 1, column = 6, width = 6", "DUE 1234.50CR", "-1234.50"),
        ("line = 1, column = 6, width = 4", "DUE (12.50)", "-12.50"),
        ("line = 1, column = 5, width = 3", "DUE 123456", "123"),
    ] {
        let keys = format!("trigger.t = {{ text = 'DUE' }}\nfield.v = {{ {place}, type = 'decimal' }}");
        assert_eq!(split(&keys, page), format!("1{{v:{expected}}}"), "{page}");
    }
}

#[test]
fn a_missed_trigger_does_not_send_two_customers_to_the_first() {
    let keys = "trigger.t = { text = 'NEW' }\nfield.k = { line = 1, column = 1 }\nsplit_on = 't'
                [[distribution]]\nreport = 'r'\nwhen = \"k = 'A'\"\nto = ['file:/srv/a']";
    let (rules, (found, _)) =
        (Rules::of(&format!("[report.r]\n{keys}")).unwrap(), documents(keys, "A/NEW|B/NEX").unwrap());
    let addressing =
        rules.report("r").unwrap().address(&found[0], &Attributes::default(), jiff::civil::date(2026, 1, 1)).unwrap();
    assert!(addressing.shares.is_empty());
    assert_eq!(addressing.faults, ["page 2, line 1: k is \"B\" here, in a document of \"A\""]);
}

#[test]
fn documents_start_on_a_trigger_and_end_at_a_maximum() {
    let keys = "trigger.first = { text = 'P1' }\nfield.v = { from = 'first' }\nsplit_on = 'first'\nmax_pages = 2";
    assert_eq!(split(keys, "x|P1 A|y|z|P1 A|P1 B"), "2-3{v:A} 4{v:A} 5{v:A} 6{v:B} 1?");
}

#[test]
fn banners_and_trailers_are_left_out() {
    assert_eq!(split(&format!("{KEY}skip_first = 1\nskip_last = 2"), "A|A|B|B|B"), "2{k:A} 3{k:B} 1,4-5?");
    assert_eq!(
        split(&format!("{KEY}skip = \"text like '*SEP*'\"\ncontinues = true"), "A|SEP| x|A"),
        "1{k:A} 4{k:A} 2-3?"
    );
}

#[test]
fn custom_reports_share_pages_and_an_expected_one_is_recorded_when_empty() {
    let keys = "field.k = { line = 1, column = 1, width = 1, hidden = true }\ncontinues = 'not k'
                part.a.when = \"k = 'A'\"\npart.ab.when = \"k in ('A', 'B')\"\npart.z = { when = \"k = 'Z'\", expected = true }";
    assert_eq!(split(keys, "A|B| x|C| x|A"), "1,6{part:a} 1-3,6{part:ab} {part:z} 4-5?");
}

#[test]
fn page_level_values_keep_their_pages() {
    let (found, _) = documents("field.v = { line = 1, column = 1, per_page = true }", "A|B|A").unwrap();
    assert_eq!(fields_json(&found[0].fields)["v"], serde_json::json!(["A", "B"]));
    let (page, value) = &found[0].page_values["v"][2];
    assert_eq!((*page, value.to_string().as_str()), (3, "A"));
}

#[test]
fn a_table_carries_headings_down_across_pages() {
    let keys = "[report.r]\nfield.dept = { pattern = '^DEPT (.*)' }\ntrigger.item = { mask = '##', column = 2 }
                [report.r.table]\nrow = 'item'\ncarry = ['dept']\ncolumn.number = { column = 2, width = 2, type = 'integer' }\ncolumn.cost = { column = 5, type = 'decimal' }";
    let (rules, job, mut faults) = (Rules::of(keys).unwrap(), Attributes::default(), Vec::new());
    let table = rules.report("r").unwrap().table.as_ref().unwrap();
    let mut reader = table.reader(&job, crate::model::codepage::Encoding::UTF_8);
    let pages =
        [crate::model::page::Page::of(1, "DEPT A\n 01 1.50-\nDEPT B"), crate::model::page::Page::of(2, " 02\n 03 n/a")];
    let shown = |row: Vec<Option<Value>>| {
        row.iter().map(|cell| cell.as_ref().map(Value::to_string).unwrap_or_default()).collect::<Vec<_>>().join(",")
    };
    let rows: Vec<String> = pages.iter().flat_map(|page| reader.page(page, &mut faults)).map(shown).collect();
    assert_eq!(
        (table.header().join(","), rows),
        ("dept,number,cost".into(), vec!["A,1,-1.50".to_owned(), "B,2,".into(), "B,3,n/a".into()])
    );
    assert_eq!(faults, ["page 2, line 2, column 5: cost \"n/a\" is not a number"]);
    reader.start(&Fields::new());
    assert_eq!(shown(reader.page(&pages[1], &mut faults).remove(0)), ",2,");
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn every_page_lands_in_a_document_or_in_unmatched_and_never_with_another_key(
        pages in prop::collection::vec("[AB ][ TS]x", 1..25),
        keys in "(split_by = \\['k'\\]\n)?(split_on = 't'\n)?(continues = (true|'t')\n)?(skip = 's'\n)?(skip_first = [12]\n)?(skip_last = [13]\n)?(max_pages = [1-3]\n)?\
                 (part\\.a\\.when = \"k = 'A'\"\npart\\.b = \\{ when = 't or page > 9', expected = true \\}\n)?",
    ) {
        let items = "field.k = { line = 1, column = 1, width = 1, partial = true }\ntrigger.t = { text = 'T' }\ntrigger.s = { text = 'S' }\n";
        let (found, _) = documents(&format!("{items}{keys}"), &pages.join("|")).unwrap();
        for (number, page) in (1..).zip(&pages) {
            let homes: Vec<_> = found.iter().filter(|document| document.pages.ranges().iter().any(|range| (range.0..=range.1).contains(&number))).collect();
            prop_assert!(homes.len() == 1 || homes.len() == 2 && keys.contains("part") && homes.iter().all(|home| !home.unmatched), "page {}", number);
            for home in homes.iter().filter(|home| !home.unmatched && keys.contains("split_by")) {
                let key = fields_json(&home.fields)["k"].as_str().unwrap().to_owned();
                prop_assert!(page.starts_with(&key) || page.starts_with(' ') && keys.contains("continues"), "page {}", number);
            }
        }
    }
}
