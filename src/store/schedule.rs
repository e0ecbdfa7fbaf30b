//! What each schedule remembers. It moves on in the same transaction that closes its bundles, so it runs once.

use jiff::Timestamp;
use serde_json::json;

use super::bundle::CLOSED;
use super::event::{EventKind, raise};
use super::writer::change;
use super::{Connection, Load, Store, audit, to_json};
use crate::model::error::Result;
use crate::rules::{Cycle, Schedule};

/// Part of publishing a load. A job of which no page was recognised is not the report that anybody waits for.
pub(super) async fn note_arrival(db: &mut Connection, load: &Load, schedules: &[String]) -> Result<()> {
    for schedule in schedules {
        let insert = "INSERT INTO arrival (schedule, report) SELECT $1, $2
                      WHERE EXISTS (SELECT 1 FROM document WHERE load_id = $3 AND unmatched = 0)";
        sqlx::query(insert).bind(schedule).bind(&load.report).bind(load.id.0).execute(&mut *db).await?;
    }
    Ok(())
}

async fn cycle(db: &mut Connection, name: &str) -> Result<Option<Cycle>> {
    let cycle: Option<String> =
        sqlx::query_scalar("SELECT cycle FROM schedule WHERE name = $1").bind(name).fetch_optional(db).await?;
    Ok(cycle.map(|cycle| serde_json::from_str(&cycle)).transpose()?)
}

async fn set_cycle(db: &mut Connection, name: &str, cycle: &Cycle) -> Result<()> {
    let upsert = sqlx::query("INSERT INTO schedule VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET cycle = $2");
    upsert.bind(name).bind(to_json(cycle)).execute(db).await?;
    Ok(())
}

/// Returns how many bundles were open.
async fn close(db: &mut Connection, schedule: &str) -> Result<u64> {
    let update = format!("UPDATE bundle SET state = {CLOSED} WHERE state = 'open' AND schedule = $1");
    Ok(sqlx::query(sqlx::AssertSqlSafe(update)).bind(schedule).execute(db).await?.rows_affected())
}

impl Store {
    /// `None` for a schedule that no service has seen yet.
    pub async fn cycle(&self, schedule: &str) -> Result<Option<Cycle>> {
        cycle(&mut *self.readers().acquire().await?, schedule).await
    }

    /// Moves a schedule on to `now`. Returns how many bundles it closed, if it ran.
    pub async fn step_schedule(&self, schedule: &Schedule, now: Timestamp) -> Result<Option<u64>> {
        let arrived = sqlx::query("SELECT id FROM arrival WHERE schedule = $1 LIMIT 1").bind(&schedule.name);
        if let (None, Some(before)) = (arrived.fetch_optional(self.readers()).await?, self.cycle(&schedule.name).await?)
        {
            let mut after = before.clone();
            schedule.step(&mut after, &[], now);
            if after == before {
                return Ok(None);
            }
        }
        let schedule = schedule.clone();
        change!(self, |db| {
            let name = &schedule.name;
            let mut cycle = cycle(db, name).await?.unwrap_or(Cycle::starting(now));
            let arrivals = sqlx::query_scalar("DELETE FROM arrival WHERE schedule = $1 RETURNING report").bind(name);
            let verdict = schedule.step(&mut cycle, &arrivals.fetch_all(&mut *db).await?, now);
            set_cycle(db, name, &cycle).await?;
            for report in &verdict.late {
                let text = format!("report \"{report}\" has not arrived by the deadline of schedule \"{name}\"");
                raise(db, EventKind::Alert, &text, json!({ "schedule": name, "report": report })).await?;
            }
            Ok(if verdict.runs { Some(close(db, name).await?) } else { None })
        })
        .await
    }

    /// Runs a schedule by hand, and returns how many bundles it closed.
    pub async fn run_schedule(&self, name: String) -> Result<u64> {
        let who = self.who();
        change!(self, |db| {
            let now = Timestamp::now();
            let mut cycle = cycle(db, &name).await?.unwrap_or(Cycle::starting(now));
            cycle.run(now);
            set_cycle(db, &name, &cycle).await?;
            let closed = close(db, &name).await?;
            audit::record(db, &who, "run", json!({ "schedule": name, "bundles": closed })).await?;
            Ok(closed)
        })
        .await
    }

    /// Closes the bundles of schedules that are not `known` any more, so that the rules can say what becomes of them.
    pub async fn forget_schedules(&self, known: &[&String]) -> Result<()> {
        let stored = "SELECT name FROM schedule UNION SELECT schedule FROM bundle WHERE state = 'open'";
        let stored: Vec<String> = sqlx::query_scalar(stored).fetch_all(self.readers()).await?;
        for name in stored.into_iter().filter(|name| !known.contains(&name)) {
            change!(self, |db| {
                sqlx::query("DELETE FROM schedule WHERE name = $1").bind(&name).execute(&mut *db).await?;
                sqlx::query("DELETE FROM arrival WHERE schedule = $1").bind(&name).execute(&mut *db).await?;
                let update = sqlx::query(
                    "UPDATE bundle SET state = 'due', needs_approval = 0 WHERE state = 'open' AND schedule = $1",
                );
                Ok(update.bind(&name).execute(db).await?)
            })
            .await?;
        }
        Ok(())
    }
}
