//! Words: how pages are cut into them for the index, and how a search's phrases are found on a page.

use unicode_normalization::UnicodeNormalization;
use unicode_width::UnicodeWidthChar;

use crate::model::page::Page;
use crate::model::problem::Problem;

/// Runs of letters and digits, in lower case. East Asian text has no blanks, so there each character is a word.
fn push_words(text: &str, out: &mut String) {
    let folded: String =
        if text.is_ascii() { text.to_ascii_lowercase() } else { text.nfkc().flat_map(char::to_lowercase).collect() };
    for c in folded.chars().chain([' ']) {
        let stands_alone = !c.is_ascii() && c.width() == Some(2);
        if (stands_alone || !c.is_alphanumeric()) && !out.is_empty() && !out.ends_with(' ') {
            out.push(' ');
        }
        if c.is_alphanumeric() {
            out.push(c);
            out.extend(stands_alone.then_some(' '));
        }
    }
}

pub fn words_of(page: &Page) -> String {
    let mut words = String::new();
    for line in page.lines() {
        if line.is_plain() && line.is_ascii() {
            let folded = line
                .columns()
                .iter()
                .map(|&c| if c.is_ascii_alphanumeric() { (c as u8).to_ascii_lowercase() } else { b' ' });
            words.push_str(str::from_utf8(&folded.collect::<Vec<_>>()).unwrap_or_default());
            words.push(' ');
        } else {
            push_words(&line.text(), &mut words);
        }
    }
    words
}

/// Words that must follow each other on one line.
pub struct Phrase {
    pub words: Vec<String>,
    /// The last only has to start a word.
    pub is_prefix: bool,
}

impl Phrase {
    /// Blanks part phrases, except between double quotes. A `*` at the end of one makes it a prefix.
    pub fn parse_all(query: &str) -> Result<Vec<Self>, Problem> {
        let query = query.replace("\"*", "*\"");
        let parts = query
            .split('"')
            .enumerate()
            .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let phrase = |text: &str| {
            let mut words = String::new();
            push_words(text, &mut words);
            Self {
                words: words.split_whitespace().map(str::to_owned).collect(),
                is_prefix: text.trim_end().ends_with('*'),
            }
        };
        let phrases: Vec<Self> = parts.map(phrase).filter(|phrase| !phrase.words.is_empty()).collect();
        if phrases.is_empty() { Err(Problem::new("the text has no letter or digit to look for")) } else { Ok(phrases) }
    }

    pub fn is_in(&self, line: &str) -> bool {
        let mut words = " ".to_owned();
        push_words(line, &mut words);
        words.contains(&format!(" {}{}", self.words.join(" "), if self.is_prefix { "" } else { " " }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn phrases_and_prefixes_are_found_in_any_case_and_script() {
        let found = |query| {
            Phrase::parse_all(query)
                .unwrap()
                .iter()
                .all(|phrase| phrase.is_in("Alder  BIRCH Ltd, 1,250.00 請求書ﾃｽﾄ Zürich"))
        };
        assert!(
            [
                "birch alder",
                "\"alder birch\"",
                "ald*",
                "\"birch l*\"",
                "\"birch l\"*",
                "1,250.00",
                "請求",
                "テスト",
                "ZÜRICH"
            ]
            .into_iter()
            .all(found)
        );
        assert!(!["ald", "\"birch alder\"", "求請", "birch oak", "1,250.01"].into_iter().any(found));
    }
}
