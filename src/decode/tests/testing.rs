//! Helpers for tests that need decoded pages.

use std::io::Cursor;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::decode::{Decoding, Pages, detect};
use crate::model::codepage::Encoding;
use crate::model::error::Result;
use crate::model::page::{Line, Page};
use crate::model::units::Hex;

/// EBCDIC text, with bytes in hexadecimal between `<` and `>`.
pub fn host_data(script: &str) -> Vec<u8> {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => "cp037".parse::<Encoding>().unwrap().encode(part).unwrap(),
        _ => part.parse::<Hex>().unwrap().0,
    };
    script.split(['<', '>']).enumerate().flat_map(part).collect()
}

pub fn decoding(data: &[u8], format: &str) -> Decoding {
    detect(&mut Cursor::new(data), &toml::from_str(format).unwrap(), false).unwrap()
}

pub fn decode_with(data: &[u8], decoding: &Decoding) -> Result<(Vec<Page>, Vec<String>)> {
    let mut pages = Pages::new(Cursor::new(data), decoding, true)?;
    let mut found = Vec::new();
    while let Some(page) = pages.next()? {
        found.push(page.clone());
    }
    Ok((found, pages.remarks()))
}

pub fn decode(data: &[u8], format: &str) -> Result<(Vec<Page>, Vec<String>)> {
    decode_with(data, &decoding(data, format))
}

/// Lines joined by `/` and pages by `|`.
pub fn shown(pages: &[Page]) -> String {
    let page = |page: &Page| {
        page.lines().iter().map(Line::text).collect::<Vec<_>>().join("/").trim_end_matches('/').to_owned()
    };
    pages.iter().map(page).collect::<Vec<_>>().join("|")
}

pub fn text(data: &[u8], format: &str) -> String {
    shown(&decode(data, format).unwrap().0)
}

/// What every decoder owes the archive: any mark leads to the same pages, and a page's original holds its own
/// words and no others.
pub fn assert_archivable(data: &[u8], decoding: &Decoding) {
    let Ok((all, _)) = decode_with(data, decoding) else { return };
    let mut pages = Pages::new(Cursor::new(data), decoding, false).unwrap();
    while pages.next().unwrap().is_some() {
        let mark = pages.mark();
        let mut again = Pages::new(Cursor::new(data), decoding, false).unwrap();
        let mut found = Vec::new();
        again.resume(&mark).unwrap();
        while let Some(page) = again.next().unwrap() {
            if page.number >= mark.page {
                found.push(page.clone());
            }
        }
        assert_eq!(shown(&found), shown(all.get(mark.page as usize - 1..).unwrap_or_default()), "from {mark:?}");
    }
    let ink = |pages: &[Page]| shown(pages).replace([' ', '/', '|'], "");
    for page in all {
        let original = [&page.original.preamble[..], &page.original.bytes].concat();
        assert_eq!(ink(&decode_with(&original, decoding).unwrap().0), ink(&[page]), "{original:02x?}");
    }
}

/// Reading `json` as a `T` and writing it again gives the same bytes. It may be laid out on several lines.
pub fn assert_json_is_kept<T: Serialize + DeserializeOwned>(json: &str) {
    let json: String = json.lines().map(str::trim).collect();
    let read: T = serde_json::from_str(&json).expect(&json);
    assert_eq!(serde_json::to_string(&read).unwrap(), json);
}
