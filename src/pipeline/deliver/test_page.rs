//! Sending a test page to a destination, past its queue, its pause and its failover.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::json;
use tokio::sync::Semaphore;

use super::courier::verdict;
use super::{Attempt, Transports};
use crate::model::attributes::Attributes;
use crate::model::error::{Context, Result};
use crate::render::Output;
use crate::rules::{Address, Destination, Rules};
use crate::store::{Arrival, DeliveryId, Routing, Storage, Store, Verdict};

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
    store: &Store,
    rules: Arc<Rules>,
    transports: &Transports,
    mut to: Destination,
) -> Result<Verdict> {
    // Few IPP printers take plain text.
    to.options.output = to.options.output.or(matches!(to.address, Address::Ipp(_)).then_some(Output::Pdf));
    store.audit("destination test", json!({ "destination": to.name })).await?;
    let folder = tempfile::tempdir()?;
    let scratch = Store::open(folder.path(), &Storage::default()).await?;
    let (mut draft, mut attributes) = (scratch.draft(), Attributes::default());
    draft.append(page(&to).as_bytes()).await?;
    for (name, value) in [("queue", "test"), ("name", "Test page"), ("user", "spoolgate")] {
        attributes.set(name, value);
    }
    let job = scratch.commit(vec![Arrival::new(draft, attributes)]).await?.jobs()[0].id;
    scratch
        .route(vec![Routing { job, attributes: None, report: None, targets: vec![to.clone().into()], held: None }])
        .await?;
    let delivery = scratch.deliveries(Some(job), DeliveryId::default()).await?.pop().context("it was not queued")?;
    let attempt = Attempt::new(&scratch, rules, &delivery, to.clone(), Semaphore::new(1).into()).await?;
    Ok(verdict(to, transports.send(&attempt).await))
}
