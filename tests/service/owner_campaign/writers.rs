//! Pages as each kind of data.

use pdf_writer::{Content, Name, Pdf, Rect, Ref, Str};

use super::layout::Data;
use super::statements::Row;
use crate::harness::host::ebcdic;

/// In points, at the left and the top of a typeset page. It has ten columns and six lines to the inch.
pub const MARGIN: f32 = 36.0;
const RECORD: usize = 81;

/// The keys of a `[format]` section. What is left out is detected.
pub fn format_of(data: Data) -> String {
    match data {
        Data::Asa => format!("data = 'line'\nencoding = 'cp037'\nrecords = 'fixed:{RECORD}'\ncarriage = 'asa'\n"),
        Data::Scs => "data = 'scs'\nencoding = 'cp037'\n".into(),
        Data::Text | Data::TextWithoutFormFeeds => "carriage = 'none'\n".into(),
        Data::Pdf | Data::Afp => String::new(),
    }
}

pub fn write(data: Data, pages: &[Vec<Row>]) -> Vec<u8> {
    match data {
        Data::Text => text(pages, "\r", "\n", "\x0c").into_bytes(),
        Data::TextWithoutFormFeeds => text(pages, "\r", "\n", "").into_bytes(),
        Data::Scs => ebcdic(&text(pages, "<0D>", "<15>", "<0C>")),
        Data::Asa => asa(pages),
        Data::Pdf => pdf(pages),
        Data::Afp => afp(pages),
    }
}

pub fn text(pages: &[Vec<Row>], carriage_return: &str, new_line: &str, form_feed: &str) -> String {
    let line = |Row { text, over }: &Row| {
        if over.is_empty() { format!("{text}{new_line}") } else { format!("{text}{carriage_return}{over}{new_line}") }
    };
    let pages: Vec<String> = pages.iter().map(|rows| rows.iter().map(line).collect()).collect();
    pages.join(form_feed)
}

fn asa(pages: &[Vec<Row>]) -> Vec<u8> {
    let record = |control: char, text: &str| ebcdic(&format!("{control}{text:<0$}", RECORD - 1));
    let mut bytes = Vec::new();
    for (index, row) in pages.iter().flat_map(|rows| rows.iter().enumerate()) {
        bytes.extend(record(if index == 0 { '1' } else { ' ' }, &row.text));
        if !row.over.is_empty() {
            bytes.extend(record('+', &row.over));
        }
    }
    bytes
}

/// Each text of a page, with its baseline in points from the top.
fn texts(rows: &[Row]) -> impl Iterator<Item = (f32, &str)> {
    let all = rows.iter().zip(1u8..).flat_map(|(row, line)| {
        let baseline = MARGIN + 12.0 * f32::from(line);
        [(baseline, row.text.as_str()), (baseline, row.over.as_str())]
    });
    all.filter(|(_, text)| !text.is_empty())
}

fn pdf(pages: &[Vec<Row>]) -> Vec<u8> {
    let [catalog, tree, font] = [1, 2, 3].map(Ref::new);
    let page_ids: Vec<Ref> = (0..pages.len() as i32).map(|index| Ref::new(4 + 2 * index)).collect();
    let mut file = Pdf::new();
    file.catalog(catalog).pages(tree);
    file.pages(tree).kids(page_ids.iter().copied()).count(pages.len() as i32);
    file.type1_font(font).base_font(Name(b"Courier")).encoding_predefined(Name(b"WinAnsiEncoding"));
    for (rows, &id) in pages.iter().zip(&page_ids) {
        let mut content = Content::new();
        for (baseline, text) in texts(rows) {
            content.begin_text().set_font(Name(b"F"), 12.0).next_line(MARGIN, 792.0 - baseline);
            content.show(Str(text.as_bytes())).end_text();
        }
        let stream = Ref::new(id.get() + 1);
        file.stream(stream, &content.finish());
        let mut page = file.page(id);
        page.parent(tree).media_box(Rect::new(0.0, 0.0, 612.0, 792.0)).contents(stream);
        page.resources().fonts().pair(Name(b"F"), font);
    }
    file.finish()
}

/// A structured field.
fn field(code: [u8; 2], data: &[u8]) -> Vec<u8> {
    let length = (8 + data.len() as u16).to_be_bytes();
    [&[0x5A][..], &length, &[0xD3], &code, &[0, 0, 0], data].concat()
}

/// Between the Begin and the End of an object of this category.
fn object(category: u8, data: &[u8]) -> Vec<u8> {
    let name = ebcdic("NAME    ");
    [field([0xA8, category], &name), data.to_vec(), field([0xA9, category], &name)].concat()
}

fn afp(pages: &[Vec<Row>]) -> Vec<u8> {
    // Letter paper, at 240 units to the inch.
    let descriptor = field([0xA6, 0xAF], &ebcdic("<0000 0960 0960 0007F8 000A50 000000>"));
    // Font 1 is Gothic Text at ten characters to the inch.
    let font = field([0xAB, 0x8A], &ebcdic("<0012 0C028E00>X0GT10  <04240501>"));
    let environment = object(0xC9, &[font, descriptor].concat());
    let units = |points: f32| (points * 240.0 / 72.0).round() as u16;
    let mut document = Vec::new();
    for rows in pages {
        let mut fields = Vec::new();
        for (baseline, text) in texts(rows) {
            // The font, absolute moves along both axes, and then transparent data.
            let moves = format!("<2BD3 03F101 04D3{:04X} 04C7{:04X}>", units(baseline), units(MARGIN));
            fields.extend(field([0xEE, 0x9B], &ebcdic(&format!("{moves}<{:02X}DA>{text}", text.len() + 2))));
        }
        document.extend(object(0xAF, &[environment.clone(), object(0x9B, &fields)].concat()));
    }
    object(0xA8, &document)
}
