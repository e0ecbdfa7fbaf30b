//! When the bundles that gather for a schedule leave, and which reports are late.
//!
//! A schedule reads no clock. It is given the time and the reports that have arrived, and moves its [`Cycle`] on.

use std::collections::BTreeSet;

use jiff::civil::Time;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::calendar::Calendar;

/// A clock that goes back by more was wrong before, and the schedule does not wait for it to get there again.
const LONGEST_STEP_BACK: SignedDuration = SignedDuration::from_hours(48);
/// For so long after its deadline, a report is the late one and not the next.
const LONGEST_GRACE: SignedDuration = SignedDuration::from_hours(12);

#[derive(Debug, Clone)]
pub struct Schedule {
    pub name: String,
    pub calendar: Calendar,
    pub at: Vec<Time>,
    /// The reports that make a complete set.
    pub wait_for: BTreeSet<String>,
    pub deadline: Option<Time>,
    /// At the deadline it only raises the alert, and goes on waiting.
    pub waits_past_deadline: bool,
}

/// What a schedule remembers.
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub struct Cycle {
    /// Its times and deadlines up to here are dealt with.
    pub served: Timestamp,
    pub last_run: Option<Timestamp>,
    /// Its time has come, and it has not run yet.
    pub due: bool,
    /// It runs without a complete set.
    pub overdue: bool,
    /// It has done so, and a late report follows by itself.
    pub ran_short: bool,
    pub since_run: BTreeSet<String>,
    pub since_deadline: BTreeSet<String>,
    /// The reports that missed the last deadline, and have not come since.
    pub late: BTreeSet<String>,
    pub grace_until: Timestamp,
}

#[derive(Debug, Default, PartialEq)]
pub struct Verdict {
    pub runs: bool,
    /// The reports that have just missed their deadline.
    pub late: Vec<String>,
}

impl Cycle {
    /// Times before a schedule was first seen were not missed.
    pub fn starting(now: Timestamp) -> Self {
        Self { served: now, ..Self::default() }
    }

    pub fn run(&mut self, now: Timestamp) {
        self.last_run = Some(now);
        self.due = false;
        self.overdue = false;
        self.since_run.clear();
    }
}

impl Schedule {
    pub fn next_run(&self, cycle: &Cycle) -> Option<Timestamp> {
        self.calendar.next(&self.at, cycle.served)
    }

    pub fn next_deadline(&self, cycle: &Cycle) -> Option<Timestamp> {
        self.calendar.next(self.deadline.as_slice(), cycle.served)
    }

    pub fn missing<'a>(&'a self, cycle: &'a Cycle) -> impl Iterator<Item = &'a String> {
        self.wait_for.difference(&cycle.since_run)
    }

    /// However many of its times have passed since the last step, it runs once.
    pub fn step(&self, cycle: &mut Cycle, arrivals: &[String], now: Timestamp) -> Verdict {
        let mut verdict = Verdict::default();
        if cycle.served.duration_since(now) > LONGEST_STEP_BACK {
            cycle.served = now;
            cycle.grace_until = now;
        }
        for report in arrivals {
            let was_late = cycle.late.remove(report) && now <= cycle.grace_until;
            if !was_late {
                cycle.since_deadline.insert(report.clone());
            }
            if was_late && cycle.ran_short {
                verdict.runs = true;
            } else {
                cycle.since_run.insert(report.clone());
            }
        }
        let is_time = self.next_run(cycle).is_some_and(|next| next <= now);
        let is_deadline = self.next_deadline(cycle).is_some_and(|next| next <= now);
        if is_time || is_deadline {
            cycle.served = now;
        }
        cycle.due |= is_time;
        let may_run = cycle.due || self.at.is_empty() && !self.wait_for.is_empty();
        if is_deadline {
            cycle.late = &self.wait_for - &std::mem::take(&mut cycle.since_deadline);
            verdict.late = cycle.late.iter().cloned().collect();
            let half_way = self.next_deadline(cycle).map_or(LONGEST_GRACE, |next| next.duration_since(now) / 2);
            cycle.grace_until = now + half_way.min(LONGEST_GRACE);
            cycle.ran_short = false;
            cycle.overdue = !self.waits_past_deadline && (may_run || !cycle.late.is_empty());
        }
        if may_run && (cycle.overdue || self.missing(cycle).next().is_none()) {
            verdict.runs = true;
            cycle.ran_short = cycle.overdue;
            cycle.run(now);
        }
        verdict
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::rule_set::Rules;

    fn schedule(keys: &str) -> Schedule {
        let rules = Rules::of(&format!("[report.a]\n[report.b]\n[schedule.s]\nzone = 'Europe/London'\n{keys}"));
        rules.unwrap().schedule("s").unwrap().clone()
    }

    fn moment(local: &str) -> Timestamp {
        format!("2026-{local}[Europe/London]").parse::<jiff::ZonedDateTime>().unwrap().timestamp()
    }

    fn runs(keys: &str, from: &str, count: usize) -> Vec<String> {
        let Schedule { calendar, at, .. } = schedule(keys);
        let moments = std::iter::successors(Some(moment(from)), |&after| calendar.next(&at, after));
        let shown =
            |run: Timestamp| run.to_zoned_datetime(calendar.zone.clone()).strftime("%m-%d %a %H:%M").to_string();
        moments.skip(1).take(count).map(shown).collect()
    }

    /// Each step is a time and the reports that arrive; what it gives is "run", and the late reports.
    fn story(keys: &str, steps: &[(&str, &str)]) -> Vec<String> {
        let schedule = schedule(keys);
        let mut cycle = Cycle::starting(moment("06-01T00:00"));
        let step = |&(time, reports): &(&str, &str)| {
            let arrivals: Vec<String> = reports.split_whitespace().map(Into::into).collect();
            let Verdict { runs, late } = schedule.step(&mut cycle, &arrivals, moment(time));
            format!("{} {}", if runs { "run" } else { "" }, late.join(" ")).trim().to_owned()
        };
        steps.iter().map(step).collect()
    }

    #[test]
    fn working_days_pass_weekends_and_holidays_by() {
        let keys = "at = '06:30'\ndays = 'working'\nholidays = [2026-04-03, '04-06']";
        assert_eq!(runs(keys, "04-01T12:00", 3), ["04-02 Thu 06:30", "04-07 Tue 06:30", "04-08 Wed 06:30"]);
    }

    #[test]
    fn a_month_ends_on_its_last_day_or_its_last_working_day() {
        let at = |days: &str| runs(&format!("at = 18:00:00\ndays = {days}"), "01-02T00:00", 2);
        assert_eq!(at("'month_end'"), ["01-31 Sat 18:00", "02-28 Sat 18:00"]);
        assert_eq!(at("[30]"), ["01-30 Fri 18:00", "02-28 Sat 18:00"]);
        assert_eq!(at("'last_working'"), ["01-30 Fri 18:00", "02-27 Fri 18:00"]);
        assert_eq!(at("'first_working'"), ["02-02 Mon 18:00", "03-02 Mon 18:00"]);
    }

    #[test]
    fn a_run_on_a_holiday_moves_or_is_left_out() {
        let keys =
            |rule: &str| format!("at = '9:00'\ndays = 'fri'\nholidays = ['04-03', '04-06']\non_holiday = '{rule}'");
        let next = ["after", "before", "skip"].map(|rule| runs(&keys(rule), "03-30T00:00", 1).concat());
        assert_eq!(next, ["04-07 Tue 09:00", "04-02 Thu 09:00", "04-10 Fri 09:00"]);
    }

    #[test]
    fn a_time_that_summer_time_skips_or_repeats_runs_once() {
        assert_eq!(runs("at = '01:30'", "03-28T12:00", 2), ["03-29 Sun 02:30", "03-30 Mon 01:30"]);
        assert_eq!(runs("at = '01:30'", "10-24T12:00", 2), ["10-25 Sun 01:30", "10-26 Mon 01:30"]);
    }

    #[test]
    fn missed_times_run_once_and_a_clock_that_goes_back_repeats_nothing() {
        let times = ["06-01T06:29", "06-05T09:00", "06-05T09:01", "06-05T06:00", "06-05T06:30", "06-06T06:30"];
        assert_eq!(story("at = '06:30'", &times.map(|time| (time, ""))), ["", "run", "", "", "", "run"]);
    }

    #[test]
    fn a_clock_that_was_months_ahead_does_not_stop_a_schedule() {
        let times = ["12-01T09:00", "06-01T09:00", "06-02T06:30"];
        assert_eq!(story("at = '06:30'", &times.map(|time| (time, ""))), ["run", "", "run"]);
    }

    #[test]
    fn a_set_leaves_when_it_is_complete_but_not_before_its_time() {
        let steps = [("06-01T01:00", "a a"), ("06-01T02:00", "b"), ("06-01T06:30", ""), ("06-02T06:30", "b")];
        assert_eq!(story("wait_for = ['a', 'b']", &steps), ["", "run", "", ""]);
        let steps = [&steps[..], &[("06-02T08:00", "a")]].concat();
        assert_eq!(story("wait_for = ['a', 'b']\nat = '06:30'", &steps), ["", "", "run", "", "run"]);
    }

    #[test]
    fn a_late_report_follows_by_itself_and_does_not_count_for_the_next_day() {
        let steps = [("06-01T01:00", "a"), ("06-01T07:00", ""), ("06-01T09:00", "b"), ("06-02T01:00", "a")];
        let steps = [&steps[..], &[("06-02T07:00", ""), ("06-02T23:00", "b"), ("06-03T01:00", "a")]].concat();
        let keys = "wait_for = ['a', 'b']\ndeadline = '07:00'";
        assert_eq!(story(keys, &steps), ["", "run b", "run", "", "run b", "", "run"]);
        assert_eq!(story(&format!("{keys}\non_deadline = 'wait'"), &steps), ["", "b", "run", "", "b", "run", ""]);
    }

    #[test]
    fn a_deadline_before_the_time_only_warns_and_lets_the_rest_go_on_time() {
        let steps = [("06-01T01:00", "a"), ("06-01T05:00", ""), ("06-01T06:30", ""), ("06-01T08:00", "b")];
        assert_eq!(story("wait_for = ['a', 'b']\ndeadline = '05:00'\nat = '06:30'", &steps), ["", "b", "run", "run"]);
    }
}
