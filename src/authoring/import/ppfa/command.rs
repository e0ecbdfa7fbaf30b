//! PPFA's commands as words, which are ticked off as they are understood.

use crate::authoring::import::Remark;
use crate::authoring::import::operands::in_quotes;
use crate::authoring::import::rule_file::RuleFile;
use crate::model::codepage::{Ebcdic, Encoding};
use crate::model::units::Hex;

pub struct Command {
    pub line: usize,
    /// In upper case outside quotes, each with whether it has been taken.
    words: Vec<(String, bool)>,
    next: usize,
}

/// PPFA looks at the first five letters of a keyword.
pub fn is_keyword(word: &str, keyword: &str) -> bool {
    word == keyword || word.len() >= 5 && keyword.starts_with(word)
}

pub fn commands(text: &str) -> Result<Vec<Command>, Remark> {
    let (mut all, mut open, mut rest, mut line) = (Vec::new(), None::<Command>, text, 1);
    while let Some(first) = rest.chars().next() {
        let length = if let Some(comment) = rest.strip_prefix("/*") {
            // A comment that is not closed ends with its line.
            let end = rest.find('\n').unwrap_or(rest.len());
            comment
                .find("*/")
                .map(|close| close + 4)
                .filter(|&close| close <= end || !rest[2..close].contains(['/', ';']))
                .unwrap_or(end)
        } else if first == ';' || first == ',' || first.is_whitespace() {
            all.extend(open.take_if(|_| first == ';'));
            first.len_utf8()
        } else {
            let (mut is_quoted, mut word) = (false, String::new());
            let ends = |&(at, c): &(usize, char)| {
                is_quoted ^= c == '\'';
                let ends = c == '\n'
                    || !is_quoted && (c == ';' || c == ',' || c.is_whitespace() || rest[at..].starts_with("/*"));
                word.extend((!ends).then(|| if is_quoted { c } else { c.to_ascii_uppercase() }));
                ends
            };
            let length = rest.char_indices().find(ends).map_or(rest.len(), |end| end.0);
            if is_quoted {
                return Err(Remark::new(line, "a quote is not closed"));
            }
            open.get_or_insert(Command { line, words: Vec::new(), next: 0 }).words.push((word, false));
            length
        };
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    Ok(all.into_iter().chain(open).collect())
}

impl Command {
    /// The next word, if `read` makes something of it.
    pub fn take<T>(&mut self, read: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let (word, is_taken) = self.words.get_mut(self.next).filter(|word| !word.1)?;
        let value = read(word)?;
        (*is_taken, self.next) = (true, self.next + 1);
        Some(value)
    }

    /// Which of these the next word is.
    pub fn one_of(&mut self, keywords: &[&'static str]) -> Option<&'static str> {
        self.take(|word| keywords.iter().copied().find(|keyword| is_keyword(word, keyword)))
    }

    /// Goes to the first of these keywords that has not been taken.
    pub fn find_one_of(&mut self, keywords: &[&'static str]) -> Option<&'static str> {
        self.next = self
            .words
            .iter()
            .position(|(word, is_taken)| !is_taken && keywords.iter().any(|keyword| is_keyword(word, keyword)))?;
        self.one_of(keywords)
    }

    pub fn has(&mut self, keyword: &'static str) -> bool {
        self.find_one_of(&[keyword]).is_some()
    }

    /// What follows a keyword. A keyword whose value is not understood stays untaken, and is listed.
    pub fn after<T>(&mut self, keyword: &'static str, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.words.clone();
        let value = self.find_one_of(&[keyword]).and_then(|_| read(self));
        if value.is_none() {
            self.words = before;
        }
        value
    }

    pub fn name(&mut self) -> Option<String> {
        self.take(|word| Some(in_quotes(word).unwrap_or(word.into())).filter(|name| !name.is_empty()))
    }

    /// The first word that has not been taken.
    pub fn find_name(&mut self) -> Option<String> {
        self.next = self.words.iter().position(|word| !word.1)?;
        self.name()
    }

    pub fn count(&mut self) -> Option<u16> {
        self.take(|word| word.parse().ok().filter(|&count| count > 0))
    }

    pub fn number(&mut self) -> Option<f32> {
        let sign = if self.one_of(&["+", "-"]) == Some("-") { -1.0 } else { 1.0 };
        self.take(|word| word.parse::<f32>().ok().filter(|number| number.abs() < 1e5)).map(|number| sign * number)
    }

    /// The inches of so many of the unit that comes next, if one does.
    pub fn in_unit(&mut self, number: f32) -> Option<f32> {
        Some(match self.one_of(&["IN", "MM", "CM", "POINTS", "PELS", "CPI", "LPI"])? {
            "IN" => number,
            "MM" => number / 25.4,
            "CM" => number / 2.54,
            "POINTS" => number / 72.0,
            "PELS" => number / 240.0,
            _ => 1.0 / number.max(1.0),
        })
    }

    /// In inches. `usual` is the unit of a bare number.
    pub fn length(&mut self, usual: f32) -> Option<f32> {
        self.number().map(|number| self.in_unit(number).unwrap_or(number * usual))
    }

    /// Literals, one after another.
    pub fn text(&mut self) -> Option<String> {
        let literal = |word: &str| {
            let (kind, quoted) = word.split_at(word.find('\'')?);
            let (times, kind) = kind.split_at(kind.find(|c: char| !c.is_ascii_digit()).unwrap_or(kind.len()));
            let text = match kind {
                "" | "C" | "A" | "E" | "U8" | "U16" => in_quotes(quoted)?,
                "X" => Encoding::Ebcdic(Ebcdic::find(500)?).text(&in_quotes(quoted)?.parse::<Hex>().ok()?.0),
                _ => return None,
            };
            Some(text.repeat(if times.is_empty() { 1 } else { times.parse::<u8>().ok()?.into() }))
        };
        std::iter::from_fn(|| self.take(literal)).reduce(|all, more| all + more.as_str())
    }

    pub fn skip_all(&mut self) {
        self.words.iter_mut().for_each(|word| word.1 = true);
    }

    /// Lists the words that nothing took.
    pub fn finish(self, out: &mut RuleFile) {
        for run in self.words.split(|word| word.1).filter(|run| !run.is_empty()) {
            let words = run.iter().map(|word| &*word.0).collect::<Vec<_>>().join(" ");
            let place = if self.words[0].1 { format!(" of {}", self.words[0].0) } else { String::new() };
            out.remark(self.line, format!("{words}{place} is left out"));
        }
    }
}
