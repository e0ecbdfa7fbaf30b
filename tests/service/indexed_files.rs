//! Files that come with their index values.

use std::io::{Cursor, Read};

use serde_json::{Value, json};

use crate::harness::{Site, assert_contains, column, file_names};

const RULES: &str = "[report.letters]\nfield.account = {}\nfield.sent = { type = 'date', format = 'MM/DD/YY' }\n";
const SCAN: &[u8] = b"II*\0a scanned page";

/// The outcome of each document, whether or not all were taken.
fn load(site: &Site, index: &str, code: i32) -> Vec<Value> {
    let index = site.write("batch/index", index);
    let ended = site.cli(&["load", index.to_str().unwrap(), "--report", "letters", "--json"]);
    serde_json::from_slice(&ended.output_at(code)).unwrap()
}

#[test]
fn a_generic_index_cuts_any_file_into_documents() {
    let site = Site::new(RULES).started();
    site.write("batch/all.out", [SCAN, b"Dear customer\n"].concat());
    let group = |account, offset, length, file| {
        format!(
            "GROUP_FIELD_NAME:ACCOUNT\nGROUP_FIELD_VALUE:{account}\nGROUP_OFFSET:{offset}\nGROUP_LENGTH:{length}\nGROUP_FILENAME:{file}\n"
        )
    };
    load(
        &site,
        &format!("CODEPAGE:819\n{}{}", group("007", 0, SCAN.len(), "all.out"), group("008", SCAN.len(), 0, "")),
        0,
    );
    site.wait_for_jobs(&["archived", "archived"]);
    let documents = site.documents();
    assert_eq!(column(&documents, "fields"), [json!({ "account": "007" }), json!({ "account": "008" })]);
    assert_eq!(site.document(&documents[0]["id"], "original"), SCAN);
    assert_eq!(site.document(&documents[1]["id"], "text"), b"Dear customer\n");
}

#[test]
fn each_scanned_document_is_taken_whole_or_not_at_all_and_only_once() {
    let site = Site::new(&format!(
        "{RULES}[[distribution]]\nreport = 'letters'\nwhen = \"account = '1'\"\nto = ['file:../out']"
    ))
    .started();
    ["1.tif", "2a.tif", "3.tif"].iter().for_each(|name| drop(site.write(&format!("batch/{name}"), SCAN)));
    let index =
        |date| format!("document;file;Account;Sent\n1;1.tif;1;03/31/26\n2;2a.tif;2;\n2;2b.tif;;\n3;3.tif;3;{date}\n");
    let first = load(&site, &index("31/03/26"), 1);
    assert_eq!(column(&first, "outcome"), ["loaded", "refused", "refused"]);
    assert_contains(&first[1]["reason"], "2b.tif");
    assert_contains(&first[2]["reason"], "is not a date in the format MM/DD/YY");
    site.wait_for_jobs(&["archived"]);

    site.write("batch/2b.tif", b"II*\0its back");
    assert_eq!(column(&load(&site, &index("03/31/26"), 0), "outcome"), ["present", "loaded", "loaded"]);
    site.wait_for_jobs(&["archived"; 3]);
    assert_eq!(column(&load(&site, &index("3/31/26"), 0), "outcome"), ["present"; 3]);
    let (mut pages, mut back) =
        (zip::ZipArchive::new(Cursor::new(site.document(&site.documents()[1]["id"], "original"))).unwrap(), Vec::new());
    pages.by_name("0002-2b.tif").unwrap().read_to_end(&mut back).unwrap();
    assert_eq!((pages.len(), &back[..]), (2, &b"II*\0its back"[..]));
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(file_names(site.path("out")), ["1_tif-1.tif"]);
}
