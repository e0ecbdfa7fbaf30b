//! Completing the layout of line data from a sample: framing first, then encoding, then controls.
//!
//! Taking a column for a control hides it, so that needs evidence. Leaving a control in the text loses nothing.

use std::num::NonZeroU8;

use super::Layout;
use super::find_heading::Listing;
use super::heading::Row;
use super::mixed::is_structured_field;
use crate::decode::carriage::{self, Carriage, Control, Move};
use crate::decode::format::Format;
use crate::decode::paper::MAX_COLUMNS;
use crate::decode::records::{Framer, LineEnd, Record, Records};
use crate::decode::sample::Sample;
use crate::model::codepage::{self, Encoding};

/// Eleven inches at six lines each.
const USUAL_PAGE_LENGTH: u16 = 66;
/// Data of no more lines than this, which starts or ends with a page break, is one page.
const LONGEST_SINGLE_PAGE: usize = 132;
/// Of a structured field that steers or indexes line data.
const LONGEST_FIELD: usize = 8300;
const USUAL_LENGTHS: [usize; 9] = [133, 132, 121, 120, 81, 80, 134, 137, 151];

pub fn detect(sample: &Sample, stated: &Format, asa_hint: bool) -> Layout {
    let counted = counted_records(sample, stated.records);
    // Only data with carriage control can have structured fields.
    let is_mixed = counted.is_some()
        && sample.bytes.windows(5).any(|start| is_structured_field(start) && start[1] < 0x40 && start[4] >= 0xa0);
    let asa_hint = asa_hint || is_mixed;
    let encoding = match (stated.encoding, encoding_rs::Encoding::for_bom(&sample.bytes)) {
        // "utf-16" does not say which end comes first; the mark does.
        (Some(stated), Some((marked, 2))) if stated.unit() == 2 => Encoding::Web(marked),
        (Some(stated), _) => stated,
        (None, _) => guess_encoding(sample, counted),
    };
    let records = counted.unwrap_or_else(|| match stated.records {
        Some(Records::Lines(LineEnd::Lf)) => Records::Lines(line_end(sample, encoding)),
        Some(Records::Fixed(0)) => Records::Fixed(fixed_length(sample, encoding).unwrap_or(USUAL_LENGTHS[0])),
        Some(stated) => stated,
        None => uncounted_records(sample, encoding),
    });
    let (found, _) = split(sample, records, encoding);
    let texts: Vec<String> = found.iter().map(|record| encoding.text(record.bytes).replace('\x0c', "")).collect();
    // Print servers add a form feed at either end. Those in between speak against ASA if they, too, could be its pages.
    let inside = found.get(1..found.len().saturating_sub(1)).unwrap_or_default();
    let feeds = inside.iter().filter(|record| record.ends_page || record.bytes.contains(&0x0c)).count();
    let has_feeds = feeds > 0 && feeds + 1 >= texts.iter().filter(|text| text.starts_with('1')).count();
    let from_a_host = encoding.is_ebcdic() || !matches!(records, Records::Lines(_));

    let evidence = if asa_hint {
        Evidence::Hinted
    } else if from_a_host {
        Evidence::Likely
    } else {
        Evidence::None
    };
    let trc = |carriage| stated.trc.unwrap_or_else(|| carriage != Carriage::None && has_trc(&found, encoding));
    let carriage = stated.carriage.unwrap_or_else(|| {
        if encoding.unit() == 1 && is_machine(&found, from_a_host) {
            Carriage::Machine
        } else if (asa_hint || !has_feeds) && is_asa(&texts, usize::from(trc(Carriage::Asa)), evidence) {
            Carriage::Asa
        } else {
            Carriage::None
        }
    });
    let page_length = stated.page_length.unwrap_or_else(|| page_length(&found, carriage, encoding));
    let could_be_asa = || {
        let count = |controls: &[char]| texts.iter().filter(|text| text.starts_with(controls)).count();
        count(&['1']) >= 2
            && count(&[' ']) >= count(&['1'])
            && texts.iter().all(|text| text.is_empty() || text.starts_with([' ', '0', '1', '-', '+', '\x1a']))
    };
    let mut layout = Layout {
        encoding,
        records,
        carriage,
        trc: trc(carriage),
        fcb: stated.fcb.clone().unwrap_or_default(),
        page_length,
        heading: stated.heading.clone(),
        heading_line: None,
        shift_columns: stated.shift_columns.unwrap_or(true),
        in_doubt: stated.carriage.is_none() && carriage == Carriage::None && !has_feeds && could_be_asa(),
    };
    let has_no_pages = stated.page_length.is_none() && page_length == USUAL_PAGE_LENGTH && !is_mixed;
    if has_no_pages || stated.heading.is_some() {
        complete_heading(&mut layout, stated, &found, sample.is_whole());
    }
    layout
}

/// Where there is a heading, it alone ends pages, unless a length is stated too.
fn complete_heading(layout: &mut Layout, stated: &Format, records: &[Record], is_whole: bool) {
    let rows: Vec<Row> = records.iter().map(|record| Row::of(record, layout)).collect();
    let listing = Listing::new(&rows, is_whole);
    let Some(heading) = stated.heading.clone().or_else(|| listing.heading(USUAL_PAGE_LENGTH.into())) else { return };
    layout.heading_line = stated.heading_line.or_else(|| NonZeroU8::new(listing.line_of(&heading)));
    layout.heading = Some(heading);
    layout.page_length = stated.page_length.unwrap_or(0);
}

/// Whether the sample is text at all, rather than binary data without a signature.
pub fn is_text(sample: &Sample, layout: &Layout) -> bool {
    let (records, _) = split(sample, layout.records, layout.encoding);
    let skip = usize::from(layout.carriage != Carriage::None) + usize::from(layout.trc);
    let odd = |byte: &&u8| match layout.encoding.is_ebcdic() {
        true => matches!(byte, 0x01..=0x04 | 0x06..=0x09 | 0x10..=0x14 | 0x17..=0x3e),
        false => matches!(byte, 0x01..=0x06 | 0x10..=0x19 | 0x1c..=0x1f),
    };
    let odd: usize = records.iter().map(|record| record.bytes.iter().skip(skip).filter(odd).count()).sum();
    layout.encoding.unit() == 2 || odd < 4 || odd * 25 < sample.bytes.len()
}

/// The whole records of the sample that are not structured fields, and whether it held nothing else.
fn split(sample: &Sample, records: Records, encoding: Encoding) -> (Vec<Record<'_>>, bool) {
    let (mut framer, mut rest, mut found) = (Framer { records, encoding, block: 0 }, &sample.bytes[..], Vec::new());
    while !rest.is_empty() {
        match framer.next(rest, sample.is_whole()) {
            Ok(Some((record, taken))) => {
                found.extend(
                    record.filter(|record| !is_structured_field(record.bytes) || record.bytes.len() > LONGEST_FIELD),
                );
                rest = &rest[taken..];
            }
            Ok(None) => break,
            Err(_) => return (found, false),
        }
    }
    (found, true)
}

/// The kind of records that carry their length, if the data is made of those.
fn counted_records(sample: &Sample, stated: Option<Records>) -> Option<Records> {
    let prefixes = [true, false].map(|inclusive| Records::Prefix { inclusive: Some(inclusive) });
    let fits = |records: &Records| {
        let (found, clean) = split(sample, *records, Encoding::UTF_8);
        // Any two bytes are a length, so prefixes must also be short. Damage late in a job is for the decoder to name.
        let short = found.iter().filter(|record| record.bytes.len() < 1024).count() * 2 > found.len();
        let filled = found.iter().any(|record| !record.bytes.is_empty());
        filled && (clean || found.len() >= 8) && (short || !prefixes.contains(records))
    };
    match stated {
        None => [Records::Bdw, Records::Rdw].into_iter().chain(prefixes).find(fits),
        Some(Records::Prefix { inclusive: None }) => prefixes.into_iter().find(fits).or(Some(prefixes[0])),
        Some(Records::Rdw | Records::Bdw | Records::Prefix { .. }) => stated,
        Some(Records::Lines(_) | Records::Fixed(_)) => None,
    }
}

/// Lengths and machine controls are not text, and would mislead the guess.
fn guess_encoding(sample: &Sample, counted: Option<Records>) -> Encoding {
    let (found, _) = split(sample, counted.unwrap_or(Records::Lines(LineEnd::Lf)), Encoding::UTF_8);
    let skip = usize::from(is_machine(&found, counted.is_some()));
    if counted.is_none() && skip == 0 {
        return codepage::guess(&sample.bytes, sample.is_whole());
    }
    let text: Vec<u8> = found.iter().flat_map(|record| record.bytes.iter().skip(skip)).copied().collect();
    codepage::guess(&text, sample.is_whole())
}

fn uncounted_records(sample: &Sample, encoding: Encoding) -> Records {
    let lines = Records::Lines(line_end(sample, encoding));
    let (found, _) = split(sample, lines, encoding);
    let longest = found.iter().map(|record| record.bytes.len()).max().unwrap_or(usize::MAX);
    // Fixed records may hold a stray byte that looks like a line end, but not one in every few lines.
    let ends = found.iter().filter(|record| !record.end.is_empty() && !record.ends_page).count();
    let starts_with_lines = !encoding.is_ebcdic() && ends >= 2 && found[0].bytes.len() < 160;
    let has_lines = ends * 1024 >= sample.bytes.len() || longest < 160 || ends >= 8 || starts_with_lines;
    if has_lines || encoding.unit() == 2 { lines } else { fixed_length(sample, encoding).map_or(lines, Records::Fixed) }
}

fn line_end(sample: &Sample, encoding: Encoding) -> LineEnd {
    let units: Vec<char> = sample.bytes.chunks(encoding.unit()).filter_map(|unit| encoding.first(unit)).collect();
    let count = |end| units.iter().filter(|&&c| c == end).count();
    if count('\r') > 8 && count('\n') == 1 {
        return LineEnd::Cr;
    }
    if units.contains(&'\n') || encoding.is_ebcdic() && (units.contains(&'\u{85}') || sample.bytes.contains(&0x0a)) {
        return LineEnd::Lf;
    }
    let single_nel = encoding == Encoding::WINDOWS_1252 && units.iter().filter(|&&c| c == '\u{85}').count() > 1;
    if single_nel || encoding.text(&sample.bytes).contains('\u{85}') {
        return LineEnd::Nel;
    }
    // With no other line end, CR is one unless every pass only underlines, repeats or fills the gaps of the first.
    let hides = |(&old, &new): (&char, &char)| old != new && !" _".contains(old) && !" _".contains(new);
    let overprints = |page: &[char]| {
        let passes: Vec<_> = page.split(|&c| c == '\r').collect();
        passes.len() <= 4 && passes[1..].iter().all(|pass| !passes[0].iter().zip(*pass).any(hides))
    };
    if units.split(|&c| c == '\x0c').all(overprints) { LineEnd::Lf } else { LineEnd::Cr }
}

/// The length at which records line up: controls in the first column, and blanks under blanks.
fn fixed_length(sample: &Sample, encoding: Encoding) -> Option<usize> {
    let bytes = &sample.bytes[..sample.bytes.len().min(32 << 10)];
    let blank = if encoding.is_ebcdic() { 0x40 } else { b' ' };
    // Without any padding, this is one endless line.
    if sample.total > MAX_COLUMNS as u64 && !bytes.contains(&blank) {
        return None;
    }
    let divides = |length: usize| {
        let rest = sample.total % length as u64;
        rest == 0 || rest == 1 && (!sample.is_whole() || sample.bytes.last() == Some(&0x1a))
    };
    let share = |length: usize, test: &dyn Fn(&[u8]) -> bool| {
        bytes.chunks(length).filter(|record| test(record)).count() as f64 / bytes.chunks(length).count() as f64
    };
    let has_controls = |length| {
        let is_machine = |byte: u8| {
            !matches!(carriage::machine(byte), Control::After(Move::Unknown(_))) && (byte < 0x40 || byte & 0xfd == 0x89)
        };
        share(length, &|record| encoding.first(record).is_some_and(|c| " 01+-".contains(c)))
            .max(share(length, &|record| is_machine(record[0])))
            > 0.99
    };
    let padded = |length| share(length, &|record| record.last() == Some(&blank));
    let score = |length: usize| {
        let (mut both, mut either) = (0u32, 1u32);
        for (a, b) in bytes.iter().zip(&bytes[length..]) {
            both += u32::from(*a != blank && *b != blank);
            either += u32::from(*a != blank || *b != blank);
        }
        let bonuses = [(has_controls(length), 0.1), (USUAL_LENGTHS.contains(&length), 0.25), (divides(length), 0.4)];
        let bonus: f64 = bonuses.iter().filter(|(earned, _)| *earned).map(|(_, points)| points).sum();
        f64::from(both) / f64::from(either) + padded(length) * 0.1 + bonus - (length as f64).ln() * 0.05
    };
    let lengths = (20..=bytes.len().min(1024))
        .filter(|&length| length * 2 <= bytes.len() + length / 2 && (divides(length) || length <= 256));
    let (length, best) = lengths.map(|length| (length, score(length))).max_by(|a, b| a.1.total_cmp(&b.1))?;
    // Short pages that are all alike line up better than their records do.
    let is_record = |&part: &usize| {
        let filled = share(part, &|record| record.iter().any(|&byte| byte != blank)) > 0.95;
        let plausible = USUAL_LENGTHS.contains(&part) || length > 200 && part >= 60 && filled && padded(part) > 0.9;
        length % part == 0 && plausible && (has_controls(part) || !has_controls(length))
    };
    (best > 0.55 || sample.total > 4096 && best > 0.3).then(|| (20..length).find(is_record).unwrap_or(length))
}

fn is_machine(records: &[Record], from_a_host: bool) -> bool {
    let controls = || records.iter().filter_map(|record| record.bytes.first().copied());
    let known =
        controls().filter(|&byte| byte == 0x5a || !matches!(carriage::machine(byte), Control::After(Move::Unknown(_))));
    // Some machine controls are EBCDIC letters, and X'09' is ASCII's tab.
    let telling = controls()
        .any(|byte| byte < 0x20 && (from_a_host || byte != b'\t') || matches!(byte, 0x89 | 0x8b) && !from_a_host);
    telling && known.count() * 100 >= controls().count() * 98
}

/// Table reference characters are a digit from 0 to 3, or a low byte, in every record that has text.
fn has_trc(records: &[Record], encoding: Encoding) -> bool {
    let unit = encoding.unit();
    let texts: Vec<&[u8]> =
        records.iter().filter_map(|record| record.bytes.get(unit..)).filter(|text| !text.is_empty()).collect();
    let is_digit = |text: &[u8]| encoding.first(text).is_some_and(|c| ('0'..='3').contains(&c));
    let starts_a_word =
        |text: &&&[u8]| text.get(unit..).and_then(|rest| encoding.first(rest)).is_some_and(char::is_alphabetic);
    let binary = unit == 1 && texts.iter().all(|text| text[0] <= 3);
    texts.len() >= 3
        && (binary
            || texts.iter().all(|text| is_digit(text)) && texts.iter().filter(starts_a_word).count() * 4 >= texts.len())
}

/// What speaks for ASA control before the data is looked at.
#[derive(PartialEq, PartialOrd)]
enum Evidence {
    None,
    Likely,
    Hinted,
}

fn is_asa(texts: &[String], trc: usize, evidence: Evidence) -> bool {
    let rows: Vec<(char, String)> = texts
        .iter()
        .filter_map(|text| Some((text.chars().next()?, text.chars().skip(1 + trc).take(40).collect())))
        .collect();
    let count = |controls: &str| rows.iter().filter(|(control, _)| controls.contains(*control)).count();
    let (pages, channels) = (count("1"), count("23456789ABC"));
    let unknown = rows.len() - count(" 0-+1!") - channels;
    if evidence == Evidence::Hinted {
        return unknown * 10 <= rows.len() && (channels * 2 <= rows.len() || count(" ") > 0);
    }
    let numbered = |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit() || ".,):;\t".contains(c));
    // "1HEADING" and "1    HEADING" are unlikely as plain text; "1 apple", "1. First", "1ST" and "1,250" are not.
    let glued = |rest: &str| {
        let word = rest.split(' ').next().unwrap_or_default();
        let dated = is_date(word) && !is_date(&format!("1{word}"));
        rest.starts_with("  ") || rest.trim().is_empty() || dated || !numbered(rest) && word.chars().count() > 2
    };
    let headings: Vec<&str> =
        rows.iter().filter(|(control, _)| *control == '1').map(|(_, rest)| rest.as_str()).collect();
    let shape = |rest: &str| rest.trim_end().replace(|c: char| c.is_ascii_digit(), "9");
    let worded = |rest: &str| rest.contains(char::is_alphabetic);
    let repeated = pages >= 2
        && rows.len() >= pages * 4
        && headings.windows(2).any(|pair| worded(pair[0]) && shape(pair[0]) == shape(pair[1]));
    let crowded = rows.windows(3).filter(|run| run.iter().all(|(control, _)| *control == '1')).count() * 4 > pages;
    let counting = rows.iter().filter(|(control, rest)| ('2'..='9').contains(control) && !glued(rest)).count();
    if rows.len() < 2 || unknown * 50 > rows.len() || channels * 2 > rows.len() || counting * 10 > rows.len() {
        return false;
    }
    if headings.iter().any(|rest| is_date(&format!("1{}", rest.split(' ').next().unwrap_or_default()))) {
        return false;
    }
    let single_spaced = count(" ") > 0;
    let numbers = |control: char| {
        let rests: Vec<_> = rows.iter().filter(|row| row.0 == control).collect();
        !rests.is_empty() && rests.iter().all(|(_, rest)| numbered(rest))
    };
    match pages {
        _ if crowded => evidence == Evidence::Likely && headings.iter().all(|rest| glued(rest) && worded(rest)),
        0 => {
            evidence == Evidence::Likely && single_spaced && count("0+") > 0 && !numbers('0') && channels + unknown == 0
        }
        _ if headings.iter().all(|rest| glued(rest)) => {
            let beyond_doubt = rows.len() > pages
                && headings.iter().any(|rest| {
                    rest.split(' ').next().is_some_and(|word| word.len() > 2 && word.chars().all(char::is_alphabetic))
                });
            beyond_doubt && channels == 0 || single_spaced || evidence == Evidence::Likely && !numbers('0')
        }
        _ => single_spaced && (repeated || rows[0].0 == '1' && !numbers('0') && evidence == Evidence::Likely),
    }
}

fn is_date(word: &str) -> bool {
    let parts: Vec<&str> = word.split(['/', '-', '.']).collect();
    let is_number = |part: &&str| {
        matches!(part.len(), 1 | 2) && part.parse::<u8>().is_ok()
            || part.len() == 4 && part.parse().is_ok_and(|year: u16| (1900..2200).contains(&year))
    };
    parts.len() == 3 && parts.iter().all(is_number)
}

/// The distance at which the first line comes again and again, as a heading does.
fn heading_period(records: &[Record], encoding: Encoding) -> Option<u16> {
    let shape = |record: &Record| encoding.text(record.bytes).replace(|c: char| c.is_ascii_digit() || c == ' ', "");
    let shapes: Vec<String> = records.iter().map(shape).skip_while(String::is_empty).collect();
    let places: Vec<usize> = (0..shapes.len()).filter(|&index| shapes[index] == shapes[0]).collect();
    let period = *places.get(1).filter(|period| (12..=LONGEST_SINGLE_PAGE).contains(period))?;
    places.iter().copied().eq((0..shapes.len()).step_by(period)).then_some(period as u16)
}

/// No limit for data that has page breaks of its own.
fn page_length(records: &[Record], carriage: Carriage, encoding: Encoding) -> u16 {
    let breaks = |record: &Record| {
        let skips = matches!(
            carriage.control(record.bytes, encoding),
            Ok((
                Control::Before(Move::Channel(_)) | Control::After(Move::Channel(_)) | Control::Only(Move::Channel(_)),
                _
            ))
        );
        skips || record.ends_page || encoding.unit() == 1 && record.bytes.contains(&0x0c)
    };
    let inside = records.get(1..records.len().saturating_sub(1)).unwrap_or_default();
    let one_page = records.len() <= LONGEST_SINGLE_PAGE && records.iter().any(breaks);
    if one_page || inside.iter().any(breaks) {
        0
    } else {
        heading_period(records, encoding).filter(|_| carriage == Carriage::None).unwrap_or(USUAL_PAGE_LENGTH)
    }
}
