//! The LPR options of an options record.

use std::collections::BTreeMap;

use super::macros::Operand;
use crate::authoring::import::Remark;
use crate::authoring::import::operands::number;
use crate::authoring::import::rule_file::{Keys, RuleFile, string};

const WITH_A_VALUE: &str =
    "AT CLASS FILTER HOST INDENT JNUM JOB NAME PRINTER TITLE TOPMARGIN TRANSLATETABLE USER WIDTH XLATETABLE";

/// Our key for an option whose value is a word, if the value can stand there as it is.
fn key_of(option: &str, value: Option<&str>) -> Option<&'static str> {
    let value = value.filter(|value| value.chars().all(|c| c.is_alphanumeric() || "-_.#$@".contains(c)))?;
    match option {
        "CLASS" => Some("lpr.class"),
        "TITLE" => Some("lpr.title"),
        "USER" => Some("lpr.user"),
        "FILTER" if ["f", "l", "p", "r"].contains(&value) => Some("lpr.filter"),
        _ => None,
    }
}

/// The keys of our options, and those of our format.
pub fn lpr_options(given: Option<Operand>, out: &mut RuleFile) -> Result<(Keys, Keys), Remark> {
    // Unless it is told otherwise, LPR translates to text.
    let (mut output, mut copies, mut carriage, mut page_length) = ("text", None, None, None);
    let mut more = BTreeMap::new();
    if let Some(given) = &given {
        let mut words = given.value.split_whitespace();
        while let Some(word) = words.next().map(str::to_uppercase) {
            let mut count = |range| number(words.next().unwrap_or_default(), &word, range).map_err(|e| given.wrong(e));
            match word.as_str() {
                "BINARY" => output = "original",
                "NOBINARY" => output = "text",
                "COPIES" => copies = Some(count(1..=255)?),
                "CC" => carriage = Some("asa"),
                "NOCC" => carriage = Some("none"),
                "LINECOUNT" => page_length = Some(count(0..=9999)?),
                "NOLINECOUNT" => page_length = Some(0),
                "INDENT" => _ = more.insert("lpr.indent", count(0..=255)?.to_string()),
                "WIDTH" => _ = more.insert("lpr.width", count(1..=9999)?.to_string()),
                "BURST" | "NOBURST" => _ = more.insert("lpr.banner", (word == "BURST").to_string()),
                "CFFIRST" => {}
                _ if let Some(key) = key_of(&word, words.clone().next()) => {
                    _ = more.insert(key, string(words.next().unwrap_or_default()))
                }
                _ => {
                    // The value is not repeated, since that of JOB may hold a password.
                    if WITH_A_VALUE.split(' ').any(|option| option == word) {
                        words.next();
                    }
                    let name = word.split('=').next().unwrap_or_default();
                    out.remark(given.line, format!("the LPR option {name} is left out"));
                }
            }
        }
    }
    let (mut options, mut format) = (vec![("as", string(output))], Keys::new());
    options.extend(copies.map(|copies| ("copies", copies.to_string())));
    options.extend(more);
    format.extend(carriage.map(|carriage| ("carriage", string(carriage))));
    format.extend(page_length.map(|lines| ("page_length", lines.to_string())));
    Ok((options, format))
}
