//! Lengths of time, sizes and bytes, as people write them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use jiff::civil::{self, Date};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use crate::model::spelled::spelled;

/// Splits "30s" or "30 s" into its number and its unit.
fn number_and_unit(text: &str) -> Option<(u64, String)> {
    let text = text.trim();
    let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
    Some((text[..digits].parse().ok()?, text[digits..].trim().to_lowercase()))
}

/// A length of time. Months and years follow the calendar.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Period {
    Exact(Duration),
    Months(u32),
    Forever,
}

const DAY: u64 = 86_400;
const MILLISECONDS: [(&str, u64); 7] =
    [("w", 7_000 * DAY), ("d", 1_000 * DAY), ("h", 3_600_000), ("min", 60_000), ("m", 60_000), ("s", 1_000), ("ms", 1)];

impl Period {
    pub const fn seconds(seconds: u64) -> Self {
        Self::Exact(Duration::from_secs(seconds))
    }

    pub const fn days(days: u64) -> Self {
        Self::seconds(days * DAY)
    }

    /// For timers, where a month of 31 days and a year for "forever" are near enough.
    pub fn duration(self) -> Duration {
        match self {
            Self::Exact(duration) => duration,
            Self::Months(months) => Duration::from_secs(u64::from(months) * 31 * DAY),
            Self::Forever => Duration::from_secs(365 * DAY),
        }
    }

    /// When the period ends, if it ever does.
    pub fn after(self, start: Timestamp) -> Option<Timestamp> {
        match self {
            Self::Exact(duration) => start.checked_add(duration).ok(),
            Self::Months(_) => {
                Some(start.to_zoned_datetime(TimeZone::UTC).checked_add(self.whole_days()?).ok()?.timestamp())
            }
            Self::Forever => None,
        }
    }

    /// When the period began, if it ends at `end`.
    pub fn before(self, end: Timestamp) -> Timestamp {
        let start = match self {
            Self::Exact(duration) => end.checked_sub(duration).ok(),
            _ => self
                .whole_days()
                .and_then(|span| Some(end.to_zoned_datetime(TimeZone::UTC).checked_sub(span).ok()?.timestamp())),
        };
        start.unwrap_or(Timestamp::MIN)
    }

    /// The period as a step between dates, unless it has a part of a day.
    pub fn whole_days(self) -> Option<Span> {
        match self {
            Self::Exact(duration) if duration.as_millis().is_multiple_of(u128::from(DAY) * 1000) => {
                Span::new().try_days(i64::try_from(duration.as_secs() / DAY).ok()?).ok()
            }
            Self::Months(months) => Span::new().try_months(months).ok(),
            _ => None,
        }
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("forever") {
            return Ok(Self::Forever);
        }
        let parse = || {
            let (count, unit) = number_and_unit(text).filter(|(count, _)| *count <= 1_000_000_000)?;
            match unit.as_str() {
                "y" => u32::try_from(count * 12).ok().map(Self::Months),
                "mo" => u32::try_from(count).ok().map(Self::Months),
                _ => MILLISECONDS
                    .iter()
                    .find(|(name, _)| *name == unit)
                    .map(|(_, ms)| Self::Exact(Duration::from_millis(count * ms))),
            }
        };
        parse().ok_or_else(|| {
            format!("{text:?} is not a length of time: write a whole number and s, m, h, d, w, mo or y, as in \"30s\"")
        })
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exact(duration) => {
                let ms = duration.as_millis() as u64;
                let (name, size) =
                    MILLISECONDS[1..].iter().find(|(_, size)| ms.is_multiple_of(*size)).unwrap_or(&("ms", 1));
                write!(f, "{}{name}", ms / size)
            }
            Self::Months(months) if months.is_multiple_of(12) => write!(f, "{}y", months / 12),
            Self::Months(months) => write!(f, "{months}mo"),
            Self::Forever => f.write_str("forever"),
        }
    }
}

spelled!(Period);

/// A number of bytes. KB, MB, GB and TB are powers of 1,024.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Size(pub u64);

const SIZE_UNITS: [&str; 5] = ["B", "KB", "MB", "GB", "TB"];

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let (count, unit) = number_and_unit(text)?;
            let power = SIZE_UNITS.iter().position(|name| name.eq_ignore_ascii_case(&unit.replace("ib", "b")))?;
            count.checked_mul(1 << (10 * power)).map(Self)
        };
        parse().ok_or_else(|| {
            format!("{text:?} is not a size: write a whole number and B, KB, MB, GB or TB, as in \"64KB\"")
        })
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.trailing_zeros() as usize / 10).min(SIZE_UNITS.len() - 1);
        write!(f, "{}{}", self.0 >> (10 * power), SIZE_UNITS[power])
    }
}

spelled!(Size);

/// Bytes, written as pairs of hexadecimal digits.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct Hex(pub Vec<u8>);

impl FromStr for Hex {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let digits: Option<Vec<u32>> = text.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len().is_multiple_of(2));
        let digits = digits.ok_or_else(|| format!("{text:?} is not bytes in hexadecimal, such as \"C5 D6 C6\""))?;
        Ok(Self(digits.chunks(2).map(|pair| (pair[0] << 4 | pair[1]) as u8).collect()))
    }
}

impl fmt::Display for Hex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

spelled!(Hex);

/// The date of a moment, in this machine's time zone.
pub fn local_date(moment: Timestamp) -> Date {
    moment.to_zoned_datetime(TimeZone::system()).date()
}

/// "1 page", "2 pages".
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match count.try_into().unwrap_or(0) {
        1 => format!("1 {noun}"),
        count if noun.ends_with("ry") => format!("{count} {}ies", noun.trim_end_matches('y')),
        count => format!("{count} {noun}s"),
    }
}

/// A moment as an operator gives it: a length of time from now, a time of day, or a date and a time.
#[derive(Clone, Copy)]
pub struct Time(pub Timestamp);

impl FromStr for Time {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (now, zone) = (Timestamp::now(), TimeZone::system());
        let next = |time: civil::Time| {
            let days = zone.to_datetime(now).date().series(jiff::Span::new().days(1)).take(2);
            days.filter_map(|day| zone.to_timestamp(day.to_datetime(time)).ok()).find(|&moment| moment > now)
        };
        (text.parse::<Period>().ok().and_then(|period| period.after(now)))
            .or_else(|| text.parse().ok())
            .or_else(|| zone.to_timestamp(text.parse::<civil::DateTime>().ok()?).ok())
            .or_else(|| next(civil::Time::strptime("%H:%M", text).ok()?))
            .map(Self)
            .ok_or_else(|| "write it as 2h, 18:30 or 2026-04-01T06:00".into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn years_follow_the_calendar() {
        let end = "7y".parse::<Period>().unwrap().after("2024-02-29T12:00:00Z".parse().unwrap());
        assert_eq!(end.unwrap().to_string(), "2031-02-28T12:00:00Z");
    }

    #[test]
    fn periods_and_sizes_read_back_as_written() {
        for text in ["250ms", "30s", "5min", "2h", "14d", "6mo", "7y", "forever"] {
            assert_eq!(text.parse::<Period>().unwrap().to_string(), text);
        }
        assert_eq!("2 MiB".parse(), Ok(Size(2 << 20)));
        assert_eq!(Size(3 << 30).to_string(), "3GB");
        for wrong in ["", "7", "-1d", "1.5h", "99999999999999999999y"] {
            assert!(wrong.parse::<Period>().is_err() && wrong.parse::<Size>().is_err(), "{wrong}");
        }
    }
}
