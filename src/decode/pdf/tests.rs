use std::io::{Cursor, Write};

use proptest::prelude::*;

use crate::decode::Pages;
use crate::decode::testing::{decode, decoding, shown, text};
use crate::model::error::{Kind, Result};
use crate::model::page::{Drawing, Page};
use crate::render::{self, Extract, Options, Output};

const RESOURCES: &str = "<</Font<<
    /H<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>
    /C<</Type/Font/Subtype/Type1/BaseFont/Courier>>
    /D<</Type/Font/Subtype/Type1/BaseFont/Times-Roman/Encoding<</Differences[1/Udieresis/fi/Euro]>>>>
    >>/XObject<</Form 3 0 R/Loop 4 0 R>>>>";

fn stream(keys: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    let data = data.as_ref();
    [format!("<<{keys}/Length {}>>\nstream\n", data.len()).as_bytes(), data, b"\nendstream"].concat()
}

/// Pages of 600 by 800 points, with `keys` in each.
fn pdf_of(keys: &str, contents: Vec<Vec<u8>>) -> Vec<u8> {
    let kids: String = (0..contents.len()).map(|index| format!("{} 0 R ", 5 + 2 * index)).collect();
    let form = "/Subtype/Form/BBox[0 0 600 800]";
    let mut objects = vec![
        b"<</Type/Catalog/Pages 2 0 R>>".to_vec(),
        format!("<</Type/Pages/Count {}/Kids[{kids}]/MediaBox[0 0 600 800]/Resources{RESOURCES}>>", contents.len())
            .into(),
        stream(&format!("{form}/Matrix[1 0 0 1 100 0]"), "BT /H 10 Tf (In a form) Tj ET"),
        stream(form, "/Loop Do /Loop Do"),
    ];
    for content in contents {
        objects.push(format!("<</Type/Page/Parent 2 0 R{keys}/Contents {} 0 R>>", objects.len() + 2).into());
        objects.push(content);
    }
    let (mut file, size) = (b"%PDF-1.4\n".to_vec(), objects.len() + 1);
    let mut table = format!("xref\n0 {size}\n0000000000 65535 f \n");
    for (id, object) in (1..).zip(objects) {
        table += &format!("{:010} 00000 n \n", file.len());
        file.extend([format!("{id} 0 obj\n").as_bytes(), &object, b"\nendobj\n"].concat());
    }
    table += &format!("trailer\n<</Size {size}/Root 1 0 R>>\nstartxref\n{}\n%%EOF\n", file.len());
    [file, table.into()].concat()
}

fn pdf(keys: &str, contents: &[&str]) -> Vec<u8> {
    pdf_of(keys, contents.iter().map(|content| stream("", content)).collect())
}

fn page(keys: &str, content: &str) -> Page {
    decode(&pdf(keys, &[content]), "").unwrap().0.remove(0)
}

fn typeset(report: &str) -> Vec<u8> {
    let (data, mut out) = (report.as_bytes(), Vec::new());
    let decoding = decoding(data, "carriage = 'none'");
    render::convert(Cursor::new(data), &decoding, Output::Pdf, &Options::default(), &Extract::default(), &mut out)
        .unwrap();
    out
}

fn deflated(data: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

const LETTER: &str = r"BT /H 10 Tf 300 700 Td (Account 4711) Tj -250 -12 Td (12 Elm Road) Tj
    0 12 Td [(A) 80 (V) 80 (A) -280 (Williams)] TJ /D 10 Tf 0 -36 Td (M\001LLER of\002ce \0035) Tj ET
    q 1 0 0 1 0 640 cm /Form Do Q";

#[test]
fn a_box_gives_its_text_in_reading_order_and_its_place_in_the_grid() {
    let page = page("", LETTER);
    assert_eq!(page.text_in([40.0, 85.0, 200.0, 115.0]), Some((1, 1, "AVA Williams 12 Elm Road".into())));
    assert_eq!(page.text_in([338.0, 85.0, 400.0, 105.0]), Some((1, 59, "4711".into())));
    assert_eq!(page.lines()[0].field(59, 4), "4711");
    assert_eq!(page.text_in([0.0, 120.0, 600.0, 140.0]), Some((4, 1, "MÜLLER office €5".into())));
    assert_eq!(page.text_in([90.0, 150.0, 200.0, 165.0]), Some((6, 11, "In a form".into())));
    assert_eq!(page.text_in([0.0, 0.0, 600.0, 85.0]), None);
}

#[test]
fn a_box_is_measured_on_the_page_as_displayed() {
    // Each puts the text 50 points from the left and 30 from the top.
    for (rotate, matrix) in
        [(0, "1 0 0 1 150 670"), (90, "0 1 -1 0 130 250"), (180, "-1 0 0 -1 450 230"), (270, "0 -1 1 0 470 650")]
    {
        let page = page(
            &format!("/CropBox[100 200 500 700]/Rotate {rotate}"),
            &format!("BT /C 10 Tf {matrix} Tm (KEY) Tj ET"),
        );
        assert_eq!(page.text_in([50.0, 22.0, 68.0, 31.0]), Some((1, 1, "KEY".into())), "{rotate}");
        assert_eq!(page.text_in([56.0, 22.0, 62.0, 31.0]), Some((1, 2, "E".into())), "{rotate}");
    }
}

#[test]
fn a_watermark_and_a_second_strike_do_not_change_a_value() {
    let page = page(
        "",
        "BT /C 10 Tf 50 700 Td (CUSTOMER 4711) Tj .3 0 Td (CUSTOMER 4711) Tj .7 .7 -.7 .7 100 690 Tm (COPY) Tj ET",
    );
    assert_eq!(page.text_in([0.0, 0.0, 600.0, 800.0]), Some((1, 1, "CUSTOMER 4711".into())));
    assert_eq!(shown(&[page]), "CUSTOMER 4711/COPY");
}

#[test]
fn spoolgates_own_pdf_gives_back_its_lines_and_columns() {
    let wide = format!("\n  A{:>129}\n\n\n     B\n", "Z");
    let long = format!("\n{}", "   x\n\n".repeat(40));
    for report in ["\n\n   Größe: 12\n\n     b\x08b  c\x08d\n\x0c\n\x0cTOP\n", &wide, &long] {
        assert_eq!(text(&typeset(report), ""), text(report.as_bytes(), "carriage = 'none'"));
    }
}

#[test]
fn a_page_opens_without_the_ones_before_it() {
    let data = pdf("", &["/Loop Do", LETTER, "BT /C 10 Tf 9 9 Td (third) Tj ET"]);
    let open = || Pages::new(Cursor::new(&data), &decoding(&data, ""), false).unwrap();
    let (mut pages, mut again) = (open(), open());
    assert!(pages.jump_to(2));
    assert_eq!(pages.next().unwrap().unwrap().number, 2);
    again.resume(&pages.mark()).unwrap();
    assert_eq!(again.next().unwrap().unwrap().lines()[0].text(), "third");
    assert!(again.next().unwrap().is_none());
}

#[test]
fn text_that_cannot_be_read_is_remarked_on() {
    let hidden = "BT /C 10 Tf 9 9 Td (in) Tj 700 0 Td (out) Tj ET";
    let (pages, remarks) = decode(&pdf("", &[hidden, "0 0 9 9 re f", ""]), "").unwrap();
    assert_eq!(shown(&pages), "in||");
    assert!(remarks[0].starts_with("2 pages with no text") && remarks[0].ends_with("page 2)"), "{remarks:?}");
    assert!(remarks[1].starts_with("1 page with text outside"), "{remarks:?}");
}

#[test]
fn what_cannot_be_read_whole_is_an_error_that_names_the_cause() {
    let good = String::from_utf8(pdf("", &[LETTER, LETTER])).unwrap();
    let packed = |data: Vec<u8>| pdf_of("", vec![stream("/Filter/FlateDecode", data)]);
    let mut flipped = deflated(LETTER.as_bytes());
    *flipped.last_mut().unwrap() ^= 1;
    for (data, format, expected) in [
        (good[..good.len() - 200].into(), "", "may have been cut off"),
        (good.replace("7 0 R", "9 0 R").into(), "", "should have 2 pages, but has 1"),
        (good.replace("8 0 R", "9 0 R").into(), "", "page 2 of this PDF is damaged: its content is missing"),
        (good.replace("3 0 R", "9 0 R").into(), "", "its XObject /Form is missing"),
        (pdf("", &["BT (never closed"]), "", "its content breaks off"),
        (pdf("", &["/Loop Do"]), "", "forms that draw themselves"),
        (packed(flipped), "", "cannot be unpacked"),
        (packed(deflated(&vec![b' '; 65 << 20])), "", "more than 64 MB of content"),
        (good.clone().into(), "script = 'fn line(text) { text }'", "a record exit cannot change"),
    ] {
        let error = decode(&data, format).unwrap_err();
        assert!(error.is(Kind::Undecodable) && error.to_string().contains(expected), "{expected}: {error}");
    }

    let huge = tempfile::tempfile().unwrap();
    huge.set_len(super::MAX_SIZE + 1).unwrap();
    assert!(super::open(huge).err().unwrap().to_string().contains("the limit is 256 MB"));
}

#[test]
fn two_pdfs_are_never_joined_end_to_end() {
    let decoding = decoding(&pdf("", &[LETTER]), "");
    assert_eq!(decoding.common(&decoding), None);
}

fn excerpt(data: &[u8], page: u64) -> Result<Vec<u8>> {
    let (mut out, mut cut) = (Vec::new(), Page::default());
    cut.drawing = Drawing::Pdf(super::open(Cursor::new(data))?, page as usize - 1);
    let mut renderer = render::renderer(Output::Pdf, &Options::default(), &mut out)?;
    renderer.put(&cut)?;
    renderer.finish()?;
    Ok(out)
}

static SAMPLES: std::sync::LazyLock<[Vec<u8>; 2]> =
    std::sync::LazyLock::new(|| [pdf("/Rotate 90", &[LETTER, LETTER]), typeset("one\n\x0c  two\n")]);

#[test]
fn a_page_that_is_cut_out_reads_the_same() {
    for (data, expected) in SAMPLES.iter().zip(["MÜLLER office", "two"]) {
        assert!(text(&excerpt(data, 2).unwrap(), "").contains(expected));
    }
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    #[test]
    fn a_mutated_pdf_gives_pages_or_an_error(
        sample in 0..2usize,
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), b'0'..=b'9']), 1..6),
    ) {
        let mut data = SAMPLES[sample].clone();
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut data) = byte);
        match decode(&data, "data = 'pdf'") {
            Ok((pages, _)) => for page in pages {
                prop_assert!(excerpt(&data, page.number).err().is_none_or(|error| error.is(Kind::Undecodable)));
            },
            Err(error) => prop_assert!(error.is(Kind::Undecodable), "{error}"),
        }
    }
}
