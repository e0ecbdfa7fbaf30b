//! A suggested definition splits its sample, and the shipped examples and the tutorial work.

use std::fs;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{CHECKOUT, Run, assert_contains, program, spoolgate};

const NAMES: [&str; 6] = ["ASH", "CHERRY HILL", "WOOD", "ELM", "UPPER LINDEN GREEN", "YEW"];

/// Gives the rules, and the documents that they make of `pages`.
fn suggested(pages: &[String]) -> (String, Vec<Value>) {
    let folder = TempDir::new().unwrap();
    let run = |call: &str| spoolgate().args(call.split(' ')).current_dir(&folder).run().ok();
    fs::write(folder.path().join("sample"), pages.join("\x0c")).unwrap();
    let rules = run("suggest sample --name guess");
    fs::write(folder.path().join("guess.toml"), &rules).unwrap();
    (rules, serde_json::from_str(&run("split sample --rules guess.toml --report guess --json")).unwrap())
}

/// `document` gives the key and the pages of the document with an index, after so many pages.
fn assert_splits(covers: bool, field: &str, document: impl Fn(&mut Rng, usize, usize) -> (String, Vec<String>)) {
    for seed in 0..6 {
        let (mut random, mut pages, mut expected) = (Rng::with_seed(seed), Vec::new(), Vec::new());
        pages.extend(covers.then(|| "**********\n* START OF JOB 4711\n* USER: BATCH\n".to_owned()));
        for index in 0..NAMES.len() {
            let (key, own) = document(&mut random, index, pages.len());
            expected.push(serde_json::json!([pages.len() + 1, pages.len() + own.len(), key]));
            pages.extend(own);
        }
        pages.extend(covers.then(|| "*** END OF REPORT ***\nSTATEMENTS PRINTED: 6\n".to_owned()));
        let (rules, documents) = suggested(&pages);
        let matched = documents.iter().filter(|document| document["unmatched"] == false);
        let found: Vec<_> =
            matched.map(|at| serde_json::json!([at["first_page"], at["last_page"], at["fields"][field]])).collect();
        assert_eq!(found, expected, "seed {seed}:\n{rules}");
    }
}

fn amount(random: &mut Rng) -> String {
    format!("{:>9}.{:02}{}", random.u32(..9000), random.u8(..100), if random.u8(..4) == 0 { "CR" } else { "" })
}

fn details(random: &mut Rng) -> String {
    let row = |_| {
        let kind = ["DEPOSIT", "CHEQUE", "TRANSFER IN", "FEE"][random.usize(..4)];
        format!("03/{:02}/26   {kind:<20}{}\n", random.u8(1..29), amount(random))
    };
    format!("\nDATE       DETAILS                   AMOUNT\n{}", (0..8).map(row).collect::<String>())
}

#[test]
fn the_key_is_the_person_and_has_room_to_grow() {
    let pages = |page: &dyn Fn(usize) -> String| (0..4).map(page).collect::<Vec<_>>();
    for (sample, key) in [
        (pages(&|n| format!("請求書\n顧客番号： 10{n}\n金額： 1,{n}00円\n")), "顧客番号"),
        (pages(&|n| format!("PAYSLIP\nDept: {}\nName: {}\n", 10 + n / 2, NAMES[n])), "name"),
    ] {
        assert_contains(suggested(&sample).0, &format!("split_by = [\"{key}\"]"));
    }
    let (rules, _) = suggested(&pages(&|n| format!("PAYROLL\nEMPLOYEE: 400{n}  NAME: {}\n", NAMES[n])));
    assert_contains(rules, "field.employee = { from = \"employee_label\" }");
}

#[test]
fn a_heading_that_changes_in_runs_splits_with_or_without_a_label() {
    for (label, field) in [("BRANCH: ", "branch"), ("BRANCH ", "branch"), ("", "heading")] {
        assert_splits(false, field, |random, index, before| {
            let page = |page| {
                let (name, page) = (NAMES[index], before + page);
                format!("TELLER REPORT     PAGE {page}\n{label}{name:<30}TIME: 10:{page:02}\n{}", details(random))
            };
            (NAMES[index].into(), (1..=1 + index % 3).map(page).collect())
        });
    }
}

#[test]
fn statements_keep_their_further_pages_and_lose_their_banners() {
    for further in ["EXAMPLE BANK     PAGE 2\n", "CONTINUED\n", "EXAMPLE BANK\n", ""] {
        assert_splits(true, "account_number", |random, index, _| {
            let (account, address) =
                (format!("00{} {}", random.u16(10..99), 4000 + index), "MILL LANE\n".repeat(random.usize(1..4)));
            let (title, indent) =
                (if further.contains("PAGE") { "     PAGE 1" } else { "" }, " ".repeat(random.usize(..5)));
            let first = format!("EXAMPLE BANK{title}\n{}\n{address}\n{indent}Account Number {account}\n", NAMES[index]);
            let mut pages = vec![first + &details(random)];
            pages.extend((0..index % 3).map(|_| format!("{further}{}", details(random))));
            *pages.last_mut().unwrap() += &format!("\nCLOSING BALANCE {}\n", amount(random));
            (account, pages)
        });
    }
}

#[test]
fn payslips_split_by_the_employee_under_its_label_and_not_by_department() {
    assert_splits(false, "employee_no", |random, index, _| {
        let employee = format!("{:05}", 400 + index);
        let heading = format!("PAYSLIP     DEPT: D{}\n\nEMPLOYEE NO   NAME                  PAY DATE\n", index / 3);
        let page = format!("{heading}{employee:<14}{:<22}27.03.2026\n\nNET PAY {}\n", NAMES[index], amount(random));
        (employee, vec![page])
    });
}

#[test]
fn invoices_split_where_their_page_numbers_start_again() {
    assert_splits(false, "invoice_no", |random, index, _| {
        let (invoice, length) = (format!("A-{}", 98 + index), random.usize(1..4));
        let page = |page| {
            let heading =
                format!("CUSTOMER: {:<24}PAGE {page} OF {length}\nINVOICE NO.  {invoice}\n", NAMES[index / 2]);
            format!("{heading}{}\nTOTAL {}\n", details(random), amount(random))
        };
        (invoice.clone(), (1..=length).map(page).collect())
    });
}

#[test]
fn labels_that_run_on_in_one_line_are_told_from_their_values() {
    assert_splits(false, "policy_no", |random, index, _| {
        let line = format!("Insured: {} Policy No: P-{index} Premium: {}.50", NAMES[index], random.u16(..));
        (format!("P-{index}"), vec![format!("EXAMPLE INSURANCE\n\n{line}\n")])
    });
}

#[test]
fn types_are_stated_only_where_the_sample_is_clear() {
    let page = |n| format!("ACCOUNT: 00{n}   DUE: 0{n}/04/26   RUN: 31.03.2026\nITEMS: {n}   TOTAL: (1.20{n},50)\n");
    let (rules, documents) = suggested(&[page(1), page(2)]);
    let expected = serde_json::json!({ "account": "001", "due": "01/04/26", "run": "2026-03-31", "items": 1, "total": "-1201.50" });
    assert_eq!(documents[0]["fields"], expected, "{rules}");
    assert_contains(rules, "the day or the month could come first");
}

#[test]
fn a_sample_with_nothing_to_find_is_one_document() {
    let (rules, documents) = suggested(&["Dear reader,\n".into(), "and so on.\n".into()]);
    assert_contains(rules, "No break field was found");
    assert_eq!((documents.len(), &documents[0]["pages"]), (1, &2.into()));
}

#[test]
fn the_shipped_examples_pass_their_tests() {
    let said = spoolgate().args(["check", "--config", "conf/spoolgate.toml"]).current_dir(CHECKOUT).run().ok();
    assert_contains(said, "5 tests passed");
}

#[test]
fn the_tutorial_ends_in_a_tested_rule() {
    let (folder, checkout, mut said) = (TempDir::new().unwrap(), Path::new(CHECKOUT), String::new());
    std::os::unix::fs::symlink(checkout.join("rules"), folder.path().join("rules")).unwrap();
    let (tutorial, mine) =
        (fs::read_to_string(checkout.join("docs/reports.md")).unwrap(), folder.path().join("mine.toml"));
    for block in tutorial.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sh", commands) => {
                let script = format!("spoolgate() {{ \"$0\" \"$@\" 2>>log; }}\n{commands}");
                said = Command::new("sh").args(["-ec", &script, program()]).current_dir(&folder).run().ok();
            }
            ("toml", rules) => fs::write(&mine, fs::read_to_string(&mine).unwrap() + rules).unwrap(),
            (_, shown) => assert_contains(
                [&mine, &folder.path().join("log")].map(|file| fs::read_to_string(file).unwrap()).concat(),
                shown,
            ),
        }
    }
    assert_contains(said, "1 test passed");
}
