//! An archived document keeps its pages.

use std::io::Cursor;

use super::corpus::{Input, corpus};
use super::testing::{decode_with, decoding, host_data};
use crate::decode::{Decoding, Pages, Revision};
use crate::model::error::Kind;

/// For each input of the corpus: its name, its number of pages, and a digest of their text.
const REVISION_1: &str = "\
invoices: 3 4fdde0b92bdc3170
ledger: 3 ed3e76d2a1f9aa0b
payslips: 3 1b84e2b8ac2f1cb0
statements: 6 d4ea97ef2a116d81
teller: 4 69d31d3e4d471a84
asa: 4 9c9d46b5c3c81885
page length: 5 91efff1209d56664
mixed mode: 2 a5e60afd5447c2df
double bytes: 1 202724702a14a9a7
scs: 2 455b8da13f769c2c
3270: 2 e73ebdbe465a2958
afp groups: 3 22cecfb88dfb98b3
afp objects: 1 b76ffa778026e188
pcl: 2 ab34b16d8cc04d13
pdf: 1 9d26679f30a54777
tiff: 2 0f04c3543c0257dc
png: 1 b76ffa778026e188
";

fn summary(input: &Input, revision: Revision) -> String {
    let decoding = decoding(&input.data, input.format).with_revision(revision);
    let mut pages = Pages::new(Cursor::new(&input.data), &decoding, false).expect(input.name);
    let mut count = 0;
    let mut text = String::new();
    while let Some(page) = pages.next().expect(input.name) {
        count += 1;
        for line in page.lines() {
            text += &line.text();
            text.push('\n');
        }
        text.push('\x0c');
    }
    format!("{}: {count} {}\n", input.name, &blake3::hash(text.as_bytes()).to_hex()[..16])
}

#[test]
fn revision_1_gives_the_pages_that_it_always_gave() {
    let found: String = corpus().iter().map(|input| summary(input, Revision::FIRST)).collect();
    assert!(
        found == REVISION_1,
        "This change moves the pages or the text of archived documents. Raise Revision::CURRENT, and keep the old \
         behaviour under the old revision. Record a new digest only for an input that has itself changed.\n\
         Recorded:\n{REVISION_1}\nFound:\n{found}"
    );
}

#[test]
fn a_revision_of_a_newer_release_is_refused() {
    assert_eq!(Revision::known(1).unwrap(), Revision::FIRST);
    assert_eq!(Revision::known(Revision::CURRENT.number()).unwrap(), Revision::CURRENT);
    let newer = Revision::known(Revision::CURRENT.number() + 1).unwrap_err();
    assert_eq!(newer.kind(), Kind::Undecodable);
    assert!(newer.to_string().contains("upgrade Spoolgate"), "{newer}");
    assert_eq!(Revision::known(0).unwrap_err().kind(), Kind::Undecodable);
}

#[test]
fn new_data_gets_the_current_revision_and_json_alone_the_first() {
    assert_eq!(decoding(b"A\n", "").revision(), Revision::CURRENT);
    let stored: Decoding = serde_json::from_str(r#"{"data":"pdf"}"#).unwrap();
    assert_eq!(stored.revision(), Revision::FIRST);
}

#[test]
fn an_underline_leaves_no_underscores_in_the_text_since_revision_2() {
    let host = "encoding = 'cp037'\n";
    for (data, format) in [
        (b" OUR REF 1\n+_______\n".to_vec(), "carriage = 'asa'".to_owned()),
        (b" _______\n+OUR REF 1\n".to_vec(), "carriage = 'asa'".into()),
        (b"OUR REF 1\r_______\n".to_vec(), String::new()),
        (b"OUR\x08_ \x08_REF 1\n".to_vec(), String::new()),
        (b"OUR_\x08 _\x08REF 1\n".to_vec(), String::new()),
        (host_data("<01>_______  <09>OUR REF 1"), format!("{host}carriage = 'machine'\nrecords = 'fixed:10'")),
        (host_data("OUR REF 1<0D>_______<15>"), format!("{host}data = 'scs'")),
        (host_data("<F5C8>OUR REF 1<0D>_______<15FFEF>"), format!("{host}data = '3270'")),
        (b"\x1bEOUR REF 1\r_______".to_vec(), String::new()),
    ] {
        let line = |revision| {
            let (pages, _) = decode_with(&data, &decoding(&data, &format).with_revision(revision)).unwrap();
            pages[0].lines()[0].clone()
        };
        assert_eq!(line(Revision::FIRST).text(), "OUR_REF 1", "{data:02x?}");
        assert_eq!(line(Revision::CURRENT).text(), "OUR REF 1", "{data:02x?}");
        assert!(line(Revision::CURRENT).style(3).underline);
    }
}
