//! `spoolgate status`

use serde_json::{Value, json};

use super::listing::{Style, plain};
use super::output::say;
use crate::model::error::Result;
use crate::model::units::counted;
use crate::pipeline::deliver::Status;
use crate::rows;
use crate::store::Store;

/// Of a longer table, the rest is only counted.
const ROWS_SHOWN: usize = 20;

fn counts(by_state: &Value) -> String {
    let some = by_state.as_object().into_iter().flatten().filter(|(_, count)| **count != 0);
    let some: Vec<_> = some.map(|(state, count)| format!("{count} {state}")).collect();
    if some.is_empty() { "none".into() } else { some.join(", ") }
}

pub async fn show(store: Store, style: &Style) -> Result<()> {
    let status = Status::of(&store).await?;
    let whole = rows::status(&status);
    if style.json {
        return say(json!([whole]));
    }

    let listeners: Vec<_> = status
        .nodes
        .iter()
        .flat_map(|node| &node.listeners)
        .map(|(section, address)| format!("{section} {address}"))
        .collect();
    let oldest = status.oldest_waiting.as_ref().map(|_| {
        let [id, destination, created] =
            ["id", "destination", "created"].map(|key| plain(&whole["oldest_waiting"][key]));
        format!("delivery {id} to {destination}, since {created}")
    });
    let [free, size] = [status.disk_free, status.disk_size].map(|bytes| bytes as f64 / f64::from(1 << 30));
    let lines = [
        ("Service", if status.nodes.is_empty() { "not running" } else { "running" }.to_owned()),
        ("Listeners", listeners.join(", ")),
        ("Jobs", counts(&whole["jobs"])),
        ("Deliveries", counts(&whole["deliveries"])),
        ("Waiting bundles", counts(&whole["bundles"])),
        (
            "Unaddressed",
            Some(status.unaddressed)
                .filter(|&count| count > 0)
                .map(|count| counted(count, "document"))
                .unwrap_or_default(),
        ),
        ("Oldest waiting", oldest.unwrap_or_default()),
        ("Paused", plain(&whole["paused"])),
        ("Disk", format!("{free:.1} GB free of {size:.1} GB")),
    ];
    lines
        .iter()
        .filter(|(_, text)| !text.is_empty())
        .try_for_each(|(title, text)| say(format!("{title:<17}{text}")))?;

    let tables: [(_, &'static [&str], _); 5] = [
        ("Nodes", &["name", "version", "rules"], "status --json"),
        ("Alerts", &["id", "at", "text"], "alert list"),
        ("Sessions", &["url", "state", "since", "reason"], "session list"),
        ("Queues", &["name", "state", "waiting", "held", "failed", "oldest", "reason"], "destination list"),
        ("Webhooks", &["server", "state", "reason"], "status --json"),
    ];
    for (title, columns, command) in tables {
        let Some(rows) = whole[title.to_lowercase()].as_array().filter(|rows| !rows.is_empty()) else { continue };
        say(format!("\n{title}"))?;
        let mut listing = style.listing(columns);
        rows.iter().take(ROWS_SHOWN).try_for_each(|row| listing.row(row))?;
        listing.finish()?;
        if rows.len() > ROWS_SHOWN {
            say(format!("and {} more; see spoolgate {command}", rows.len() - ROWS_SHOWN))?;
        }
    }
    Ok(())
}
