//! Values that a reader must not see, and where they stand in a text however they are punctuated.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use rust_decimal::Decimal;
use unicode_width::UnicodeWidthChar;

use super::Fields;
use crate::model::codepage::is_mark;
use crate::model::condition::{Fact, Value};
use crate::model::page::MASK;

/// With this many letters and digits, a value is not met by chance, so its punctuation need not agree.
const LONG: usize = 6;
/// With this many characters, a number is known also where a label touches it, as in `PIN1234`.
const DISTINCT: usize = 4;
const DATE_FORMS: [&str; 5] = ["%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y", "%d%b%Y"];

type ByLength = BTreeMap<usize, HashSet<Vec<char>>>;

#[derive(Default)]
pub struct Secrets {
    short: ByLength,
    /// Only their letters and digits.
    long: ByLength,
}

/// The value of a decimal digit of any script. Unicode has each script's ten in a row, from zero.
fn digit_value(c: char) -> Option<u32> {
    static DIGIT: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\d").expect("the pattern is valid"));
    let is_digit = |code: &u32| char::from_u32(*code).is_some_and(|c| DIGIT.is_match(c.encode_utf8(&mut [0; 4])));
    let in_a_row = (0..=u32::from(c)).rev().take_while(is_digit).count() as u32;
    in_a_row.checked_sub(1).map(|before| before % 10)
}

/// The usual form of a character: ASCII for a digit of any script, and for a full-width letter or sign.
fn plain(c: char) -> char {
    match c {
        _ if c.is_ascii() => c,
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        // The Arabic decimal and thousands separators.
        '\u{66b}' => '.',
        '\u{66c}' => ',',
        _ if c.is_numeric() => digit_value(c).and_then(|value| char::from_digit(value, 10)).unwrap_or(c),
        _ => c,
    }
}

/// The characters that `keep` lets pass, in lower case and with one blank for many, and where each was.
fn folded(text: &[char], keep: impl Fn(char) -> bool) -> (Vec<char>, Vec<usize>) {
    let (mut kept, mut places) = (Vec::new(), Vec::new());
    for (place, &c) in text.iter().enumerate().filter(|&(_, &c)| keep(c) && !is_mark(c)) {
        let c = plain(c);
        let c = if c.is_whitespace() || c == '_' { ' ' } else { c.to_lowercase().next().unwrap_or(c) };
        if c != ' ' || kept.last() != Some(&' ') {
            kept.push(c);
            places.push(place);
        }
    }
    (kept, places)
}

fn is_digit(c: char) -> bool {
    plain(c).is_ascii_digit()
}

/// Whether a word or a number goes on from the character `edge` of `found` through those `beyond` it.
fn goes_on<'a>(found: &[char], edge: char, mut beyond: impl Iterator<Item = &'a char>) -> bool {
    let Some(&next) = beyond.next() else { return false };
    if matches!(plain(next), '.' | ',') {
        return is_digit(edge) && beyond.next().is_some_and(|&c| is_digit(c)) && !is_dotted_code(found);
    }
    if is_digit(edge) && is_digit(next) {
        return true;
    }
    if is_digit(edge) != is_digit(next) && found.len() >= DISTINCT {
        return false;
    }
    // Scripts of wide characters have no blanks between their words.
    let is_of_a_word = |c: char| c.is_alphanumeric() && c.width() != Some(2);
    is_of_a_word(edge) && is_of_a_word(next)
}

/// Whether it is grouped as no amount is, like `123.45.6789`.
fn is_dotted_code(found: &[char]) -> bool {
    let groups: Vec<&[char]> = found.split(|&c| plain(c) == '.').collect();
    let are_numbers = groups.iter().all(|group| group.iter().all(|&c| is_digit(c)));
    are_numbers && groups.len() >= 3 && groups[1..groups.len() - 1].iter().any(|group| group.len() != 3)
}

impl Secrets {
    /// The values of the fields that `names` has in lower case.
    pub fn among(fields: &Fields, names: &[String]) -> Self {
        let mut secrets = Self::default();
        let named = fields.iter().filter(|(name, _)| names.contains(&name.to_lowercase()));
        named.flat_map(|(_, fact)| fact.values()).for_each(|value| secrets.add_value(value));
        secrets
    }

    pub(super) fn add_value(&mut self, value: &Value) {
        self.add(value.to_string().trim_start_matches('-'));
        match value {
            Value::Date(date) => DATE_FORMS.iter().for_each(|form| self.add(&date.strftime(form).to_string())),
            Value::Decimal(number) => self.add_amount(*number),
            Value::Integer(number) => self.add_amount((*number).into()),
            Value::Text(_) => {}
        }
    }

    fn add_amount(&mut self, amount: Decimal) {
        let amount = amount.abs().normalize();
        if amount.scale() <= 2 {
            self.add(&format!("{amount:.2}"));
        }
    }

    pub(super) fn add(&mut self, text: &str) {
        let text: Vec<char> = text.trim().chars().collect();
        let (key, set) = match folded(&text, char::is_alphanumeric).0 {
            key if key.is_empty() => return,
            key if key.len() >= LONG => (key, &mut self.long),
            _ => (folded(&text, |_| true).0, &mut self.short),
        };
        set.entry(key.len()).or_default().insert(key);
    }

    pub(super) fn count(&self) -> usize {
        self.short.values().chain(self.long.values()).map(HashSet::len).sum()
    }

    /// The places may overlap.
    pub(super) fn find(&self, text: &[char]) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        for (keys, is_long) in [(&self.short, false), (&self.long, true)] {
            let (kept, places) = folded(text, |c| !is_long || c.is_alphanumeric());
            for (&length, keys) in keys {
                for (start, _) in kept.windows(length).enumerate().filter(|(_, window)| keys.contains(*window)) {
                    let (first, last) = (places[start], places[start + length - 1]);
                    // A long one is also known inside a longer word, but not when it is pieced together from parts of two.
                    let is_unbroken =
                        is_long && !text[first..last].iter().any(|&c| matches!(plain(c), ' ' | '.' | ','));
                    let own = &text[first..=last];
                    if is_unbroken
                        || !goes_on(own, text[first], text[..first].iter().rev())
                            && !goes_on(own, text[last], text[last + 1..].iter())
                    {
                        found.push(first..last + 1);
                    }
                }
            }
        }
        found
    }

    /// `text` without them, if it has any.
    pub fn masked(&self, text: &str) -> Option<String> {
        let mut text: Vec<char> = text.chars().collect();
        let found = self.find(&text);
        found.iter().for_each(|place| text[place.clone()].fill(MASK));
        (!found.is_empty()).then(|| text.into_iter().collect())
    }

    /// A field that is made of another must not give it away.
    pub fn masked_fact(&self, fact: &Fact) -> Fact {
        let masked = |value: &Value| self.masked(&value.to_string()).map_or_else(|| value.clone(), Value::Text);
        match fact {
            Fact::One(value) => Fact::One(masked(value)),
            Fact::List(values) => Fact::List(values.iter().map(masked).collect()),
            Fact::Range(low, high) => Fact::Range(masked(low), masked(high)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::condition::Type;

    #[test]
    fn a_value_is_found_however_it_is_punctuated_but_not_inside_other_numbers() {
        for (value, kind, text, expected) in [
            (
                "123-45-6789",
                Type::Text,
                "a 123456789 REF0123456789X 123 45 6789",
                "a ********* REF0*********X ***********",
            ),
            ("1234.5", Type::Decimal, "1,234.50 1.234,50 11,234.50", "******** ******** 11,234.50"),
            ("0.00", Type::Decimal, "1,000.00 0.00.", "1,000.00 ****."),
            ("123-45-6789", Type::Text, "ID123.45.6789 TIN123 45 6789X", "ID*********** TIN***********X"),
            (
                "123-45-6789",
                Type::Text,
                "１２３４５６７８９ ١٢٣-٤٥-٦٧٨٩ १२३ ४५ ६७८९",
                "********* *********** ***********",
            ),
            ("１２３４５６７８９", Type::Text, "1.123.45.6789,2 1,123.45 6789", "1.***********,2 1,123.45 6789"),
            ("AB1234", Type::Text, "ＡＢ－１２３４", "*******"),
            ("234.5", Type::Decimal, "USD234.50 USD1,234.50 １２３４．５０", "USD****** USD1,234.50 １２３４．５０"),
            ("12", Type::Text, "A12 12 １２ １２３", "A12 ** ** １２３"),
            ("Li", Type::Text, "Dear LI, Lisa", "Dear **, Lisa"),
            ("山田", Type::Text, "山田様", "**様"),
            ("1980-03-31", Type::Date, "31.03.1980 03/31/80 31-MAR-1980", "********** ******** ***********"),
        ] {
            let mut secrets = Secrets::default();
            secrets.add_value(&Value::parse(value, kind).unwrap());
            assert_eq!(secrets.masked(text).as_deref(), Some(expected));
        }
    }
}
