//! Assembler source to its EZAPPFL macros.

use crate::authoring::import::Remark;
use crate::authoring::import::operands::{has_open_quote, in_quotes, keyword, split, unquoted};
use crate::authoring::import::rule_file::RuleFile;

const MACRO: &str = "EZAPPFL";
/// A statement's columns. The next one marks a continuation, and the rest are a sequence number.
const COLUMNS: usize = 71;
/// The columns that a continued line leaves blank.
const INDENT: usize = 15;

pub struct Operand {
    pub line: usize,
    pub name: String,
    pub value: String,
}

pub struct Macro {
    pub line: usize,
    operands: Vec<Operand>,
}

impl Operand {
    pub fn wrong(&self, cause: impl Into<String>) -> Remark {
        Remark::new(self.line, cause)
    }
}

impl Macro {
    pub fn take(&mut self, name: &str) -> Option<Operand> {
        let at = self.operands.iter().position(|operand| operand.name == name)?;
        Some(self.operands.remove(at)).filter(|operand| !operand.value.is_empty())
    }

    pub fn need(&mut self, name: &str) -> Result<Operand, Remark> {
        self.take(name).ok_or_else(|| Remark::new(self.line, format!("this macro needs {name}")))
    }

    /// Lists what nothing took.
    pub fn finish(self, out: &mut RuleFile) {
        for Operand { line, name, value } in self.operands {
            let why = match name.as_str() {
                "SREXIT" => "write it again as a routing exit",
                "IREXIT" => "write it again as a record exit",
                "DPFNAME" => "give the page format as the format of a [[host_printer]] in the settings",
                "EOFNAME" => "give the rule as the end_of_file of a [[host_printer]] in the settings",
                _ => "Spoolgate has no such operand, or it is given twice",
            };
            out.remark(line, format!("{name}={value} is left out: {why}"));
        }
    }
}

/// A line's statement columns, and whether the next line continues it.
fn card(line: &str) -> (&str, bool) {
    line.char_indices().nth(COLUMNS).map_or((line, false), |(at, mark)| (&line[..at], !mark.is_whitespace()))
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_once(char::is_whitespace).unwrap_or((text, ""))
}

pub fn macros(text: &str, out: &mut RuleFile) -> Result<Vec<Macro>, Remark> {
    let (mut all, mut lines, mut in_jcl) = (Vec::new(), (1..).zip(text.lines()), false);
    while let Some((line, text)) = lines.next() {
        let (text, continued) = card(text);
        let is_jcl = text.starts_with("//") || text.starts_with("/*");
        if is_jcl && !in_jcl {
            out.remark(line, "the JCL that starts here is left out");
        }
        in_jcl = is_jcl;
        if is_jcl || text.trim().is_empty() || text.starts_with('*') || text.starts_with(".*") {
            continue;
        }
        let (word, rest) = first_word(text);
        let is_label = !text.starts_with(char::is_whitespace) && !word.eq_ignore_ascii_case(MACRO);
        let (operation, rest) = if is_label && !rest.trim().is_empty() { first_word(rest) } else { (word, rest) };
        match operation.to_uppercase().as_str() {
            MACRO => all.push(Macro { line, operands: operands(line, rest.trim_start(), continued, &mut lines)? }),
            "END" | "PRINT" | "TITLE" | "EJECT" | "SPACE" => {}
            _ if keyword(word).is_some() => {
                return Err(Remark::new(line, "this operand belongs to no macro; is a comma missing before it?"));
            }
            _ => out.remark(line, "this statement is left out: it is no EZAPPFL macro"),
        }
    }
    if all.is_empty() { Err(Remark::new(1, "this file has no EZAPPFL macros")) } else { Ok(all) }
}

fn operands<'a>(
    mut line: usize,
    mut part: &'a str,
    mut continued: bool,
    lines: &mut impl Iterator<Item = (usize, &'a str)>,
) -> Result<Vec<Operand>, Remark> {
    // Each line is kept with the offset at which it starts in `text`.
    let (mut text, mut starts) = (String::new(), Vec::new());
    loop {
        starts.push((text.len(), line));
        text += part;
        // What follows a blank is a comment.
        let blank = unquoted(&text).find(|(_, c)| c.is_whitespace()).map(|(at, _)| at);
        if blank
            .is_some_and(|at| !continued && text[..at].ends_with(',') && keyword(first_word(&text[at..]).0).is_some())
        {
            return Err(Remark::new(line, "the blank after the comma makes the next operand a comment"));
        }
        text.truncate(blank.unwrap_or(text.len()));
        if !(text.ends_with(',') || continued && blank.is_none()) {
            break;
        }
        let next = lines.next().ok_or_else(|| Remark::new(line, "this macro is continued, but the file ends"))?;
        (line, (part, continued)) = (next.0, card(next.1));
        part = if has_open_quote(&text) { part.get(INDENT..).unwrap_or_default() } else { part.trim_start() };
    }
    while continued && let Some((line, comment)) = lines.next() {
        if keyword(first_word(comment).0).is_some() {
            return Err(Remark::new(line, "this operand would be a comment; is a comma missing before it?"));
        }
        continued = card(comment).1;
    }
    let (mut all, mut offset) = (Vec::new(), 0);
    for operand in split(&text).map_err(|cause| Remark::new(line, cause))? {
        let line = starts.iter().rfind(|(start, _)| *start <= offset).map_or(line, |(_, line)| *line);
        let (name, value) = keyword(operand).ok_or_else(|| Remark::new(line, "an operand is NAME=value"))?;
        all.push(Operand { line, name, value: in_quotes(value).unwrap_or(value.into()).replace("&&", "&") });
        offset += operand.len() + 1;
    }
    Ok(all)
}
