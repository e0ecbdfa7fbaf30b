//! The type that all of a field's values have, by the parsers that will read them.

use super::words::has_digit;
use crate::model::condition::Type;
use crate::split::{DateFormat, Parser};

#[derive(Default)]
pub struct Kind {
    /// `None` for text.
    pub of: Option<Type>,
    /// The keys that state it, each after a comma.
    pub keys: String,
    /// What the sample leaves open.
    pub doubt: Option<&'static str>,
    /// Dates, times and amounts, typed or not: they never say whose a page is.
    pub is_measure: bool,
}

/// A blank stands for any one separator.
const NUMERIC_DATES: [&str; 6] = ["YYYY MM DD", "MM DD YYYY", "DD MM YYYY", "MM DD YY", "DD MM YY", "YY MM DD"];
const NAMED_DATES: [&str; 9] = [
    "DD MON YYYY",
    "DD MON YY",
    "DD-MON-YYYY",
    "DD-MON-YY",
    "DD/MON/YYYY",
    "MON DD, YYYY",
    "MON DD YYYY",
    "MON YYYY",
    "MON-YYYY",
];
/// Only under a label that says "date", since these could be any numbers.
const BARE_DATES: [&str; 5] = ["YYYYMMDD", "MMDDYYYY", "DDMMYYYY", "YYYY.DDD", "YY.DDD"];

impl Kind {
    /// `is_count` is whether the label says that digits are a number, and not a name made of digits.
    pub fn of(values: &[&str], is_date: bool, is_count: bool) -> Self {
        let all = |test: &dyn Fn(&str) -> bool| !values.is_empty() && values.iter().all(|value| test(value));
        let parses = |parser: Parser| all(&|value| parser.parse(value).is_ok());
        let typed = |of, keys| Self { of: Some(of), keys, doubt: None, is_measure: true };

        let numeric = NUMERIC_DATES.iter().flat_map(|format| ["/", "-", "."].map(|mark| format.replace(' ', mark)));
        let others = NAMED_DATES.iter().chain(BARE_DATES.iter().filter(|_| is_date)).map(|&format| format.to_owned());
        let mut formats: Vec<_> = numeric.chain(others).collect();
        formats.retain(|format| DateFormat::new(format, 70).is_ok_and(|format| parses(Parser::Date(format))));
        // A short year comes first only if it can be nowhere else.
        if formats.len() > 1 {
            formats.retain(|format| !format.starts_with("YY") || format.starts_with("YYYY"));
        }
        match &formats[..] {
            [] => {}
            [format] => {
                let doubt =
                    (!format.contains("YYYY")).then_some("a year below 70 is read as 20YY; set pivot if it is not");
                return Self { doubt, ..typed(Type::Date, format!(", type = \"date\", format = \"{format}\"")) };
            }
            _ => {
                let doubt = "a date, but the day or the month could come first; add type = \"date\" and its format";
                return Self { doubt: Some(doubt), is_measure: true, ..Self::default() };
            }
        }
        for mark in ['.', ','] {
            let decimals =
                |value: &str| Some(value.rsplit_once(mark)?.1.bytes().take_while(u8::is_ascii_digit).count());
            let has_cents = values.iter().any(|value| matches!(decimals(value), Some(1 | 2)));
            if has_cents && parses(Parser::Decimal(Some(mark))) {
                return typed(Type::Decimal, format!(", type = \"decimal\", decimal = \"{mark}\""));
            }
        }
        if is_count && all(&|value| value == "0" || !value.starts_with('0')) && parses(Parser::Integer(None)) {
            return typed(Type::Integer, ", type = \"integer\"".into());
        }
        let is_moment = |value: &&&str| {
            let first = value.split(' ').next().unwrap_or_default();
            let short_parts =
                |mark| first.split(mark).filter(|part| part.len() < 3 && part.parse::<u8>().is_ok()).count();
            short_parts(':') >= 2 || short_parts('/') >= 2
        };
        let is_money = all(&|value| has_digit(value) && value.contains(|c| "$€£¥￥円".contains(c)));
        Self { is_measure: is_money || values.iter().filter(is_moment).count() * 2 > values.len(), ..Self::default() }
    }
}
