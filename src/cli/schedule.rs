//! `spoolgate schedule …`

use super::Site;
use super::listing::Style;
use super::output::note;
use crate::model::error::Result;
use crate::model::units::counted;
use crate::rows;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show when each schedule runs, what it waits for, and which reports are late
    List(Style),
    /// Close a schedule's open bundles now; its next time still stands
    Run { name: String },
}

impl Command {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (rules, store) = (site.settings()?.rules()?, site.store().await?);
        let style = match self {
            Self::List(style) => style,
            Self::Run { name } => {
                let closed = store.run_schedule(rules.schedule(&name)?.name.clone()).await?;
                note(format!("Closed {}.", counted(closed, "bundle")));
                return Ok(());
            }
        };
        let mut listing = style.listing(&["name", "open", "last_run", "next_run", "next_deadline", "missing", "late"]);
        rows::schedules(&store, &rules).await?.iter().try_for_each(|row| listing.row(row))?;
        listing.finish()
    }
}
