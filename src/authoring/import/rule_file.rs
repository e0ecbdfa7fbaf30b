//! Writing rules as a person would, with everything from the input escaped.

use std::collections::HashSet;
use std::fmt::Display;

use super::{Imported, Remark};
use crate::rules::Address;

/// Keys, each with its value as TOML writes it.
pub type Keys = Vec<(&'static str, String)>;

#[derive(Default)]
pub struct RuleFile {
    text: String,
    remarks: Vec<Remark>,
}

impl RuleFile {
    pub fn comment(&mut self, words: &str) {
        self.text += &format!("# {}\n", words.replace(char::is_control, " ").trim());
    }

    pub fn gap(&mut self) {
        self.text.push('\n');
    }

    pub fn section(&mut self, kind: &str, name: &str, keys: &Keys) {
        self.text += &format!("[{kind}.{}]\n", key(name));
        keys.iter().for_each(|(key, value)| self.set(key, value));
    }

    /// One more of a list of tables.
    pub fn item(&mut self, path: &str, keys: &Keys) {
        self.text += &format!("\n[[{path}]]\n");
        keys.iter().for_each(|(key, value)| self.set(key, value));
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn route(&mut self, when: &str, to: &[String]) {
        self.text += "[[route]]\n";
        self.set("when", string(when));
        self.set("to", list(to));
    }

    pub fn set(&mut self, key: &str, value: impl Display) {
        self.text += &format!("{key} = {value}\n");
    }

    pub fn remark(&mut self, line: usize, text: impl Into<String>) {
        self.remarks.push(Remark::new(line, text.into().replace(char::is_control, " ")));
    }

    pub fn finish(mut self) -> Imported {
        self.remarks.sort();
        self.remarks.dedup();
        Imported { rules: self.text, remarks: self.remarks }
    }
}

/// Gives each name once, whatever its case.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// The name nearest to `wanted` that is free, and that a condition can use.
    pub fn claim(&mut self, wanted: &str) -> String {
        let words: Vec<_> =
            wanted.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()).collect();
        let stem = words.join("_");
        let stem = if stem.starts_with(char::is_alphabetic) { stem } else { format!("n{stem}") };
        let (mut name, mut count) = (stem.clone(), 1);
        while !self.0.insert(name.to_lowercase()) {
            count += 1;
            name = format!("{stem}_{count}");
        }
        name
    }
}

pub fn string(text: &str) -> String {
    if text.contains(['\\', '"']) && !text.contains(|c: char| c == '\'' || c.is_control()) {
        return format!("'{text}'");
    }
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

pub fn key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    if is_bare { name.to_owned() } else { string(name) }
}

pub fn list(texts: &[String]) -> String {
    format!("[{}]", texts.iter().map(|text| string(text)).collect::<Vec<_>>().join(", "))
}

pub fn table(keys: &Keys) -> String {
    format!("{{ {} }}", keys.iter().map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join(", "))
}

/// Text within a condition.
pub fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// A printer's URL, if one can say exactly this.
pub fn lpd_url(host: &str, port: u16, queue: &str) -> Option<String> {
    let address = Address::Lpd { host: host.trim_matches(['[', ']']).to_owned(), port, queue: queue.to_owned() };
    let url = address.to_string();
    let url = if port == 515 { url.replacen(":515/", "/", 1) } else { url };
    (port != 0 && !host.is_empty() && url.parse() == Ok(address)).then_some(url)
}
