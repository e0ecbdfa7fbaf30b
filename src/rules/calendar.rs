//! The days on which a schedule runs, and the moments that its times of day then are.

use std::collections::BTreeSet;
use std::str::FromStr;

use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use crate::model::schema::schema_is;
use crate::model::spelled;

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// No run of days off is longer.
const LONGEST_BREAK: usize = 31;
/// A calendar without a day in so many has none at all.
const HORIZON: usize = 800;

/// One entry of `days`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Day {
    /// From Monday, which is 0.
    OfWeek(i8),
    /// A month that is too short has it on its last day.
    OfMonth(i8),
    Working,
    FirstWorking,
    LastWorking,
}

impl FromStr for Day {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase();
        let of_week = WEEKDAYS.iter().position(|name| text.len() >= 3 && name.starts_with(&text));
        match (text.as_str(), of_week, text.parse()) {
            (_, Some(day), _) => Ok(Self::OfWeek(day as i8)),
            (_, _, Ok(day @ 1..=31)) => Ok(Self::OfMonth(day)),
            ("month_end", ..) => Ok(Self::OfMonth(31)),
            ("working", ..) => Ok(Self::Working),
            ("first_working", ..) => Ok(Self::FirstWorking),
            ("last_working", ..) => Ok(Self::LastWorking),
            _ => Err(format!(
                "{text:?} is no day; write mon to sun, 1 to 31, month_end, working, first_working or last_working"
            )),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holiday {
    /// `None` for every year.
    year: Option<i16>,
    month: i8,
    day: i8,
}

impl FromStr for Holiday {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let once = text.trim().parse().map(|date: Date| (Some(date.year()), date));
        let (year, date) = once
            .or_else(|_| format!("2024-{}", text.trim()).parse().map(|date| (None, date)))
            .map_err(|_| format!("{text:?} is no holiday; write 2026-04-03, or 12-25 for every year"))?;
        Ok(Self { year, month: date.month(), day: date.day() })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct TimeOfDay(pub Time);

impl FromStr for TimeOfDay {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let time = ["%H:%M", "%H:%M:%S"].iter().find_map(|format| Time::strptime(format, text.trim()).ok());
        time.map(Self).ok_or_else(|| format!("{text:?} is no time of day; write it from 00:00 to 23:59"))
    }
}

macro_rules! parsed {
    ($($type:ty),*) => {$(
        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                spelled::deserialize(deserializer)
            }
        }
    )*};
}

parsed!(Day, Holiday, TimeOfDay);

schema_is!(Day: { "title": "day", "type": ["string", "integer"] });
// JSON has no dates or times, and each editor stands something else in for TOML's.
schema_is!(Holiday: { "title": "date" });
schema_is!(TimeOfDay: { "title": "time of day" });

/// What becomes of a run that falls on a holiday.
#[derive(Debug, Default, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum OnHoliday {
    /// It moves to the next working day.
    #[default]
    After,
    Before,
    Skip,
}

#[derive(Debug, Clone)]
pub struct Calendar {
    pub zone: TimeZone,
    /// Every day, if there are none.
    pub days: Vec<Day>,
    pub working_days: Vec<Day>,
    pub holidays: BTreeSet<Holiday>,
    pub on_holiday: OnHoliday,
}

impl Calendar {
    fn is_holiday(&self, date: Date) -> bool {
        let on = |year| self.holidays.contains(&Holiday { year, month: date.month(), day: date.day() });
        on(None) || on(Some(date.year()))
    }

    fn is_working(&self, date: Date) -> bool {
        self.working_days.contains(&Day::OfWeek(date.weekday().to_monday_zero_offset())) && !self.is_holiday(date)
    }

    fn is_named(&self, date: Date) -> bool {
        let is_first_from = |start: Date, step: i8| {
            start.series(step.days()).take(LONGEST_BREAK).find(|&day| self.is_working(day)) == Some(date)
        };
        let names = |day: &Day| match *day {
            Day::OfWeek(day) => date.weekday().to_monday_zero_offset() == day,
            Day::OfMonth(day) => date.day() == day.min(date.days_in_month()),
            Day::Working => self.is_working(date),
            Day::FirstWorking => is_first_from(date.first_of_month(), 1),
            Day::LastWorking => is_first_from(date.last_of_month(), -1),
        };
        self.days.is_empty() || self.days.iter().any(names)
    }

    fn runs_on(&self, date: Date) -> bool {
        let takes_over_from = |step: i8| {
            let others = date.series(step.days()).skip(1).take(LONGEST_BREAK);
            self.is_working(date)
                && others.take_while(|&day| !self.is_working(day)).any(|day| self.is_holiday(day) && self.is_named(day))
        };
        self.is_named(date) && !self.is_holiday(date)
            || match self.on_holiday {
                OnHoliday::After => takes_over_from(-1),
                OnHoliday::Before => takes_over_from(1),
                OnHoliday::Skip => false,
            }
    }

    /// The first moment after `after` that is one of the `times` on one of its days. A time that a change of the
    /// clocks leaves out comes as much later as they jump, and one that it repeats counts the first time.
    pub fn next(&self, times: &[Time], after: Timestamp) -> Option<Timestamp> {
        if times.is_empty() {
            return None;
        }
        let days = self.zone.to_datetime(after).date().series(1.day()).take(HORIZON);
        days.filter(|&date| self.runs_on(date)).find_map(|date| {
            let moments = times.iter().filter_map(|&time| self.zone.to_timestamp(date.to_datetime(time)).ok());
            moments.filter(|&moment| moment > after).min()
        })
    }
}
