//! Sending a test page to a destination, past its queue, its pause and its failover.

use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use tokio::sync::Semaphore;

use super::settlement::AttemptResult;
use super::{Attempt, Transports};
use crate::db::deliveries;
use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::pipeline::capture::{self, Arrival};
use crate::render::Output;
use crate::rules::{Address, Destination, Rules};
use crate::store::Store;

const WIDTH: usize = 72;

/// Lines end as a bare printer needs them to. The ruler shows whether anything is cut off.
fn page(destination: &Destination) -> String {
    let now = Timestamp::now().to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S %:z").to_string();
    let ruler: String = (1..=WIDTH).map(|column| char::from(b'0' + (column % 10) as u8)).collect();
    let lines = [
        "SPOOLGATE TEST PAGE",
        "",
        &format!("Destination: {}", destination.name),
        &format!("Sent:        {now}"),
        "",
        &ruler,
        "ABCDEFGHIJKLMNOPQRSTUVWXYZ abcdefghijklmnopqrstuvwxyz",
    ];
    lines.join("\r\n") + "\r\n\x0c"
}

/// Sends it as a routed job would go, from a store of its own, so that the real one keeps only the audit entry.
pub async fn send_test_page(
    rules: Arc<Rules>,
    rules_folder: &Path,
    transports: &Transports,
    mut to: Destination,
) -> Result<AttemptResult> {
    // Few IPP printers take plain text.
    if matches!(to.address, Address::Ipp(_)) {
        to.options.output.get_or_insert(Output::Pdf);
    }
    let folder = tempfile::tempdir()?;
    let store = Store::temporary(folder.path(), rules_folder).await?;
    let mut draft = store.blobs.draft();
    draft.append(page(&to).as_bytes()).await?;
    let mut attributes = Attributes::default();
    for (name, value) in [("queue", "test"), ("name", "Test page"), ("user", "spoolgate")] {
        attributes.set(name, value);
    }
    let job = capture::commit(&store, vec![Arrival::new(draft, attributes)]).await?.jobs()[0].id;
    let target = to.clone().into();
    let id = store.write(async move |tx| deliveries::insert(&tx, job, None, &target).await).await?;
    let delivery = deliveries::get(&store, id).await?;
    let attempt = Attempt::new(&store, rules, &delivery, to.clone(), Semaphore::new(1).into()).await?;
    Ok(AttemptResult::new(to, transports.send(&attempt).await))
}
