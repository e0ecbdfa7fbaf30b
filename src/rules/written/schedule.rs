//! `[schedule.NAME]`.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::values::{Name, Several, Spanned};
use crate::rules::calendar::{Day, Holiday, OnHoliday, TimeOfDay};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Schedule {
    /// When it runs, such as `"06:30"`. Default: when the reports of `wait_for` have arrived, or else only by hand.
    #[serde(default)]
    pub at: Several<TimeOfDay>,
    /// The time zone, such as `Europe/London`. Default: the system's.
    pub zone: Option<Name>,
    /// The days on which it runs: `mon` to `sun`, `1` to `31`, `month_end`, `working`, `first_working` or
    /// `last_working`. Default: every day.
    pub days: Option<Spanned<Several<Day>>>,
    /// The days of the week that count as working days. Default: `mon` to `fri`.
    pub working_days: Option<Spanned<Several<Day>>>,
    /// Dates, or `"MM-DD"` for every year. Default: none.
    #[serde(default)]
    pub holidays: Several<Holiday>,
    /// A CSV file with more holidays, in a column `date`.
    pub holidays_file: Option<Spanned<PathBuf>>,
    /// A run that falls on a holiday moves to the working day `after` or `before` it, or `skip` leaves it out. Default:
    /// `after`.
    #[serde(default)]
    pub on_holiday: OnHoliday,
    /// Reports that must all have arrived since the last run. Default: none.
    #[serde(default)]
    pub wait_for: Vec<Name>,
    /// The time at which each report of `wait_for` that has not arrived raises an alert. Default: none.
    pub deadline: Option<TimeOfDay>,
    /// At the deadline, `send` lets the other reports go, and `wait` goes on waiting. Default: `send`.
    pub on_deadline: Option<OnDeadline>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum OnDeadline {
    Send,
    Wait,
}
