use proptest::prelude::*;

use crate::decode::testing::{assert_archivable, decode, decoding, host_data, text};
use crate::model::codepage::Encoding;

fn encoded(encoding: &str, text: &str) -> Vec<u8> {
    encoding.parse::<Encoding>().unwrap().encode(text).unwrap()
}

fn framed(records: &[Vec<u8>], kind: &str) -> Vec<u8> {
    let counted = |bytes: &[u8], counts: usize, zeros: &[u8]| {
        [&((bytes.len() + counts) as u16).to_be_bytes(), zeros, bytes].concat()
    };
    let each = |frame: &dyn Fn(&[u8]) -> Vec<u8>| records.iter().flat_map(|record| frame(record)).collect();
    match kind {
        "lines" => each(&|record| [record, &[0x15]].concat()),
        "rdw" => each(&|record| counted(record, 4, &[0, 0])),
        "bdw" => records.chunks(7).flat_map(|block| counted(&framed(block, "rdw"), 4, &[0, 0])).collect(),
        "prefix:inclusive" => each(&|record| counted(record, 2, &[])),
        "prefix:exclusive" => each(&|record| counted(record, 0, &[])),
        fixed => each(&|record| record.iter().copied().chain([0x40; 300]).take(fixed[6..].parse().unwrap()).collect()),
    }
}

fn machine(records: &[(u8, &str)]) -> Vec<u8> {
    let records: Vec<_> =
        records.iter().map(|(control, text)| [vec![*control], encoded("cp037", text)].concat()).collect();
    framed(&records, "rdw")
}

#[test]
fn plain_text_follows_its_controls() {
    for (data, expected) in [
        ("a\tb\tc\n12345678\td", "a       b       c/12345678        d"),
        ("_\x08a b\x08b\x08_\n", "a b"),
        ("TOTAL\r_____\nnext\n", "TOTAL/next"),
        ("TOTAL\r_____", "TOTAL"),
        ("one\rtwo\rthree\r", "one/two/three"),
        ("one\r\ntwo\n\rthree\n\x1a", "one/two/three"),
        ("one\u{85}two\u{85}", "one/two"),
        ("\x0cone\x0ctwo\n\x0c", "one|two"),
        ("\r\x0cone\r\n\x0c\x0cthree\r\n\x0c\r\n", "one||three"),
        ("Zu\u{308}rich\t|\n", "Zürich  |"),
        ("BRANCH:\0ASH\n\x1b[1mB\x1b[0m\x1b@C\x1b&l1o8DD\n", "BRANCH: ASH/BCD"),
        ("1\r2\r3\r4\r5\r6\r7\r8\r9\rten\n", "1/2/3/4/5/6/7/8/9/ten"),
        ("", ""),
    ] {
        assert_eq!(text(data.as_bytes(), ""), expected, "{data:?}");
    }
}

#[test]
fn asa_acts_before_the_line_prints() {
    assert_eq!(text(b"1A\n B\n0C\n-D\n+ E\n?F\n\n G\n1H\n1\n", "carriage = 'asa'"), "A/B//C///DE/F//G|H");
    assert_eq!(text(b"0A\n1\n1B", "carriage = 'asa'"), "/A||B");
    assert_eq!(
        decode(b" A\n?B\n", "carriage = 'asa'").unwrap().1,
        ["unknown carriage control X'3F' taken as one line: once, on page 1"]
    );
}

#[test]
fn machine_control_acts_after_the_line_or_without_it() {
    let records = [
        (0x8b, "no"),
        (0x01, "A"),
        (0x11, " B"),
        (0x0b, "no"),
        (0x19, "C"),
        (0x03, "no"),
        (0x89, "D"),
        (0x8b, ""),
        (0x09, "E"),
    ];
    assert_eq!(text(&machine(&records), ""), "AB///C///D|E");
}

#[test]
fn channel_skips_go_through_the_forms_control_buffer() {
    let format = "carriage = 'asa'\nfcb = '1=2, 2=4, 2=6, 12=7'";
    assert_eq!(text(b"1A\n2B\n2C\nCD\n2E\n1F\n", format), "/A//B//C/D|///E|/F");
    assert_eq!(text(&machine(&[(0x91, "A"), (0xe3, ""), (0x09, "B")]), "fcb = { 2 = 3, 12 = 5 }"), "A////B");
    let (_, remarks) = decode(b"1A\n5B\n5C\n", format).unwrap();
    assert_eq!(
        remarks,
        ["skip to channel 5, which the format's fcb lacks, taken as one line: 2 times, first on page 1"]
    );
}

#[test]
fn table_reference_characters_choose_a_font_and_do_not_print() {
    for format in ["", "trc = true\ncarriage = 'asa'"] {
        let (pages, _) = decode(b"11HEADING\n 0body\n 2small\n 0end\n", format).unwrap();
        assert_eq!(crate::decode::testing::shown(&pages), "HEADING/body/small/end");
        assert_eq!(
            pages[0].lines().iter().map(|line| (line.font, line.record)).collect::<Vec<_>>(),
            [(1, 1), (0, 2), (2, 3), (0, 4)]
        );
    }
}

#[test]
fn page_length_applies_where_there_is_no_page_break() {
    assert_eq!(text(b"a\nb\nc\nd\n\x0ce\n", "page_length = 2"), "a/b|c/d|e");
    let lines =
        |data: String| decode(data.as_bytes(), "").unwrap().0.iter().map(|page| page.lines().len()).collect::<Vec<_>>();
    assert_eq!(lines("x\n".repeat(140)), [66, 66, 8]);
    assert_eq!(lines((1..4).map(|page| format!("PAGE {page}\n{}", "x\n".repeat(59))).collect()), [60, 60, 60]);
    assert_eq!(lines(format!("{0}\x0c{0}", "x\n".repeat(88))), [88, 88]);
}

#[test]
fn every_framing_is_detected() {
    // Lengths of 10 and 21 put X'0A' and X'15' in the prefixes.
    let rows = [
        "1STOCK LIST",
        " BOLTS   12",
        "0NUTS  400",
        " WASHERS, ZINC, 6 MM",
        " SCREWS, BRASS, 40 MM",
        "1STOCK LIST",
        " PINS",
    ];
    let records: Vec<_> = rows.iter().map(|row| encoded("cp037", row)).collect();
    for kind in [
        "lines",
        "rdw",
        "bdw",
        "prefix:inclusive",
        "prefix:exclusive",
        "fixed:133",
        "fixed:121",
        "fixed:81",
        "fixed:97",
    ] {
        let data = framed(&records, kind);
        assert_eq!(serde_json::json!(decoding(&data, ""))["records"], kind);
        let expected = "STOCK LIST/BOLTS   12//NUTS  400/WASHERS, ZINC, 6 MM/SCREWS, BRASS, 40 MM|STOCK LIST/PINS";
        assert_eq!(text(&data, &format!("records = '{}'", kind.split(':').next().unwrap())), expected, "{kind}");
    }
}

#[test]
fn short_pages_are_not_taken_for_long_records() {
    for kind in ["fixed:133", "fixed:80", "fixed:97"] {
        let records: Vec<_> =
            ["1TELLER REPORT", " BRANCH: ASH", " TOTAL 5"].repeat(50).iter().map(|row| encoded("cp037", row)).collect();
        assert_eq!(serde_json::json!(decoding(&framed(&records, kind), ""))["records"], kind);
    }
}

#[test]
fn a_first_column_that_may_be_asa_leaves_the_pages_in_doubt() {
    let data = b"11/02/26 REPORT\n BRANCH: ASH\n11/02/26 REPORT\n BRANCH: WOOD\n";
    assert!(decoding(data, "").doubt().is_some() && decoding(data, "carriage = 'none'").doubt().is_none());
}

#[test]
fn double_byte_text_keeps_later_fields_in_their_columns() {
    let data = crate::decode::testing::host_data("A<0E 4562 4566 0F>ASH<15>");
    for (format, line, column) in [("", "A 日本 ASH", 8), ("shift_columns = false", "A日本ASH", 6)] {
        let (pages, _) = decode(&data, &format!("encoding = 'cp939'\n{format}")).unwrap();
        assert_eq!(
            (crate::decode::testing::shown(&pages).as_str(), pages[0].lines()[0].field(column, 3).as_str()),
            (line, "ASH")
        );
    }
}

#[test]
fn utf_16_is_read_by_its_mark() {
    for order in ["utf-16le", "utf-16be"] {
        let data = encoded(order, "\u{feff}1Łódź ਊ\r\n line\r\n1Ċena\r\n");
        assert_eq!(text(&data, ""), "Łódź ਊ/line|Ċena");
        assert_eq!(text(&data, "encoding = 'utf-16'"), "Łódź ਊ/line|Ċena");
        assert_archivable(&data, &decoding(&data, ""));
    }
}

#[test]
fn text_that_only_looks_like_asa_keeps_its_first_column() {
    for data in [
        "0001 ALDER\n0002 BIRCH\n1003 CEDAR\n",
        "1000 CASH\n1100 BANK\n0200 STOCK\n",
        " indented\n more\n",
        "  8 eight\n  9 nine\n 10 ten\n100 hundred\n",
        " 8 eight\n 9 nine\n10 ten\n11 eleven\n",
        "1. First\n   text\n   text\n",
        "1 apple\n0 pears\n 3 plums\n",
        "1ST FLOOR\n  ROOM 1\n",
        "1  Widgets\n2  Gadgets\n3  Sprockets\n",
        "1,250.00 IN\n-300.00 OUT\n+12.00 IN\n",
        "10 MAIN STREET\n  SPRINGFIELD\n01234\n",
        "01/02/2026 RENT\n11/02/2026 FOOD\n 3/02/2026 FUEL\n",
        "1\n0\n1\n1\n0\n",
        "\tTabbed\n\tlines\n",
        &"10/12/2026 DAILY REPORT\n-----------------\n  a 1\n  b 2\n".repeat(3),
        "1JAN26 FEE\n1JAN26 RENT\n",
        "1A2345 WIDGET\n1B2345 BOLT\n0C1111 NUT\n",
    ] {
        assert_eq!(serde_json::json!(decoding(data.as_bytes(), ""))["carriage"], "none", "{data:?}");
    }
}

#[test]
fn asa_is_detected_from_headings() {
    for data in [
        "1TOTAL\n+          12.50\n0END\n",
        "1    STOCK LIST\n  BOLTS\n",
        "103/31/26 STOCK LIST\n A\n B\n C\n D\n",
        "\x0c1REPORT\n BRANCH: ASH\n0X\n1REPORT\n BRANCH: WOOD\n0X\n\x0c",
        "112/21/26 REPORT\n BRANCH: ASH\n112/21/26 REPORT\n BRANCH: WOOD\n",
        " no heading yet\n1STOCK LIST\n BOLTS\n",
        "1 STOCK 1\n A\n B\n C\n1 STOCK 2\n D\n E\n F\n",
        "1INVOICE\n2ALDER LTD\n STREET\n3BOLTS\n NUTS\n PINS\nCTOTAL\n",
    ] {
        assert_eq!(serde_json::json!(decoding(data.as_bytes(), ""))["carriage"], "asa", "{data:?}");
    }
}

#[test]
fn what_cannot_be_decoded_is_named_with_its_place() {
    for (data, format, expected) in [
        (
            &b"\0\x06\0\0ab\0\x09\0\0cd"[..],
            "records = 'rdw'",
            "byte 6: record 2: it needs 9 bytes, but the data ends after 6",
        ),
        (b"\0\x02\0\0", "records = 'rdw'", "X'00020000' is not a record descriptor word"),
        (b"\0\x08\0\0\0\x06\0\0ab", "records = 'bdw'", "more than the 4 bytes left in its block"),
        (
            b"a\n\x0cM\xdcLLER\n",
            "encoding = 'utf-8'",
            "page 2, byte 3: record 3: X'DC' at position 2 is no character in utf-8",
        ),
        (&[b'x'; 40_000], "records = 'lines'", "longer than 32767 columns"),
        (b"%PDF-1.7\n", "", "this PDF is damaged"),
        (&(0..=255).cycle().take(4000).collect::<Vec<u8>>(), "", "this is raw data"),
    ] {
        let error = decode(data, format).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn any_bytes_give_pages_or_an_error(data in prop::collection::vec(prop_oneof![any::<u8>(), 0u8..16, Just(0x40)], 0..600), format in
        "(encoding = '(cp037|cp930|utf-16|shift_jis)'\n)?(records = '(lines|lines:nel|fixed|fixed:3|rdw|bdw|prefix)'\n)?(carriage = '(asa|machine)'\n)?(trc = true)?") {
        drop(decode(&data, &format));
    }

    #[test]
    fn marks_and_originals_agree_with_the_pages(
        rows in prop::collection::vec("[ 01+2-][a-z \x0c]{0,8}", 0..40),
        kind in "lines|rdw|bdw|prefix:exclusive|fixed:12",
        carriage in "none|asa",
        length in 0..9,
    ) {
        let data = framed(&rows.iter().map(|row| encoded("cp037", row)).collect::<Vec<_>>(), &kind);
        let format = format!("encoding = 'cp037'\nrecords = '{kind}'\ncarriage = '{carriage}'\npage_length = {length}\nfcb = '2=3'\ntrc = false");
        assert_archivable(&data, &decoding(&data, &format));
    }
}

#[test]
fn mixed_mode_is_detected_and_a_tag_after_its_page_is_refused() {
    let tag = |value: &str| host_data(&format!("<5A0015D3A090000000 05020B00>A<08360000>{value}"));
    let (first, second) = (host_data("1FIRST PAGE"), host_data("1SECOND PAGE"));
    let (pages, _) = decode(&framed(&[tag("0101"), first.clone(), tag("0102"), second.clone()], "rdw"), "").unwrap();
    assert_eq!(
        pages.iter().map(|page| (page.lines()[0].text(), &*page.tags[0].1)).collect::<Vec<_>>(),
        [("FIRST PAGE".into(), "0101"), ("SECOND PAGE".into(), "0102")]
    );
    let refusal = decode(&framed(&[first, tag("0101"), second, tag("0102")], "rdw"), "").unwrap_err();
    assert!(refusal.to_string().contains("a tag has no line after it"), "{refusal}");
}
