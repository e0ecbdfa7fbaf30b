//! Printed text to typed values. What could be read two ways is refused, never guessed.

use jiff::civil::Date;
use rust_decimal::Decimal;

use crate::model::condition::{Type, Value};

#[derive(Debug, Clone)]
pub enum Parser {
    Text,
    /// With the decimal separator, if it is stated.
    Integer(Option<char>),
    Decimal(Option<char>),
    Date(DateFormat),
}

impl Parser {
    pub fn kind(&self) -> Type {
        match self {
            Self::Text => Type::Text,
            Self::Integer(_) => Type::Integer,
            Self::Decimal(_) => Type::Decimal,
            Self::Date(_) => Type::Date,
        }
    }

    /// Text that this reads as the value whose plain form is `plain`, if there is any.
    pub fn spell(&self, plain: &str) -> Option<String> {
        let text = match self {
            Self::Text | Self::Integer(_) => return Some(plain.to_owned()),
            Self::Decimal(separator) => {
                let number = Decimal::from_str_exact(plain).ok()?;
                // After a leading zero, a separator cannot be taken for that of thousands.
                let text = format!("{}0{}", if number.is_sign_negative() { "-" } else { "" }, number.abs());
                text.replace('.', &separator.unwrap_or('.').to_string())
            }
            Self::Date(format) => format.spell(plain.parse().ok()?),
        };
        (self.parse(&text).ok()?.to_string() == plain).then_some(text)
    }

    /// The error completes "the text is not …".
    pub fn parse(&self, text: &str) -> Result<Value, String> {
        match self {
            Self::Text => Ok(Value::Text(text.to_owned())),
            Self::Integer(separator) => {
                let whole = number(text, *separator, true).ok().filter(|number| number.fract().is_zero());
                whole
                    .and_then(|number| number.try_into().ok())
                    .map(Value::Integer)
                    .ok_or_else(|| "a whole number".into())
            }
            Self::Decimal(separator) => number(text, *separator, false).map(Value::Decimal).map_err(str::to_owned),
            Self::Date(format) => {
                let hint = if format.others.is_empty() { "" } else { "; state its format, such as \"DD.MM.YYYY\"" };
                let date = std::iter::once(format).chain(&format.others).find_map(|format| format.parse(text));
                date.map(Value::Date).ok_or_else(|| format!("a date in the format {}{hint}", format.text))
            }
        }
    }
}

const CURRENCIES: [&str; 23] = [
    "usd", "eur", "gbp", "chf", "jpy", "cad", "aud", "nzd", "sek", "nok", "dkk", "pln", "czk", "inr", "cny", "brl",
    "zar", "kr.", "kr", "fr.", "rs.", "r$", "zł",
];

/// In lower case, and with the full-width digits and signs of East Asian text as ASCII.
fn plain(text: &str) -> String {
    let narrow = |c: char| if matches!(c, '！'..='～') { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    text.chars().map(narrow).flat_map(char::to_lowercase).collect()
}

fn number(text: &str, stated: Option<char>, whole: bool) -> Result<Decimal, &'static str> {
    const WRONG: &str = "a number";
    let lower = CURRENCIES.iter().fold(plain(text), |text, code| text.replacen(code, "", 1));
    let is_digit = |c: char| c.is_ascii_digit();
    let (first, end) = (lower.find(is_digit).ok_or(WRONG)?, lower.rfind(is_digit).ok_or(WRONG)? + 1);
    let first = first - usize::from(lower[..first].ends_with(['.', ',']));
    // Stars fill the blanks before an amount on a cheque.
    let signs: String = [&lower[..first], &lower[end..]]
        .concat()
        .chars()
        .filter(|c| !c.is_whitespace() && !"$€£¥￥₹₩¢¤円*".contains(*c))
        .collect();
    let negative = match signs.as_str() {
        "" | "+" | "dr" | "db" => false,
        "-" | "−" | "–" | "cr" | "()" | "<>" => true,
        _ => return Err(WRONG),
    };

    let digits = &lower[first..end];
    let last = digits.rfind(['.', ',']).map(|at| (char::from(digits.as_bytes()[at]), at));
    let separator = match (stated, last) {
        (Some(stated), _) => Some(stated),
        (None, None) => None,
        (None, Some((mark, _))) if digits.matches(mark).count() > 1 => None,
        (None, Some((mark, at))) if digits.len() - at != 4 || at > 3 || at == 0 || digits.starts_with('0') => {
            Some(mark)
        }
        (None, _) if whole => None,
        (None, _) => {
            return Err("clear: its separator could mark thousands or decimals; state decimal = \".\" or \",\"");
        }
    };
    let (integer, fraction) = separator.and_then(|mark| digits.split_once(mark)).unwrap_or((digits, ""));
    let groups: Vec<&str> = integer.split(['.', ',', '\'', '’', ' ', '\u{a0}', '\u{202f}']).collect();
    // Indian amounts have groups of two before the last.
    let grouped = groups.len() == 1
        || (1..=3).contains(&groups[0].len())
            && groups[groups.len() - 1].len() == 3
            && groups[1..].iter().all(|group| matches!(group.len(), 2 | 3));
    let plain = format!("0{}{}{fraction}", groups.concat(), if fraction.is_empty() { "" } else { "." });
    let sound = grouped && fraction.chars().all(is_digit) && groups.concat().chars().all(is_digit);
    let number = Decimal::from_str_exact(&plain).ok().filter(|_| sound).ok_or(WRONG)?;
    Ok(if negative && !number.is_zero() { -number } else { number })
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Part {
    Year,
    ShortYear,
    Month,
    MonthName,
    Day,
    DayOfYear,
    Literal(char),
}

const PARTS: [(&str, Part); 20] = [
    ("YYYY", Part::Year),
    ("CCYY", Part::Year),
    ("YY", Part::ShortYear),
    ("MONTH", Part::MonthName),
    ("MMMM", Part::MonthName),
    ("MMM", Part::MonthName),
    ("MON", Part::MonthName),
    ("MM", Part::Month),
    ("M", Part::Month),
    ("DDD", Part::DayOfYear),
    ("DD", Part::Day),
    ("D", Part::Day),
    ("%Y", Part::Year),
    ("%y", Part::ShortYear),
    ("%m", Part::Month),
    ("%b", Part::MonthName),
    ("%B", Part::MonthName),
    ("%d", Part::Day),
    ("%e", Part::Day),
    ("%j", Part::DayOfYear),
];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Debug, Clone)]
pub struct DateFormat {
    text: String,
    parts: Vec<Part>,
    /// A two-digit year below this is in the 2000s.
    pivot: u8,
    /// More spellings that it takes.
    others: Vec<Self>,
}

impl DateFormat {
    pub fn new(text: &str, pivot: u8) -> Result<Self, String> {
        let (mut parts, pattern) = (Vec::new(), if text.contains('%') { text.to_owned() } else { text.to_uppercase() });
        let mut rest = pattern.as_str();
        while let Some(c) = rest.chars().next() {
            let known =
                PARTS.iter().find(|(name, _)| rest.starts_with(name) && name.starts_with('%') == text.contains('%'));
            parts.push(known.map_or(Part::Literal(c), |known| known.1));
            rest = &rest[known.map_or(c.len_utf8(), |known| known.0.len())..];
        }
        let has = |wanted: &[Part]| parts.iter().filter(|part| wanted.contains(part)).count() == 1;
        let complete = has(&[Part::Year, Part::ShortYear]) && has(&[Part::Month, Part::MonthName, Part::DayOfYear]);
        let format = Self { text: text.to_owned(), parts, pivot, others: Vec::new() };
        complete.then_some(format).ok_or_else(|| {
            "a date's format needs a year (YYYY or YY), and a month (MM or MON) or a day of the year (DDD)".into()
        })
    }

    /// That of a field which states none: every spelling that can be read in only one way.
    pub fn unstated() -> Self {
        let known = |text| Self::new(text, 0).expect("a complete format");
        let others =
            ["YYYY/MM/DD", "YYYY.MM.DD", "YYYY年MM月DD日", "DD MON YYYY", "DD-MON-YYYY", "MON DD, YYYY", "MON DD YYYY"];
        Self { others: others.map(known).into(), ..known("YYYY-MM-DD") }
    }

    fn spell(&self, date: Date) -> String {
        let spell = |part: &Part| match part {
            Part::Year => format!("{:04}", date.year()),
            Part::ShortYear => format!("{:02}", date.year() % 100),
            Part::Month => format!("{:02}", date.month()),
            Part::MonthName => MONTHS[date.month() as usize - 1].to_owned(),
            Part::Day => format!("{:02}", date.day()),
            Part::DayOfYear => format!("{:03}", date.day_of_year()),
            Part::Literal(c) => c.to_string(),
        };
        self.parts.iter().map(spell).collect()
    }

    fn parse(&self, text: &str) -> Option<Date> {
        let lower = plain(text);
        let (mut rest, mut year, mut month, mut day, mut day_of_year) = (lower.as_str(), 0, 1, 1, None);
        for (index, &part) in self.parts.iter().enumerate() {
            rest = rest.trim_start();
            // Between separators a number may lose its leading zero; among other digits it may not.
            let is_loose = |part: Option<&Part>| matches!(part, None | Some(Part::Literal(_) | Part::MonthName));
            let loose = is_loose(self.parts.get(index + 1))
                && is_loose(index.checked_sub(1).and_then(|before| self.parts.get(before)));
            let mut digits = |most: usize, loose: bool| {
                let length = rest.bytes().take(most).take_while(u8::is_ascii_digit).count();
                let (number, after) = rest.split_at(length);
                rest = after;
                number.parse::<i16>().ok().filter(|_| loose || length == most)
            };
            match part {
                Part::Year => year = digits(4, false)?,
                Part::ShortYear => {
                    year = digits(2, false).map(|year| year + if year < self.pivot.into() { 2000 } else { 1900 })?
                }
                Part::Month => month = digits(2, loose)?,
                Part::Day => day = digits(2, loose)?,
                Part::DayOfYear => day_of_year = Some(digits(3, loose)?),
                Part::MonthName => {
                    let name;
                    (name, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
                    month = MONTHS.iter().position(|month| name.len() >= 3 && month.starts_with(name))? as i16 + 1;
                    if self.parts.get(index + 1) != Some(&Part::Literal('.')) {
                        rest = rest.strip_prefix('.').unwrap_or(rest);
                    }
                }
                Part::Literal(' ') => {}
                Part::Literal(c) => rest = rest.strip_prefix(&c.to_lowercase().to_string())?,
            }
        }
        let date = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok().filter(|_| rest.is_empty())?;
        day_of_year.map_or(Some(date), |day| date.with().day_of_year(day).build().ok())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(parser: &Parser, text: &str) -> Option<String> {
        parser.parse(text).ok().map(|value| value.to_string())
    }

    #[test]
    fn amounts_are_read_exactly_as_reports_print_them() {
        for (text, expected) in [
            ("1,234.50", "1234.50"),
            ("1.234,50-", "-1234.50"),
            ("$**1,234,567.00 CR", "-1234567.00"),
            ("(€ 12,5)", "-12.5"),
            ("- 1'000.05 CHF", "-1000.05"),
            ("1 234,00", "1234.00"),
            ("12,34,567.10DR", "1234567.10"),
            (".75", "0.75"),
            ("－１，２３４．５０", "-1234.50"),
            ("0.125", "0.125"),
            ("0.00-", "0.00"),
            ("12345678901234567890.12", "12345678901234567890.12"),
        ] {
            assert_eq!(read(&Parser::Decimal(None), text).as_deref(), Some(expected), "{text}");
        }
        for text in ["1,234", "N/A", "1,23.4", "12 34", "--1", "1O0.00", "1.2.3", "(5", "1e5"] {
            assert_eq!(read(&Parser::Decimal(None), text), None, "{text}");
        }
        assert_eq!(read(&Parser::Decimal(Some(',')), "1,234").unwrap(), "1.234");
        assert_eq!(read(&Parser::Decimal(Some(',')), "12.50"), None);
        assert_eq!(
            ["1,234", "007-", "1.50"].map(|text| read(&Parser::Integer(None), text)),
            [Some("1234".into()), Some("-7".into()), None]
        );
    }

    #[test]
    fn dates_follow_their_format() {
        for (format, text, expected) in [
            ("MM/DD/YY", "3/ 1/69", Some("2069-03-01")),
            ("%m/%d/%y", "03/31/70", Some("1970-03-31")),
            ("DDMONYYYY", "05mAr2026", Some("2026-03-05")),
            ("Month D, YYYY", "SEPT. 5, 2026", Some("2026-09-05")),
            ("YY.DDD", "24.366", Some("2024-12-31")),
            ("YYYYDDD", "2026366", None),
            ("YYMMDD", "26331", None),
            ("DD.MM.YYYY", "31.02.2026", None),
            ("MM/DD/YY", "03/31/2026", None),
            ("MON YYYY", "March 2026", Some("2026-03-01")),
        ] {
            assert_eq!(read(&Parser::Date(DateFormat::new(format, 70).unwrap()), text).as_deref(), expected, "{text}");
        }
    }

    #[test]
    fn without_a_format_a_date_is_taken_only_if_it_is_clear() {
        let parser = Parser::Date(DateFormat::unstated());
        for text in ["2026-03-05", "2026/3/5", "5 March 2026", "05-MAR-2026", "Mar 5, 2026", "２０２６年３月５日"]
        {
            assert_eq!(read(&parser, text).as_deref(), Some("2026-03-05"), "{text}");
        }
        for text in ["05/03/2026", "05.03.2026", "05-MAR-26", "46086", "MAR 2026"] {
            assert!(parser.parse(text).unwrap_err().contains("state its format"), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(1024))]

        #[test]
        fn no_text_panics(text in "[-0-9., ()€CRmaré/]{0,40}") {
            for parser in [Parser::Decimal(None), Parser::Integer(Some(',')), Parser::Date(DateFormat::new("D MON YY", 70).unwrap())] {
                drop(parser.parse(&text));
            }
        }
    }
}
