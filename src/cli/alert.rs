//! `spoolgate alert …`

use super::listing::Style;
use super::output::note;
use crate::model::error::Result;
use crate::model::units::counted;
use crate::rows;
use crate::store::Store;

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
                store.alerts(all).await?.iter().try_for_each(|alert| listing.row(&rows::alert(alert)))?;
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
