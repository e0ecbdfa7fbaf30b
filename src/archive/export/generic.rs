//! The generic index of an export. Each report has its own, since `load` takes one report at a time.

use std::io::{self, Write};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::split::Fields;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');
/// The comment that tells `load` that values are in their plain form, and not as a report prints them.
pub const EXPORTED: &str = "exported by Spoolgate; dates are YYYY-MM-DD and decimals have a point";

pub fn name(report: &str) -> String {
    format!("{}.ind", utf8_percent_encode(report, ESCAPED))
}

pub fn begin<W: Write>(mut out: W) -> io::Result<W> {
    writeln!(out, "COMMENT:{EXPORTED}").map(|()| out)
}

/// A group has one value of each field, so a list or a range gives its first.
pub fn group(out: &mut impl Write, fields: &Fields, file: &str) -> io::Result<()> {
    for (name, value) in fields.iter().filter_map(|(name, fact)| Some((name, fact.values().first()?.to_string()))) {
        // A line break in a value would start a statement.
        let value = value.replace(char::is_control, " ");
        writeln!(out, "GROUP_FIELD_NAME:{name}\nGROUP_FIELD_VALUE:{value}")?;
    }
    writeln!(out, "GROUP_OFFSET:0\nGROUP_LENGTH:0\nGROUP_FILENAME:{file}")
}
