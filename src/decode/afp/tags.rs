//! Index values in AFP: Tag Logical Elements, and the No Operation records of OnDemand's OS/390 indexer.

use super::font::encoding_of;
use crate::decode::structured_field::{Field, Numbers, international, qualified, triplet};
use crate::model::codepage::Encoding;

pub const TAG: (u8, u8) = (0xa0, 0x90);
const NO_OPERATION: (u8, u8) = (0xee, 0xee);
/// How the name of each style starts, and the bytes that it has for a value.
const STYLES: [(&str, usize); 3] = [("ODZOS", 256), ("OD390", 256), ("RDARS", 30)];

fn style(field: &Field) -> Option<(usize, bool)> {
    let name = Some(field).filter(|field| field.id() == NO_OPERATION)?.data().name(0);
    let (kind, width) = STYLES.iter().find_map(|(start, width)| Some((name.strip_prefix(start)?, *width)))?;
    matches!(kind, "SEG" | "DIR").then_some((width, kind == "SEG"))
}

/// Whether it starts a document, and gives that its values.
pub fn starts_segment(field: &Field) -> bool {
    style(field).is_some_and(|style| style.1)
}

/// Each a name and a value. The values of a No Operation record are named by their place, from 1.
pub fn tags(field: &Field, usual: Option<Encoding>) -> Vec<(String, String)> {
    let (data, usual) = (field.data(), usual.unwrap_or(international()));
    let text = |encoding: Encoding, bytes| encoding.text(bytes).replace(char::is_control, " ").trim().to_owned();
    if let Some((width, _)) = style(field) {
        let values = data.from(8).chunks(width).map(|value| text(usual, value));
        return (1_u32..).map(|place| place.to_string()).zip(values).filter(|(_, value)| !value.is_empty()).collect();
    }
    let Some(name) = qualified(data, 0x0b).filter(|_| field.id() == TAG) else { return Vec::new() };
    let encoding = triplet(data, 0x01).and_then(|set| encoding_of(set.number(2, 2))).unwrap_or(usual);
    vec![(text(encoding, name), text(encoding, triplet(data, 0x36).unwrap_or_default().from(2)))]
}
