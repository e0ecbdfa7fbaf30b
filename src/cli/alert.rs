//! `spoolgate alert …`

use anyhow::Result;
use serde_json::{Value, json};

use super::listing::{Style, moment};
use super::output::note;
use crate::store::{Event, Store};
use crate::units::counted;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the alerts, oldest first
    List {
        /// Also those that were cleared in the last 30 days
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        style: Style,
    },
    /// Mark alerts as dealt with
    Clear {
        #[arg(required_unless_present = "all")]
        ids: Vec<i64>,
        /// Every alert
        #[arg(long, conflicts_with = "ids")]
        all: bool,
    },
}

impl Command {
    pub async fn run(self, store: Store) -> Result<()> {
        match self {
            Self::List { all, style } => {
                let mut listing =
                    style.listing(if all { &["id", "at", "cleared", "text"] } else { &["id", "at", "text"] });
                store.alerts(all).await?.iter().try_for_each(|alert| listing.row(&row(alert)))?;
                listing.finish()
            }
            Self::Clear { ids, all } => {
                let ids = if all { store.alerts(false).await?.iter().map(|alert| alert.id).collect() } else { ids };
                let cleared = counted(ids.len(), "alert");
                store.clear_alerts(ids).await.map(|()| note(format!("{cleared} cleared.")))
            }
        }
    }
}

pub fn row(alert: &Event) -> Value {
    json!({ "id": alert.id, "at": moment(alert.at), "text": alert.text, "data": alert.subject, "cleared": alert.ended.map(moment) })
}
