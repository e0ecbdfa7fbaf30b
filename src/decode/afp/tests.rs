use std::io::Cursor;

use proptest::prelude::*;

use super::*;
use crate::decode::structured_field::international;
use crate::model::error::Kind;
use crate::model::page::{Figure, Line};

fn ebcdic(text: &str) -> Vec<u8> {
    international().encode(&format!("{text:8}")).unwrap()
}

fn field(kind: u8, category: u8, data: &[u8]) -> Vec<u8> {
    [&[0x5a][..], &(data.len() as u16 + 8).to_be_bytes(), &[0xd3, kind, category, 0, 0, 0], data].concat()
}

fn within(category: u8, name: &str, inner: &[Vec<u8>]) -> Vec<u8> {
    [field(BEGIN, category, &ebcdic(name)), inner.concat(), field(END, category, &ebcdic(name))].concat()
}

/// At an inch from the left, and `down` inches from the top.
fn text(words: &str, down: u8) -> Vec<u8> {
    let [high, low] = (u16::from(down) * 240).to_be_bytes();
    within(
        0x9b,
        "",
        &[field(0xee, 0x9b, &[&[0x2b, 0xd3, 4, 0xc7, 0, 240, 4, 0xd2, high, low][..], &ebcdic(words)].concat())],
    )
}

fn tag(name: &str, value: &str) -> Vec<u8> {
    field(0xa0, 0x90, &[&[12, 0x02, 0x0b, 0][..], &ebcdic(name), &[12, 0x36, 0, 0], &ebcdic(value)].concat())
}

fn overlay(name: &str, inner: &[Vec<u8>]) -> Vec<u8> {
    let begin = field(BEGIN, 0xce, &[&ebcdic(name)[..], &[0, 0, 10, 0x21, OVERLAY], &[0; 7]].concat());
    [begin, within(0xdf, name, inner), field(END, 0xce, &ebcdic(name))].concat()
}

fn include(name: &str) -> Vec<u8> {
    field(0xaf, 0xd8, &[&ebcdic(name)[..], &[0; 6]].concat())
}

/// Two customers, the second with two pages and an overlay of their own.
fn job() -> Vec<u8> {
    let page = |words: &str, overlay: &str| within(PAGE, "P", &[include(overlay), text(words, 2)]);
    let resources =
        within(RESOURCE_GROUP, "R", &[overlay("O1BANK", &[text("BANK", 1)]), overlay("O1OWN", &[text("CHEQUE", 1)])]);
    let groups = [
        within(GROUP, "FIRST", &[tag("Account", "101"), page("ONE", "O1BANK")]),
        within(GROUP, "SECOND", &[tag("Account", "102"), page("TWO", "O1BANK"), page("THREE", "O1OWN")]),
    ];
    [resources, within(DOCUMENT, "D", &groups)].concat()
}

/// For fuzzing: the job, and a page with a font, a rule, an image and a medium map.
pub fn samples() -> Vec<Vec<u8>> {
    let own = |kind, category, script: &str| field(kind, category, &crate::decode::testing::host_data(script));
    let image = [
        own(0xa6, 0x6b, "<03430108 4B000009600960 094C020000F00000F0>"),
        own(0xac, 0x6b, "<0117 000000 000000 0000 2D00 00 000000 000000 0000 2D00 00>"),
        own(0xa6, 0xfb, "<00 0960 0960 0008 0002>"),
        own(0xee, 0xfb, "<7000 9101FF 9409 00 0960 0960 0008 0002 9502 0301 960101 FE920002 AA55 9300 7100>"),
    ];
    let page = [
        own(0xa6, 0xaf, "<0000 0960 0960 0007F8 000A50 000000>"),
        own(0xab, 0x8a, "<001E 0C028600>C0H20000<0C028500>T1V10500<04240501>"),
        own(0xee, 0x9b, "<2BD3 03F101 06F700002D00 04C900F0 04C50010 07E500F0000800 0475 0002 05EF0003C1 04DAC1C2>"),
        within(0xfb, "I", &image),
    ];
    let map = within(
        MEDIUM_MAP,
        "M",
        &[
            own(0xb1, 0xdf, "<0C000000 01000000>O1BANK  "),
            own(0xa2, 0x88, "<000100010001>"),
            own(0xa7, 0x88, "<01FF F201>"),
        ],
    );
    vec![job(), within(DOCUMENT, "D", &[map, own(0xab, 0xcc, "M       "), within(PAGE, "P", &page)])]
}

fn reader(data: &[u8], detail: Detail) -> AfpPages<Cursor<&[u8]>> {
    AfpPages::new(Cursor::new(data), None, detail, Revision::CURRENT)
}

fn words(page: &Page) -> String {
    page.lines().iter().map(Line::text).collect::<Vec<_>>().join(" ").split_whitespace().collect::<Vec<_>>().join(" ")
}

fn each<T>(mut pages: AfpPages<Cursor<&[u8]>>, of: impl Fn(&Page) -> T) -> Result<Vec<T>> {
    std::iter::from_fn(|| pages.next().map(|page| page.map(&of)).transpose()).collect()
}

#[test]
fn pages_have_their_groups_tags_and_their_overlays_words() {
    let of = |page: &Page| {
        format!("{} {} {:?}", page.starts_group, words(page), page.tags.iter().map(|tag| &tag.1).collect::<Vec<_>>())
    };
    let expected = [
        r#"true BANK ONE ["P", "FIRST", "101"]"#,
        r#"true BANK TWO ["P", "SECOND", "102"]"#,
        r#"false CHEQUE THREE ["P", "SECOND", "102"]"#,
    ];
    assert_eq!(each(reader(&job(), Detail::Text), of).unwrap(), expected);
}

#[test]
fn a_mark_gives_the_same_pages_as_reading_from_the_start() {
    let (data, of) = (job(), |page: &Page| (page.number, words(page), page.tags.clone()));
    let (all, mut pages) = (each(reader(&data, Detail::Text), of).unwrap(), reader(&data, Detail::Text));
    for read in 0..all.len() {
        let mut resumed = reader(&data, Detail::Text);
        resumed.resume(&pages.mark()).unwrap();
        assert_eq!(each(resumed, of).unwrap(), all[read..]);
        pages.next().unwrap();
    }
}

#[test]
fn a_page_carries_the_resources_that_it_uses_and_no_others() {
    let names =
        |page: &Page| page.original.resources.iter().map(|resource| resource.name[..5].to_owned()).collect::<Vec<_>>();
    assert_eq!(each(reader(&job(), Detail::Original), names).unwrap(), [["O1BAN"], ["O1BAN"], ["O1OWN"]]);
}

/// Which of `names` the excerpt of each page has.
fn named_in_excerpts(pages: AfpPages<Cursor<&[u8]>>, names: &[&str]) -> Vec<String> {
    let named = |page: &Page| {
        let around = page.original.envelopes.iter().flat_map(|envelope| envelope.begin.clone());
        let bytes: Vec<u8> = around.chain(page.original.bytes.clone()).collect();
        let text = international().text(&bytes);
        names.iter().copied().filter(|name| text.contains(name)).collect::<Vec<_>>().join(" ")
    };
    each(pages, named).unwrap()
}

#[test]
fn an_excerpt_names_nobody_else() {
    let page = || within(PAGE, "", &[]);
    let group = |name: &str| within(GROUP, name, &[tag("Name", name), page()]);
    let groups = || [group("ANN"), group("BOB")].concat();
    let entry = |name: &str| [field(0xb2, INDEX, &ebcdic(name)), tag("Listed", name)].concat();
    let index = || within(INDEX, "", &[entry("ANN"), entry("BOB")]);
    let values = field(0xee, 0xee, &ebcdic("ODZOSDIRANN"));
    for data in [
        [index(), within(DOCUMENT, "", &[groups()])].concat(),
        within(DOCUMENT, "", &[index(), groups()]),
        within(DOCUMENT, "", &[group("ANN"), index(), group("BOB")]),
        within(DOCUMENT, "", &[tag("Listed", "ANN"), tag("Listed", "BOB"), groups()]),
        within(DOCUMENT, "ANN", &[tag("Name", "ANN"), tag("Town", "ANN'S"), groups()]),
        within(DOCUMENT, "", &[field(0xee, 0xee, &ebcdic("ANN BOB")), groups()]),
        within(GROUP, "ANN", &[tag("Name", "ANN"), page(), tag("Name", "BOB"), page()]),
        [within(GROUP, "ANN", &[page(), values]), group("BOB")].concat(),
    ] {
        assert_eq!(named_in_excerpts(reader(&data, Detail::Original), &["ANN", "BOB"]), ["ANN", "BOB"]);
    }
}

#[test]
fn an_excerpt_keeps_the_tags_that_are_true_of_it() {
    let group = within(GROUP, "", &[tag("Policy", "FIRE"), tag("Policy", "LIFE"), within(PAGE, "", &[])]);
    let data = within(DOCUMENT, "RUN", &[tag("Month", "MARCH"), group]);
    let names = ["RUN", "MARCH", "FIRE", "LIFE"];
    assert_eq!(named_in_excerpts(reader(&data, Detail::Original), &names), [names.join(" ")]);
}

#[test]
fn a_mark_of_the_first_revision_does_not_bring_the_index_back() {
    let index = within(INDEX, "", &[tag("Listed", "ANN")]);
    let data = [index.clone(), within(GROUP, "BOB", &[within(PAGE, "", &[])])].concat();
    let mut pages = AfpPages::new(Cursor::new(&data[..]), None, Detail::Original, Revision::FIRST);
    let state = r#"{"replay":[17],"sides":0}"#.into();
    pages.resume(&Mark { page: 1, offset: index.len() as u64, state }).unwrap();
    assert_eq!(named_in_excerpts(pages, &["ANN", "BOB"]), ["BOB"]);
}

#[test]
fn the_index_among_line_data_is_in_no_excerpt() {
    let line = |text: &str| international().encode(text).unwrap();
    let records = [
        field(BEGIN, INDEX, &ebcdic("")),
        field(0xb2, INDEX, &ebcdic("BOB")),
        tag("Listed", "BOB"),
        field(END, INDEX, &ebcdic("")),
        line("1ANN"),
    ];
    let framed = |record: &Vec<u8>| [&(record.len() as u16 + 4).to_be_bytes()[..], &[0, 0], record].concat();
    let data: Vec<u8> = records.iter().flat_map(framed).collect();
    let format = "data = 'line'\nencoding = 'cp500'\nrecords = 'rdw'\ncarriage = 'asa'";
    let (pages, _) = crate::decode::testing::decode(&data, format).unwrap();
    assert_eq!((&pages[0].original.bytes, pages[0].tags.len()), (&framed(&line("1ANN")), 0));
}

#[test]
fn a_no_operation_record_indexes_the_pages_after_it() {
    let record =
        |value: &str| field(0xee, 0xee, &international().encode(&format!("ODZOSSEG{:256}{value:256}", "")).unwrap());
    let page = within(PAGE, "", &[]);
    let data = within(DOCUMENT, "", &[record("A7"), page.clone(), page.clone(), record("B8"), page]);
    let of = |page: &Page| (page.starts_group, page.tags.iter().find(|tag| tag.0 == "2").unwrap().1.clone());
    assert_eq!(
        each(reader(&data, Detail::Text), of).unwrap(),
        [(true, "A7".into()), (false, "A7".into()), (true, "B8".into())]
    );
}

#[test]
fn what_is_not_drawn_is_said_on_its_page() {
    let data = within(
        DOCUMENT,
        "",
        &[within(PAGE, "", &[include("O1GONE"), within(0xbb, "", &[]), within(0xeb, "", &[]), text("KEPT", 1)])],
    );
    let [(remarks, inks)] =
        &each(reader(&data, Detail::Text), |page| (page.remarks.clone(), page.drawing.clone())).unwrap()[..]
    else {
        panic!()
    };
    assert_eq!(remarks.len(), 3);
    assert!(["BCOCA", "GOCA", "O1GONE"].iter().zip(remarks).all(|(part, remark)| remark.contains(part)), "{remarks:?}");
    assert!(
        matches!(inks, Drawing::Sheet(sheet) if matches!(sheet.inks[..], [crate::model::page::Ink(_, Figure::Text(_))]))
    );
}

#[test]
fn a_job_that_is_cut_short_or_includes_itself_is_refused() {
    let (data, refusal) = (job(), |data: &[u8]| each(reader(data, Detail::Text), words).unwrap_err().to_string());
    assert!(refusal(&data[..data.len() - 17]).contains("ends inside a document"));
    assert!(refusal(&data[..data.len() - 3]).contains("cut short"));
    let unended =
        [field(BEGIN, GROUP, &ebcdic("A")), tag("Account", "1"), within(GROUP, "B", &[within(PAGE, "", &[])])];
    assert!(refusal(&within(DOCUMENT, "", &unended)).contains("has no end"));
    let circle = [within(RESOURCE_GROUP, "", &[overlay("O1", &[include("O1")])]), within(PAGE, "", &[include("O1")])];
    assert!(refusal(&circle.concat()).contains("includes itself"));
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn damage_gives_pages_or_a_refusal(edits in prop::collection::vec((0..job().len(), any::<u8>()), 1..6)) {
        let mut data = job();
        edits.into_iter().for_each(|(at, byte)| data[at] = byte);
        for detail in [Detail::Text, Detail::Original] {
            prop_assert!(each(reader(&data, detail), |_| ()).err().is_none_or(|error| error.is(Kind::Undecodable)));
        }
    }

    #[test]
    fn so_does_any_field_in_any_object(
        object in prop::sample::select(vec![0x9b, 0xfb, 0x7b, 0x92]),
        fields in prop::collection::vec((prop::sample::select(vec![0xa6, 0xa7, 0xab, 0xac, 0xaf, 0xb1, 0xee]), any::<bool>(), prop::collection::vec(prop_oneof![0..12_u8, any::<u8>()], 0..48)), 0..6),
        other in prop::sample::select(vec![0x6b, 0x8a, 0xc3, 0xaf, 0x5f]),
    ) {
        let fields: Vec<_> = fields.iter().map(|(kind, is_own, data)| field(*kind, if *is_own { object } else { other }, data)).collect();
        let data = within(PAGE, "", &[fields.concat(), within(object, "", &fields)]);
        prop_assert!(each(reader(&data, Detail::Text), |_| ()).err().is_none_or(|error| error.is(Kind::Undecodable)));
    }
}
