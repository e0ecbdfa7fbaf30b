//! What a medium map puts under the pages: the overlays of the first copy.

use crate::decode::structured_field::{BEGIN, END, Field, MEDIUM_MAP, Numbers};

#[derive(Default)]
pub struct Medium {
    /// By side: one, or a front and a back.
    pub overlays: Vec<Vec<String>>,
    pub remarks: Vec<String>,
}

/// The fields of the medium map of that name in a form definition, or of its first.
pub fn map_in<'a>(definition: &'a [Field], name: Option<&str>) -> Option<&'a [Field]> {
    let is_it =
        |field: &Field| field.id() == (BEGIN, MEDIUM_MAP) && name.is_none_or(|name| field.data().name(0) == name);
    let from = &definition[definition.iter().position(is_it)?..];
    Some(&from[..from.iter().position(|field| field.id() == (END, MEDIUM_MAP))?])
}

impl Medium {
    pub fn of(map: &[Field]) -> Self {
        let data_of = |id| map.iter().filter(move |field| field.id() == id).map(Field::data);
        let named = |number: u8| {
            data_of((0xb1, 0xdf))
                .flat_map(|names| names.from(4).chunks(12))
                .find(|entry| entry[0] == number)
                .map(|entry| entry.name(4))
        };
        let copies = data_of((0xa2, 0x88)).flat_map(|counts| counts.chunks_exact(6));
        let modifications =
            copies.filter_map(|copy| data_of((0xa7, 0x88)).find(|control| control.first() == Some(&copy[5])));
        let sides: Vec<Vec<&[u8]>> = modifications.map(|control| control.from(2).chunks_exact(2).collect()).collect();
        let has = |test: fn(&[u8]) -> bool| sides.iter().flatten().any(|keyword| test(keyword));
        let count = if has(|keyword| matches!(keyword, [0xf4, 2 | 3])) { 2 } else { 1 };
        let mut medium = Self::default();
        if sides.len() > count || has(|keyword| matches!(keyword, [0xf3, _] | [0xf9, 1] | [0xfc, 2..=0xff])) {
            medium
                .remarks
                .push("a medium map's further copies, constant sides, suppressions and N-up are not followed".into());
        }
        let constant = |side: &&Vec<&[u8]>| side.iter().any(|keyword| keyword == &[0xf9, 1]);
        let overlays = |side: &Vec<&[u8]>| {
            side.iter().filter(|keyword| keyword[0] == 0xf2).filter_map(|keyword| named(keyword[1])).collect()
        };
        medium.overlays = sides.iter().take(count).filter(|side| !constant(side)).map(overlays).collect();
        medium
    }
}
