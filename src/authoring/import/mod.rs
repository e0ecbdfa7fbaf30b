//! Other systems' definitions to rules: text in, the text of a rule file and remarks out.
//!
//! The rules always load. Whatever they leave out or do differently has a remark with its line, and what cannot be
//! understood is an error, because a guess could send a page to the wrong reader. The text is not trusted.

mod acif;
mod npf;
mod operands;
mod ppfa;
mod printcap;
mod rule_file;
#[cfg(test)]
pub mod tests;

pub use acif::acif;
pub use npf::npf;
pub use ppfa::ppfa;
pub use printcap::printcap;

/// Something about a line of the input. As an error, it says why that line cannot be understood.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Remark {
    pub line: usize,
    pub text: String,
}

#[derive(Debug)]
pub struct Imported {
    pub rules: String,
    /// In the order of their lines.
    pub remarks: Vec<Remark>,
}

impl Remark {
    fn new(line: usize, text: impl Into<String>) -> Self {
        Self { line, text: text.into() }
    }
}

/// The text with a line feed after each line, however it left its host. Remarks count these lines.
pub fn in_lines(text: &str) -> String {
    const CARD: usize = 80;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = text.replace("\r\n", "\n").replace(['\r', '\u{85}'], "\n").replace('\u{a0}', " ");
    let characters: Vec<char> = text.chars().collect();
    // A binary transfer of fixed records has no line ends, but has the blanks that fill them.
    if !text.contains('\n') && characters.len().is_multiple_of(CARD) && text.contains("    ") {
        return characters.chunks(CARD).flat_map(|card| card.iter().chain(&['\n'])).collect();
    }
    text
}
