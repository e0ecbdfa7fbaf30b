//! `schedule.cycle`: what a schedule remembers.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::db::stored::Stored;
use crate::rules;

#[derive(Serialize, Deserialize)]
pub struct Cycle {
    served: Timestamp,
    last_run: Option<Timestamp>,
    #[serde(default)]
    due: bool,
    #[serde(default)]
    overdue: bool,
    #[serde(default)]
    ran_short: bool,
    #[serde(default)]
    since_run: BTreeSet<String>,
    #[serde(default)]
    since_deadline: BTreeSet<String>,
    #[serde(default)]
    late: BTreeSet<String>,
    #[serde(default)]
    grace_until: Timestamp,
}

impl Stored for rules::Cycle {
    type Json = Cycle;

    fn to_stored(&self) -> Cycle {
        let Self { served, last_run, due, overdue, ran_short, since_run, since_deadline, late, grace_until } =
            self.clone();
        Cycle { served, last_run, due, overdue, ran_short, since_run, since_deadline, late, grace_until }
    }

    fn from_stored(json: Cycle) -> Self {
        let Cycle { served, last_run, due, overdue, ran_short, since_run, since_deadline, late, grace_until } = json;
        Self { served, last_run, due, overdue, ran_short, since_run, since_deadline, late, grace_until }
    }
}
