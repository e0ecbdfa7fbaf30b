//! Text set again for a line printer: with headings, in its character set, and with its kind of carriage control.

use std::collections::BTreeSet;
use std::io::{self, BufRead, Write};

use serde_json::Value;

use super::options::{Carriage, Newline, TextOptions};
use crate::model::codepage::Encoding;
use crate::model::error::Result;

struct Listing<'a> {
    options: &'a TextOptions,
    out: &'a mut dyn Write,
    at_the_top: bool,
    missing: BTreeSet<char>,
}

/// Writes `text`, which is what [`super::Output::Text`] gives, and says what could not be shown. The heading gets
/// `values` and the number of its page.
pub fn listing(
    text: impl BufRead,
    options: &TextOptions,
    mut values: Value,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    let mut listing = Listing { options, out, at_the_top: true, missing: BTreeSet::new() };
    let (mut page, has_form_feeds) = (0_u64, options.carriage == Carriage::None);
    for line in text.lines() {
        let line = line?;
        if page == 0 || line.starts_with('\x0c') {
            if page > 0 && has_form_feeds {
                listing.put("\x0c")?;
            }
            page += 1;
            listing.at_the_top = true;
            (0..options.top_margin).try_for_each(|_| listing.line(""))?;
            if let Some(heading) = &options.heading {
                values["page"] = page.into();
                listing.line(heading.fill(&values)?.replace(char::is_control, " ").trim_end())?;
                listing.line("")?;
            }
        }
        listing.line(line.trim_start_matches('\x0c'))?;
    }
    if options.eject && has_form_feeds {
        listing.put("\x0c")?;
    }
    let missing: String = listing.missing.iter().take(20).collect();
    let encoding = options.encoding.filter(|_| !missing.is_empty());
    Ok(encoding
        .map(|encoding| format!("{encoding} lacks {missing:?}, printed as question marks"))
        .into_iter()
        .collect())
}

impl Listing<'_> {
    fn line(&mut self, text: &str) -> io::Result<()> {
        let at_the_top = std::mem::take(&mut self.at_the_top);
        if self.options.carriage == Carriage::Asa {
            self.put(if at_the_top { "1" } else { " " })?;
        }
        self.put(text)?;
        self.put(if self.options.newline == Newline::Crlf { "\r\n" } else { "\n" })
    }

    fn put(&mut self, text: &str) -> io::Result<()> {
        let encoding = self.options.encoding.unwrap_or(Encoding::UTF_8);
        let encoded = |text: &str| encoding.encode(text).filter(|_| encoding != Encoding::Ascii || text.is_ascii());
        let bytes = encoded(text).or_else(|| {
            let mut known = String::new();
            for c in text.chars() {
                if encoded(c.encode_utf8(&mut [0; 4])).is_some() {
                    known.push(c);
                } else {
                    self.missing.insert(c);
                    // One for each column, so that the rest of the line stays in place.
                    known += &"?".repeat(unicode_width::UnicodeWidthChar::width(c).unwrap_or(1));
                }
            }
            encoded(&known)
        });
        self.out.write_all(&bytes.unwrap_or_default())
    }
}
