//! `[schedule.NAME]`, as it is written and checked.

use std::collections::BTreeSet;
use std::path::PathBuf;

use jiff::tz::TimeZone;
use serde::Deserialize;
use toml::Spanned;

use super::calendar::{Calendar, Day, Holiday, OnHoliday, TimeOfDay};
use super::compile::{Checker, Table};
use super::written::{Name, Several};
use super::{Report, Schedule};
use crate::model::csv_file::CsvFile;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Written {
    #[serde(default)]
    at: Several<TimeOfDay>,
    zone: Option<Name>,
    days: Option<Spanned<Several<Day>>>,
    working_days: Option<Spanned<Several<Day>>>,
    #[serde(default)]
    holidays: Several<Holiday>,
    holidays_file: Option<Spanned<PathBuf>>,
    #[serde(default)]
    on_holiday: OnHoliday,
    #[serde(default)]
    wait_for: Vec<Name>,
    deadline: Option<TimeOfDay>,
    on_deadline: Option<OnDeadline>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum OnDeadline {
    Send,
    Wait,
}

impl Checker<'_> {
    pub(super) fn schedule(&mut self, name: &Name, rule: &Written, reports: &Table<Report>) -> Option<Schedule> {
        let wait_for: Vec<_> = rule.wait_for.iter().map(|report| self.find(reports, report)).collect();
        let lack = match rule {
            Written { deadline: Some(_), .. } if wait_for.is_empty() => Some("a deadline, but no reports to wait_for"),
            Written { deadline: None, on_deadline: Some(_), .. } => Some("on_deadline, but no deadline"),
            Written { deadline: None, days: Some(_), .. } if rule.at.0.is_empty() => {
                Some("days, but no time at which to run")
            }
            _ => None,
        };
        if let Some(lack) = lack {
            return self.wrong(name.span(), format!("schedule \"{name}\" has {lack}"), None);
        }
        Some(Schedule {
            name: name.to_string(),
            calendar: self.calendar(rule)?,
            at: rule.at.0.iter().map(|time| time.0).collect(),
            wait_for: wait_for.into_iter().map(|report| Some(report?.name.clone())).collect::<Option<_>>()?,
            deadline: rule.deadline.map(|time| time.0),
            waits_past_deadline: rule.on_deadline == Some(OnDeadline::Wait),
        })
    }

    fn calendar(&mut self, rule: &Written) -> Option<Calendar> {
        let zone = match rule.zone.as_ref().map(|name| (name, TimeZone::get(name.get_ref()))) {
            None => TimeZone::system(),
            Some((_, Ok(zone))) => zone,
            Some((name, Err(_))) => {
                let hint = "write it as in the system's time zone database, such as Europe/London".to_owned();
                return self.wrong(name.span(), format!("unknown time zone \"{name}\""), hint);
            }
        };
        if let Some(days) =
            [&rule.days, &rule.working_days].into_iter().flatten().find(|days| days.get_ref().0.is_empty())
        {
            return self.wrong(days.span(), "this names no day", None);
        }
        let working_days = match &rule.working_days {
            None => (0..5).map(Day::OfWeek).collect(),
            Some(days) if days.get_ref().0.iter().all(|day| matches!(day, Day::OfWeek(_))) => days.get_ref().0.clone(),
            Some(days) => return self.wrong(days.span(), "working days are days of the week, from mon to sun", None),
        };
        let mut holidays: BTreeSet<Holiday> = rule.holidays.0.iter().copied().collect();
        if let Some(file) = &rule.holidays_file {
            match holidays_in(&self.table_file(file.get_ref())) {
                Ok(more) => holidays.extend(more),
                Err(cause) => return self.wrong(file.span(), cause, None),
            }
        }
        let days = rule.days.as_ref().map(|days| days.get_ref().0.clone()).unwrap_or_default();
        Some(Calendar { zone, days, working_days, holidays, on_holiday: rule.on_holiday })
    }
}

fn holidays_in(file: &std::path::Path) -> Result<Vec<Holiday>, String> {
    let table = CsvFile::read(file, &["date"])?;
    let column = table.column("date").unwrap_or_default();
    let dated = table.rows.iter().filter(|(_, row)| !row[column].is_empty());
    dated
        .map(|(line, row)| row[column].parse().map_err(|cause| format!("{}, line {line}: {cause}", file.display())))
        .collect()
}
