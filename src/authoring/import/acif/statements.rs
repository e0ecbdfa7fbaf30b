//! A parameter file to its statements, without comments, sequence numbers or blanks.

use crate::authoring::import::Remark;
use crate::authoring::import::operands::{has_open_quote, keyword, unquoted};
use crate::authoring::import::rule_file::RuleFile;

pub struct Statement {
    pub line: usize,
    /// In upper case.
    pub name: String,
    pub value: String,
}

pub fn statements(text: &str, out: &mut RuleFile) -> Result<Vec<Statement>, Remark> {
    let mut all: Vec<Statement> = Vec::new();
    for (line, text) in (1..).zip(text.lines()) {
        if text.starts_with("//") {
            out.remark(line, "JCL is left out");
            continue;
        }
        let text = bare(without_sequence_number(text));
        if has_open_quote(&text) {
            return Err(Remark::new(line, "a quote is not closed"));
        }
        match (all.last_mut(), keyword(&text)) {
            _ if text.is_empty() => {}
            (Some(last), _) if is_unfinished(&last.value) || text.starts_with(',') => last.value += &text,
            (_, Some((name, value))) => all.push(Statement { line, name, value: value.to_owned() }),
            _ => return Err(Remark::new(line, "this is not an ACIF parameter, which is NAME=value")),
        }
    }
    match all.last() {
        None => Err(Remark::new(1, "this file has no ACIF parameters")),
        Some(last) if last.value.ends_with(',') => Err(Remark::new(last.line, "nothing follows the last comma")),
        Some(_) => Ok(all),
    }
}

fn is_unfinished(value: &str) -> bool {
    let count = |bracket| unquoted(value).filter(|&(_, c)| c == bracket).count();
    value.ends_with(',') || count('(') > count(')')
}

/// Files from workstations have longer lines, so columns 73 to 80 go only if they look like a number.
fn without_sequence_number(line: &str) -> &str {
    let Some((at, _)) = line.char_indices().nth(72) else { return line };
    let tail = line[at..].trim_end().as_bytes();
    let is_number =
        tail.len() == 8 && tail.iter().all(u8::is_ascii_alphanumeric) && tail[5..].iter().all(u8::is_ascii_digit);
    if is_number { &line[..at] } else { line }
}

/// A comment that is not closed ends with its line.
fn bare(mut rest: &str) -> String {
    let (mut kept, mut quoted) = (String::new(), false);
    while let Some(c) = rest.chars().next() {
        if !quoted && let Some(comment) = rest.strip_prefix("/*") {
            rest = comment.split_once("*/").map_or("", |parts| parts.1);
            continue;
        }
        quoted ^= c == '\'';
        kept.extend((quoted || !c.is_whitespace()).then_some(c));
        rest = &rest[c.len_utf8()..];
    }
    kept
}
