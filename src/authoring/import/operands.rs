//! Operands as IBM's products write them: parted by commas, with 'quotes' and (lists).

use std::ops::RangeInclusive;

/// The characters that are outside quotes, with their offsets.
pub fn unquoted(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut quoted = false;
    text.char_indices().filter(move |&(_, c)| {
        quoted ^= c == '\'';
        !quoted && c != '\''
    })
}

pub fn has_open_quote(text: &str) -> bool {
    text.matches('\'').count() % 2 == 1
}

/// Parts `text` at the commas that are in neither quotes nor brackets.
pub fn split(text: &str) -> Result<Vec<&str>, String> {
    if has_open_quote(text) {
        return Err("a quote is not closed".into());
    }
    let (mut operands, mut start, mut depth) = (Vec::new(), 0, 0usize);
    for (at, c) in unquoted(text) {
        match c {
            '(' => depth += 1,
            ')' => depth = depth.checked_sub(1).ok_or("a bracket closes that was not opened")?,
            ',' if depth == 0 => {
                operands.push(&text[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    operands.push(&text[start..]);
    if depth == 0 { Ok(operands) } else { Err("a bracket is not closed".into()) }
}

/// The name, in upper case, and the value of `NAME=value`.
pub fn keyword(operand: &str) -> Option<(String, &str)> {
    let (name, value) = operand.split_once('=')?;
    let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric());
    is_name.then(|| (name.to_uppercase(), value))
}

pub fn in_brackets(operand: &str) -> Option<&str> {
    operand.strip_prefix('(')?.strip_suffix(')')
}

pub fn in_quotes(operand: &str) -> Option<String> {
    Some(operand.strip_prefix('\'')?.strip_suffix('\'')?.replace("''", "'"))
}

pub fn number(text: &str, what: &str, range: RangeInclusive<i64>) -> Result<i64, String> {
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("{what} is a number from {} to {}, not {text:?}", range.start(), range.end()))
}
