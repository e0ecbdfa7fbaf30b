//! Checking schedules and their calendars.

use std::collections::BTreeSet;
use std::path::Path;

use jiff::tz::TimeZone;

use super::checker::{Checker, Table};
use crate::model::csv_file::CsvFile;
use crate::rules::calendar::{Calendar, Day, Holiday};
use crate::rules::report::Report;
use crate::rules::schedule::Schedule;
use crate::rules::written::{self, Name, OnDeadline};

impl Checker<'_> {
    pub fn schedule(&mut self, name: &Name, rule: &written::Schedule, reports: &Table<Report>) -> Option<Schedule> {
        let wait_for = self.find_all(reports, &rule.wait_for);
        if let Some(lack) = lack(rule) {
            return self.wrong(name.span(), format!("schedule \"{name}\" has {lack}"), None);
        }
        Some(Schedule {
            name: name.to_string(),
            calendar: self.calendar(rule)?,
            at: rule.at.0.iter().map(|time| time.0).collect(),
            wait_for: wait_for?.into_iter().map(|report| report.name.clone()).collect(),
            deadline: rule.deadline.map(|time| time.0),
            waits_past_deadline: rule.on_deadline == Some(OnDeadline::Wait),
        })
    }

    fn calendar(&mut self, rule: &written::Schedule) -> Option<Calendar> {
        let zone = match &rule.zone {
            Some(name) => self.zone(name)?,
            None => TimeZone::system(),
        };
        for days in [&rule.days, &rule.working_days].into_iter().flatten() {
            if days.get_ref().0.is_empty() {
                return self.wrong(days.span(), "this names no day", None);
            }
        }
        let working_days = match &rule.working_days {
            None => (0..5).map(Day::OfWeek).collect(),
            Some(days) if days.get_ref().0.iter().all(|day| matches!(day, Day::OfWeek(_))) => days.get_ref().0.clone(),
            Some(days) => return self.wrong(days.span(), "working days are days of the week, from mon to sun", None),
        };
        let mut holidays: BTreeSet<Holiday> = rule.holidays.0.iter().copied().collect();
        if let Some(file) = &rule.holidays_file {
            let path = self.table_file(file.get_ref());
            holidays.extend(self.accept(holidays_in(&path), file.span())?);
        }
        let days = rule.days.as_ref().map(|days| days.get_ref().0.clone()).unwrap_or_default();
        Some(Calendar { zone, days, working_days, holidays, on_holiday: rule.on_holiday })
    }

    fn zone(&mut self, name: &Name) -> Option<TimeZone> {
        let Ok(zone) = TimeZone::get(name.get_ref()) else {
            let hint = "write it as in the system's time zone database, such as Europe/London".to_owned();
            return self.wrong(name.span(), format!("unknown time zone \"{name}\""), hint);
        };
        Some(zone)
    }
}

/// A key that means nothing without another. The message follows "has".
fn lack(rule: &written::Schedule) -> Option<&'static str> {
    let has_deadline = rule.deadline.is_some();
    if has_deadline && rule.wait_for.is_empty() {
        Some("a deadline, but no reports to wait_for")
    } else if !has_deadline && rule.on_deadline.is_some() {
        Some("on_deadline, but no deadline")
    } else if !has_deadline && rule.days.is_some() && rule.at.0.is_empty() {
        Some("days, but no time at which to run")
    } else {
        None
    }
}

fn holidays_in(file: &Path) -> Result<Vec<Holiday>, String> {
    let table = CsvFile::read(file, &["date"])?;
    let column = table.column("date").unwrap_or_default();
    let dated = table.rows.iter().filter(|(_, row)| !row[column].is_empty());
    dated
        .map(|(line, row)| row[column].parse().map_err(|cause| format!("{}, line {line}: {cause}", file.display())))
        .collect()
}
