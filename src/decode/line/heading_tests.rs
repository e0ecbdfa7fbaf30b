//! Pages that start at a heading.

use proptest::prelude::*;

use crate::decode::testing::{assert_archivable, decode, decode_with, decoding, shown, text};
use crate::decode::{Format, detect};

const PEOPLE: [(&str, usize); 5] =
    [("CY COLE", 64), ("ANN ALDER", 20), ("BOB BIRCH", 41), ("DEE DALE", 3), ("EVE", 80)];

/// A page for each person, in which `{n}`, `{who}` and `{month}` change.
fn pages(top: &str, detail: &str, end: &str) -> Vec<String> {
    let page = |(index, (who, rows)): (usize, &(&str, usize))| {
        let text = format!("{top}{}{end}", detail.repeat(*rows));
        let month = ["JAN", "FEB", "MARCH"][index % 3];
        text.replace("{n}", &(index + 8).to_string()).replace("{who}", who).replace("{month}", month)
    };
    PEOPLE.iter().enumerate().map(page).collect()
}

fn assert_found(pages: &[String]) {
    let data = pages.concat();
    let found = decoding(data.as_bytes(), "");
    assert_eq!(text(data.as_bytes(), ""), text(pages.join("\x0c").as_bytes(), ""), "{found:?}");
    assert_archivable(data.as_bytes(), &found);
    // As `suggest` writes it.
    let written = found.detected(&Format::default()).replace(", ", "\n");
    assert_eq!(decoding(data.as_bytes(), &written), found);
}

#[test]
fn pages_of_uneven_length_start_at_their_headings() {
    for top in [
        "EXAMPLE BANK   STATEMENT   PAGE {n}\nACCOUNT: 0000{n}\n",
        "EXAMPLE BANK\nACCOUNT: 0000{n}\n",
        "\n\n  {n} {month} 2026  STATEMENT FOR {who}  Page: {n}\n",
        "{who}   STATEMENT\nACCOUNT {n}\n",
        "==========\nSTOCK LIST\n==========\nBRANCH {n}\n",
        "{who}\n{n} HIGH STREET\nSTATEMENT   PAGE 1\n",
        "EXAMPLE BANK  PAGE {n}\r____________\n",
    ] {
        for (detail, end) in [("{who} PAID\n", ""), ("01/02 EXAMPLE SHOP 12.50\n", "TOTAL {n}.00 SEE PAGE 1\n\n")] {
            assert_found(&pages(top, detail, end));
        }
    }
}

#[test]
fn a_banner_is_a_page_of_its_own() {
    for banner in ["START OF JOB\n", "*****\n* JOB PAY01 USER OPS *\n* 2026-03-31 *\n*****\n"] {
        for top in ["EXAMPLE BANK  PAGE {n}\nACCOUNT: {n}\n", "EXAMPLE BANK\nACCOUNT: {n}\n"] {
            assert_found(&[vec![banner.to_owned()], pages(top, "{who} PAID\n", "")].concat());
        }
    }
}

#[test]
fn fixed_pages_and_data_without_a_heading_are_cut_every_66_lines() {
    let mut random = fastrand::Rng::with_seed(7);
    let shops =
        ["GROCER", "BAKER", "RAIL", "FUEL", "BOOKS", "CHEMIST", "CAFE", "RENT", "WATER", "POWER", "TAXI", "GYM"];
    let payments: String = (0..150).map(|n| format!("{} {n}.00\n", shops[random.usize(..shops.len())])).collect();
    let fixed = |n| format!("CUSTOMER {}\nBANK PAGE {n}\n{}", shops[n], "PAID 1.00\n".repeat(64));
    for data in [
        payments,
        (1..5).map(fixed).collect(),
        pages("", "01/02 SHOP 12.50\n", "TOTAL {n}\nCARRIED FORWARD\n").concat(),
        pages("", "{who} PAID\n", "PAGE {n}\n").concat(),
        (0..60).map(|n| format!("ITEM {n}\nPRICE {n}\n{}", "NOTE\n".repeat(n % 3 + 1))).collect(),
    ] {
        let format = decoding(data.as_bytes(), "").as_stated();
        assert_eq!((format.heading, format.page_length), (None, Some(66)), "{data}");
    }
}

#[test]
fn a_format_names_the_heading() {
    assert_eq!(text(b"x\nH1\na\nH2\nH3\nb\n", "heading = '^H'"), "x|H1/a|H2|H3/b");
    assert_eq!(text(b"A\nH\na\nB\nH\n\x0cH\n", "heading = '^H'\nheading_line = 2"), "A/H/a|B/H|H");
    assert_eq!(text(b"H\na\nb\nH\n", "heading = '^H'\npage_length = 2"), "H/a|b|H");
    assert_eq!(text(b" H1\n+H1\n a\n H2\n+H2\n1H3\n", "heading = '^H'\ncarriage = 'asa'"), "H1/a|H2|H3");
    assert_eq!(text(b"\x01H1\n\x09H1\n\x01H2\n\x09H2\n", "heading = '^H'\ncarriage = 'machine'"), "H1|H2");
    assert!(toml::from_str::<Format>("heading = 'x*'").unwrap_err().to_string().contains("matches an empty line"));
}

#[test]
fn a_stated_page_length_turns_the_search_off() {
    let data = pages("BANK PAGE {n}\n", "PAID\n", "").concat();
    assert_eq!(decode(data.as_bytes(), "page_length = 66").unwrap().0.len(), 4);
}

#[test]
fn headings_are_followed_beyond_the_sample_and_across_reads() {
    let page = |n: usize| format!("\nBANK PAGE {n}\n{}", "PAID TO THE GROCER 12.50\n".repeat(n % 37 + 2));
    let data: String = (1..=900).map(page).collect();
    let (pages, _) = decode(data.as_bytes(), "").unwrap();
    assert_eq!(pages.len(), 900);
    assert!(pages.iter().all(|own| own.original.bytes == page(own.number as usize).as_bytes()));
}

proptest! {
    #![proptest_config(crate::seeded(128))]

    #[test]
    fn pages_of_any_lengths_are_found(lengths in prop::collection::vec(1..90_usize, 2..8), blanks in 0..3_usize) {
        // Pages that are all alike up to the last are found by their length instead.
        let lengths = [lengths, vec![95, 7]].concat();
        let page = |(n, rows): (usize, &usize)| {
            format!("{}BANK PAGE {}\nACCOUNT {n}\n{}", "\n".repeat(blanks), n + 1, "PAID 1.00\n".repeat(*rows))
        };
        assert_found(&lengths.iter().enumerate().map(page).collect::<Vec<_>>());
    }

    #[test]
    fn marks_and_originals_agree_with_headings(
        data in "([ 0+1](H|a|b|\x0c|)\n){0,30}",
        format in "(carriage = 'asa'\n|carriage = 'none'\n)heading = 'H'\n(heading_line = [123]\n)?(page_length = 5)?",
    ) {
        assert_archivable(data.as_bytes(), &decoding(data.as_bytes(), &format));
    }

    #[test]
    fn detection_loses_no_text(data in "((BANK|PAGE [1-3]|é|--|x 1|) ?(PAGE 1)?\n){0,60}") {
        let found = detect(&mut std::io::Cursor::new(&data), &toml::from_str("encoding = 'utf-8'").unwrap(), false).unwrap();
        let pages = decode_with(data.as_bytes(), &found).unwrap().0;
        prop_assert_eq!(shown(&pages).replace([' ', '/', '|'], ""), data.replace([' ', '\n'], ""));
    }
}
