//! Mistakes in what the user wrote: settings, rules, conditions and arguments.
//!
//! A problem says what is wrong, where, and what to do. A command that meets one exits with 2.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;
use serde::de::DeserializeOwned;

use crate::model::codepage;

#[derive(Debug, Clone)]
pub struct Problem {
    message: String,
    place: Option<Box<Place>>,
    hint: Option<String>,
}

#[derive(Debug, Clone)]
struct Place {
    origin: String,
    line: usize,
    column: usize,
    text: String,
    width: usize,
}

impl Problem {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, hint: None }
    }

    pub fn hint(mut self, hint: impl Into<Option<String>>) -> Self {
        self.hint = hint.into();
        self
    }

    /// Another message about the same place.
    pub fn reworded(self, message: impl Into<String>) -> Self {
        Self { message: message.into(), ..self }
    }

    /// Adds lines to the message.
    pub fn and(mut self, lines: &[String]) -> Self {
        lines.iter().for_each(|line| self.message += &format!("\n  {line}"));
        self
    }

    /// Points at `span` of `text`, which came from `origin`.
    pub fn at(mut self, origin: impl fmt::Display, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line = text[line_start..].lines().next().unwrap_or("");
        let end = text.floor_char_boundary(span.end.min(line_start + line.len()).max(start));
        self.place = Some(Box::new(Place {
            origin: origin.to_string(),
            line: text[..start].matches('\n').count() + 1,
            column: text[line_start..start].chars().count() + 1,
            text: line.replace('\t', " "),
            width: text[start..end].chars().count().max(1),
        }));
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Problems reach the log, so a line that may hold a secret is never quoted.
        static SECRET: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(?i)(pass|secret|token)\w*\s*=|://[^/\s]*:\S*@").expect("a valid pattern"));

        f.write_str(&self.message)?;
        let mut before_hint = "\n  ";
        if let Some(place) = &self.place {
            write!(f, "\n  {}:{}:{}", place.origin, place.line, place.column)?;
            if place.text.len() <= 240 && !SECRET.is_match(&place.text) {
                write!(f, "\n  {}\n  {}{}", place.text, " ".repeat(place.column - 1), "^".repeat(place.width))?;
                before_hint = " ";
            }
        }
        self.hint.iter().try_for_each(|hint| write!(f, "{before_hint}{hint}"))
    }
}

impl std::error::Error for Problem {}

/// Everything that is wrong with a set of files; never empty.
#[derive(Debug)]
pub struct Problems(pub Vec<Problem>);

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all: Vec<_> = self.0.iter().map(Problem::to_string).collect();
        f.write_str(&all.join("\n\nerror: "))
    }
}

impl std::error::Error for Problems {}

/// A hint for a name that is not among `known`: the closest one, or else the choices.
pub fn suggest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Option<String> {
    let known: Vec<S> = known.into_iter().collect();
    let known: Vec<&str> = known.iter().map(S::as_ref).collect::<BTreeSet<_>>().into_iter().collect();
    let distance = |other: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    let closest = known.iter().min_by_key(|other| distance(other))?;
    if distance(closest) <= name.len().div_ceil(3) {
        Some(format!("did you mean \"{closest}\"?"))
    } else {
        (known.len() <= 30).then(|| format!("choose from: {}", known.join(", ")))
    }
}

/// What serde expected, as one writes it in TOML.
fn in_words(expected: &str) -> &str {
    match expected {
        "a sequence" => "a list in [brackets], or a section in [[double brackets]]",
        "a string" | "path string" => "text in quotes",
        "a boolean" => "true or false",
        "a nonzero u8" => "a whole number from 1 to 255",
        "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number, without quotes",
        _ if expected.starts_with("a nonzero") => "a whole number from 1, without quotes",
        _ if expected == "a map" || expected.starts_with("struct ") => "a table, as in { key = value } or a [section]",
        _ => expected,
    }
}

/// A file that a person wrote, kept so that problems can quote it.
#[derive(Debug)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let bytes =
            std::fs::read(path).map_err(|error| Problem::new(format!("cannot read {}: {error}", path.display())))?;
        let text = codepage::saved_text(&bytes).map_err(|offset| {
            Problem::new("this file is not UTF-8")
                .at(path.display(), &String::from_utf8_lossy(&bytes), offset..offset)
                .hint("save it as UTF-8".to_owned())
        })?;
        let text = text.trim_end_matches('\x1a');
        // TOML has no bare carriage return, so one can only be a line end.
        let text = if text.contains('\n') { text.into() } else { text.replace('\r', "\n") };
        Ok(Self { path: path.to_owned(), text })
    }

    /// The absolute form of a path that this file names.
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        let joined = self.path.parent().unwrap_or(Path::new("")).join(path);
        std::path::absolute(&joined).unwrap_or(joined)
    }

    /// File and line.
    pub fn place(&self, offset: usize) -> String {
        format!(
            "{}:{}",
            self.path.file_name().unwrap_or_default().display(),
            self.text[..offset].matches('\n').count() + 1
        )
    }

    pub fn problem(&self, span: Range<usize>, message: impl Into<String>) -> Problem {
        Problem::new(message).at(self.path.display(), &self.text, span)
    }

    pub fn parse_toml<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        toml::from_str(&self.text).map_err(|error: toml::de::Error| {
            let (span, message) = (error.span().unwrap_or(0..0), error.message().trim_end());
            // serde quotes the wrong word and then every right one.
            let mut quoted = message.split('`').skip(1).step_by(2);
            let what = match message.split(" `").next() {
                Some("unknown field") => "unknown key",
                Some("unknown variant") => "unknown value",
                Some("missing field") => "missing key",
                _ => {
                    let expected = message.split_once(", expected ").filter(|_| message.starts_with("invalid "));
                    let line = self.text[self.text[..span.start].rfind('\n').map_or(0, |at| at + 1)..]
                        .lines()
                        .next()
                        .unwrap_or_default();
                    let pasted = line
                        .contains(['\u{a0}', '\u{200b}', '“', '”', '‘', '’'])
                        .then(|| "this line has a no-break space or a curly quote".to_owned());
                    let Some((found, expected)) = expected.filter(|(found, _)| !found.contains(" key")) else {
                        return self.problem(span, message).hint(pasted);
                    };
                    let found = found
                        .split_once(": ")
                        .map_or(found, |parts| parts.1)
                        .replace("map", "table")
                        .replace("sequence", "list");
                    return self
                        .problem(span, format!("this cannot be {found}"))
                        .hint(format!("write {}", in_words(expected)));
                }
            };
            let word = quoted.next().unwrap_or_default();
            self.problem(span, format!("{what} \"{word}\"")).hint(suggest(word, quoted))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Keys {
        #[serde(rename = "listen")]
        _listen: Option<String>,
    }

    fn complaint(text: &str) -> String {
        Source { path: "a.toml".into(), text: text.into() }.parse_toml::<Keys>().unwrap_err().to_string()
    }

    #[test]
    fn a_misspelt_key_is_shown_with_its_place_and_a_hint() {
        assert_eq!(
            complaint("\n lisen = 'x'\n"),
            "unknown key \"lisen\"\n  a.toml:2:2\n   lisen = 'x'\n   ^^^^^ did you mean \"listen\"?"
        );
    }

    #[test]
    fn a_line_with_a_secret_is_not_quoted() {
        for line in ["password = 'hunter2'", "url = 'smtp://me:hunter2@mail'"] {
            let said = complaint(line);
            assert!(said.contains("a.toml:1:1") && !said.contains("hunter2"), "{said}");
        }
    }
}
