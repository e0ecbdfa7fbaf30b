//! `spoolgate status`

use serde::Serialize;

use super::ConfigFile;
use super::listing::{Columns, Style, entries, plain, print_as_json, printable};
use super::output::say;
use crate::model::error::Result;
use crate::model::units::counted;
use crate::ops::Paging;
use crate::ops::answers::Delivery;
use crate::ops::status::{self, Status};

/// Of a longer table, the rest is only counted.
const ROWS_SHOWN: usize = 20;

pub async fn run(config: &ConfigFile, style: &Style) -> Result<()> {
    let status = status::show(config.caller().await?, Paging::of_command(None)).await?;
    if style.json {
        return print_as_json(&status);
    }
    print_summary(&status)?;
    print_table("Nodes", &["name", "version", "rules"], &status.nodes, "status --json")?;
    print_table("Alerts", &["id", "at", "text"], &status.alerts, "alert list")?;
    let columns = &["stage", "item", "failures", "since", "next_try", "reason"];
    print_table("Set aside", columns, &status.set_aside, "status --json")?;
    print_table("Sessions", &["url", "state", "since", "reason"], &status.sessions, "session list")?;
    let columns = &["name", "state", "waiting", "held", "failed", "oldest", "reason"];
    print_table("Queues", columns, &status.queues, "destination list")?;
    print_table("Webhooks", &["server", "state", "reason"], &status.webhooks, "status --json")
}

fn print_summary(status: &Status) -> Result<()> {
    print_line("Service", if status.running { "running" } else { "not running" })?;
    let listeners: Vec<_> = status.listeners.iter().map(|one| format!("{} {}", one.section, one.address)).collect();
    print_line("Listeners", &listeners.join(", "))?;
    print_line("Jobs", &counts(&status.jobs)?)?;
    print_line("Deliveries", &counts(&status.deliveries)?)?;
    print_line("Waiting bundles", &counts(&status.bundles)?)?;
    if status.unaddressed > 0 {
        print_line("Unaddressed", &counted(status.unaddressed, "document"))?;
    }
    if let Some(Delivery { id, destination, created, .. }) = &status.oldest_waiting {
        print_line("Oldest waiting", &format!("delivery {id} to {}, since {created}", printable(destination)))?;
    }
    print_line("Paused", &plain(&status.paused)?)?;
    let gigabytes = |bytes: u64| bytes as f64 / f64::from(1 << 30);
    print_line("Disk", &format!("{:.1} GB free of {:.1} GB", gigabytes(status.disk.free), gigabytes(status.disk.size)))
}

fn print_line(title: &str, text: &str) -> Result<()> {
    if text.is_empty() {
        return Ok(());
    }
    say(format!("{title:<17}{text}"))
}

/// Such as "2 held, 40 archived".
fn counts(by_state: &impl Serialize) -> Result<String> {
    let mut parts = Vec::new();
    for (state, count) in entries(by_state)? {
        if count.as_u64() != Some(0) {
            parts.push(format!("{count} {state}"));
        }
    }
    Ok(if parts.is_empty() { "none".into() } else { parts.join(", ") })
}

/// `command` is the one that shows all of the rows.
fn print_table(title: &str, columns: Columns, rows: &[impl Serialize], command: &str) -> Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    let (shown, rest) = rows.split_at(rows.len().min(ROWS_SHOWN));
    say(format!("\n{title}"))?;
    Style::TABLE.print(columns, shown)?;
    if !rest.is_empty() {
        say(format!("and {} more; see spoolgate {command}", rest.len()))?;
    }
    Ok(())
}
