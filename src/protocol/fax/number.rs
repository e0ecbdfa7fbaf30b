//! Fax numbers as people write them.

use std::fmt;
use std::str::FromStr;

use crate::model::schema::schema_is;
use crate::model::spelled::spelled;

/// From the shortest numbers in use to E.164's fifteen digits after the longest international prefix.
const DIGITS: std::ops::RangeInclusive<usize> = 6..=19;

/// Digits, perhaps after a `+`. A modem takes other characters for commands, so none gets this far.
#[derive(Debug, Clone, PartialEq)]
pub struct FaxNumber(String);

impl FromStr for FaxNumber {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = |why: &str| Err(format!("{text:?} is not a fax number: {why}"));
        let is_gap = |c: char| !c.is_control() && (c.is_whitespace() || "-./\u{2010}\u{2011}\u{2013}".contains(c));
        let mut number = text.trim().replace(is_gap, "");
        // After a country code, "(0)" is the digit that only callers inside the country dial.
        if let Some(at) = number.find("(0)").filter(|&at| at > 0) {
            number.replace_range(at..at + 3, "");
        }
        number.retain(|c| c != '(' && c != ')');
        let digits = number.strip_prefix('+').unwrap_or(&number);
        match digits.chars().find(|c| !c.is_ascii_digit()) {
            Some(odd) => wrong(&format!("it has {odd:?} among its digits")),
            None if digits.len() < *DIGITS.start() => wrong("it is too short"),
            None if digits.len() > *DIGITS.end() => wrong("it is too long"),
            None if number.starts_with("+0") => wrong("no country code starts with 0"),
            None => Ok(Self(number)),
        }
    }
}

impl fmt::Display for FaxNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

spelled!(FaxNumber);

/// The start of a number.
#[derive(Debug, Clone, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Digits(pub String);

impl TryFrom<String> for Digits {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits = text.replace([' ', '-'], "");
        match digits.strip_prefix('+').unwrap_or(&digits).chars().all(|c| c.is_ascii_digit()) {
            true => Ok(Self(digits)),
            false => Err(format!("{text:?} is not a prefix: write digits, perhaps after a +")),
        }
    }
}

schema_is!(Digits: { "title": "digits in quotes", "type": "string" });

/// How numbers are dialled in one country.
pub struct Numbering {
    country: u16,
    trunk: String,
    international: String,
}

impl Numbering {
    pub fn new(country: u16, trunk: Option<&Digits>, international: Option<&Digits>) -> Self {
        let usual = match country {
            1 => ("1", "011"),
            7 => ("8", "810"),
            // Italy's leading zero is part of the number.
            39 => ("", "00"),
            61 => ("0", "0011"),
            81 => ("0", "010"),
            _ => ("0", "00"),
        };
        let or = |given: Option<&Digits>, usual: &str| given.map_or(usual, |given| &given.0).to_owned();
        Self { country, trunk: or(trunk, usual.0), international: or(international, usual.1) }
    }

    /// Whether a spreadsheet may have dropped either its `+` or its leading zero.
    pub fn is_ambiguous(&self, digits: &str) -> bool {
        self.trunk == "0" && digits.starts_with(&self.country.to_string())
    }

    /// A number, or the start of one, as E.164 writes it.
    pub fn whole(&self, digits: &str) -> String {
        let dialled_abroad = || digits.strip_prefix(&self.international).filter(|_| !self.international.is_empty());
        match digits.strip_prefix('+').or_else(dialled_abroad) {
            Some(rest) => match rest.strip_prefix(&format!("{}0", self.country)).filter(|_| self.trunk == "0") {
                Some(national) => format!("+{}{national}", self.country),
                None => format!("+{rest}"),
            },
            None => format!("+{}{}", self.country, digits.strip_prefix(&self.trunk).unwrap_or(digits)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_the_same_however_it_is_written() {
        for (country, whole, forms) in [
            (44, "+442079460123", ["020 7946 0123", "+44 (0)20 7946-0123", "0044 020 7946 0123"]),
            (1, "+12025550123", ["(202) 555-0123", "1.202.555.0123", "011 1 202 555 0123"]),
            (39, "+390612345678", ["06 12345678", "+39 06 1234 5678", "0039 06/12345678"]),
        ] {
            let numbering = Numbering::new(country, None, None);
            forms.iter().for_each(|form| assert_eq!(numbering.whole(&form.parse::<FaxNumber>().unwrap().0), whole));
        }
    }

    #[test]
    fn nothing_but_digits_reaches_a_modem() {
        for wrong in ["", "911", "555 0123 x12", "5550123,,9", "5550123\r\nATH", "555+0123456", "+0123456789"] {
            assert!(wrong.parse::<FaxNumber>().is_err(), "{wrong:?}");
        }
    }
}
