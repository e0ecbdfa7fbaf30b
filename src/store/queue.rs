//! The queue of each destination: by priority, then oldest first. Only its head is sent, and the rest wait for it.
//!
//! The table `queue` holds just the heads, so finding work costs the same however many deliveries wait behind them,
//! back off or are paused. Whatever changes a waiting delivery lines its queue up again. Deleting one need not: that
//! leaves a queue without a head, which is mended before the next look for work.

use jiff::Timestamp;
use serde_json::json;
use sqlx::{AssertSqlSafe, Row as _};

use super::delivery::{STATE, delivery};
use super::writer::change;
use super::{Columns, Connection, Delivery, DeliveryId, Node, PAGE_OF_ROWS, Store, Work, audit, now};
use crate::model::error::Result;
use crate::rules::Address;

/// Destinations that tend to be slow together, and so must not use up the others' tasks.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Lane {
    Printer,
    Mail,
    Fax,
    /// Folders and programs.
    Local,
}

serde_plain::derive_display_from_serialize!(Lane);

impl Lane {
    pub const ALL: [Self; 4] = [Self::Printer, Self::Mail, Self::Fax, Self::Local];

    pub fn of(address: &Address) -> Self {
        match address.to_string().split(':').next() {
            Some("mailto") => Self::Mail,
            Some("fax") => Self::Fax,
            Some("file" | "exec") => Self::Local,
            _ => Self::Printer,
        }
    }
}

/// What one destination has not sent.
#[derive(Debug, Default)]
pub struct Depth {
    pub destination: String,
    /// Queued, sending or retrying.
    pub waiting: u64,
    pub held: u64,
    pub failed: u64,
    /// The oldest that waits, and when it was made.
    pub oldest: Option<(DeliveryId, Timestamp)>,
    pub is_paused: bool,
    pub is_sending: bool,
    /// Why its first delivery is retrying.
    pub reason: Option<String>,
}

/// A name with `*` and `?`, for `lower(…) LIKE … ESCAPE '\'`. A column's `lower` knows only ASCII.
pub(super) fn like(pattern: &str) -> String {
    pattern
        .to_ascii_lowercase()
        .replace('\\', r"\\")
        .replace('%', r"\%")
        .replace('_', r"\_")
        .replace('*', "%")
        .replace('?', "_")
}

/// The pauses that cover the destination that `name`, an expression in lower case, gives.
fn pauses_of(name: &str) -> String {
    format!(r"SELECT pattern FROM pause WHERE {name} LIKE as_like ESCAPE '\'")
}

/// Finds a destination's head anew. One that was rerouted here is passed while its attempt elsewhere goes on.
pub(super) async fn line_up(db: &mut Connection, destination: &str) -> Result<()> {
    let upsert = format!(
        "INSERT INTO queue
         SELECT destination, id, lane, CASE WHEN due_at > not_before THEN due_at WHEN not_before > $2 THEN not_before ELSE -priority END
         FROM delivery WHERE NOT EXISTS ({}) AND id = (
             SELECT id FROM delivery WHERE destination = $1 AND state IN ('queued', 'retrying')
             AND (node IS NULL OR claimed_for = $1) ORDER BY priority DESC, id LIMIT 1)
         ON CONFLICT (destination) DO UPDATE SET head = excluded.head, lane = excluded.lane, turn = excluded.turn",
        pauses_of("$3")
    );
    if sqlx::query(AssertSqlSafe(upsert))
        .bind(destination)
        .bind(now())
        .bind(destination.to_ascii_lowercase())
        .execute(&mut *db)
        .await?
        .rows_affected()
        == 0
    {
        sqlx::query("DELETE FROM queue WHERE destination = $1").bind(destination).execute(db).await?;
    }
    Ok(())
}

pub(super) async fn line_up_all(db: &mut Connection) -> Result<()> {
    let waiting = "SELECT DISTINCT destination FROM delivery WHERE state IN ('queued', 'retrying')";
    let destinations: Vec<String> = sqlx::query_scalar(waiting).fetch_all(&mut *db).await?;
    for destination in destinations {
        line_up(db, &destination).await?;
    }
    Ok(())
}

impl Store {
    /// Gives a new head to a few of the queues whose head was deleted, and returns whether there were any.
    pub async fn mend_queues(&self) -> Result<bool> {
        let headless = sqlx::query_scalar("SELECT destination FROM queue WHERE head IS NULL LIMIT $1");
        let destinations: Vec<String> = headless.bind(PAGE_OF_ROWS).fetch_all(self.readers()).await?;
        if destinations.is_empty() {
            return Ok(false);
        }
        change!(self, |db| {
            for destination in destinations {
                line_up(db, &destination).await?;
            }
            Ok(true)
        })
        .await
    }

    /// A destination's head, if it is due.
    pub async fn due_delivery(&self, destination: &str) -> Result<Option<Delivery>> {
        let query = "SELECT * FROM delivery WHERE id = (SELECT head FROM queue WHERE destination = $1 AND turn <= $2)";
        let row = sqlx::query(query).bind(destination).bind(now()).fetch_optional(self.readers()).await?;
        row.as_ref().map(delivery).transpose()
    }

    /// Every destination that has something unsent, by name.
    pub async fn depths(&self) -> Result<Vec<Depth>> {
        let query = format!(
            "SELECT d.*, EXISTS ({}) AS paused, (SELECT created_at FROM delivery WHERE id = d.oldest) AS since,
                 (SELECT reason FROM delivery WHERE destination = d.destination AND state IN ('queued', 'retrying')
                  ORDER BY priority DESC, id LIMIT 1) AS reason
             FROM (SELECT destination, count(*) FILTER (WHERE state IN ('queued', 'retrying')) AS waiting,
                       count(*) FILTER (WHERE state = 'held') AS held, count(*) FILTER (WHERE state = 'failed') AS failed,
                       count(*) FILTER (WHERE {STATE} = 'sending') AS sending,
                       min(id) FILTER (WHERE state IN ('queued', 'retrying')) AS oldest
                   FROM delivery WHERE state != 'sent' GROUP BY destination) d ORDER BY destination",
            pauses_of("lower(d.destination)")
        );
        let depth = |row: &super::Row| {
            Ok(Depth {
                destination: row.try_get("destination")?,
                waiting: row.count("waiting")?,
                held: row.count("held")?,
                failed: row.count("failed")?,
                oldest: row.try_get::<Option<i64>, _>("oldest")?.map(DeliveryId).zip(row.time("since")?),
                is_paused: row.flag("paused")?,
                is_sending: row.count("sending")? > 0,
                reason: row.try_get("reason")?,
            })
        };
        sqlx::query(AssertSqlSafe(query)).fetch_all(self.readers()).await?.iter().map(depth).collect()
    }

    pub async fn pauses(&self) -> Result<Vec<String>> {
        Ok(sqlx::query_scalar("SELECT pattern FROM pause ORDER BY 1").fetch_all(self.readers()).await?)
    }

    /// A pause that covers the destination, if there is one.
    pub async fn pause_of(&self, destination: &str) -> Result<Option<String>> {
        let query = sqlx::query_scalar(AssertSqlSafe(pauses_of("$1")));
        Ok(query.bind(destination.to_ascii_lowercase()).fetch_optional(self.readers()).await?)
    }

    /// Lets no attempt begin at the destinations that match, now or later.
    pub async fn pause(&self, pattern: String) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let insert = sqlx::query("INSERT INTO pause VALUES ($1, $2) ON CONFLICT DO NOTHING");
            insert.bind(&pattern).bind(like(&pattern)).execute(&mut *db).await?;
            let delete = sqlx::query(r"DELETE FROM queue WHERE lower(destination) LIKE $1 ESCAPE '\'");
            delete.bind(like(&pattern)).execute(&mut *db).await?;
            audit::record(db, &who, "destination pause", json!({ "destination": pattern })).await
        })
        .await
    }

    /// Ends the pauses that match, and returns them.
    pub async fn resume(&self, pattern: String) -> Result<Vec<String>> {
        let who = self.who();
        let ended = change!(self, |db| {
            let delete = r"DELETE FROM pause WHERE lower(pattern) LIKE $1 ESCAPE '\' RETURNING pattern";
            let ended: Vec<String> = sqlx::query_scalar(delete).bind(like(&pattern)).fetch_all(&mut *db).await?;
            if !ended.is_empty() {
                line_up_all(db).await?;
                audit::record(db, &who, "destination resume", json!({ "destinations": ended })).await?;
            }
            Ok(ended)
        })
        .await?;
        self.ring(Work::Deliveries);
        Ok(ended)
    }
}

impl Node {
    /// The first few destinations of a lane whose head is due and that no other node is sending to, each with whether
    /// that has had to wait for a time. Those that have come last.
    pub async fn due_destinations(&self, lane: Lane, most: usize) -> Result<Vec<(String, bool)>> {
        let query = "SELECT destination, turn FROM queue WHERE lane = $1 AND turn <= $2
                     AND destination NOT IN (SELECT claimed_for FROM delivery WHERE node IS NOT NULL AND node != $4) ORDER BY turn, head LIMIT $3";
        let query = sqlx::query_as(query).bind(lane.to_string()).bind(now()).bind(most as i64).bind(self.id);
        let due: Vec<(String, i64)> = query.fetch_all(self.store.readers()).await?;
        Ok(due.into_iter().map(|(destination, turn)| (destination, turn > 0)).collect())
    }
}
