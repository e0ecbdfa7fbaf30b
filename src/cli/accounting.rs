//! `spoolgate accounting` and `spoolgate trace`: what has been sent.

use anyhow::{Result, bail};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde_json::json;

use super::listing::{Style, moment};
use super::output::Out;
use crate::condition::Value;
use crate::deliver;
use crate::problem::Problem;
use crate::render::{Sheet, SheetKind};
use crate::store::{DeliveryState, DocumentId, Heading, Store};

#[derive(clap::Args)]
pub struct Accounting {
    /// The first day, as YYYY-MM-DD [default: the beginning]
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The last day [default: today]
    #[arg(long, value_name = "DATE")]
    until: Option<Date>,
    /// What to add up by
    #[arg(long, value_delimiter = ',', default_value = "recipient,destination,report")]
    by: Vec<Heading>,
    /// Print one JSON array instead of CSV
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    out: Out,
}

impl Accounting {
    pub async fn run(self, store: Store) -> Result<()> {
        if self.from.zip(self.until).is_some_and(|(from, until)| from > until) {
            bail!(Problem::new("--from is after --until"));
        }
        let start_of = |day: Date| Some(day.to_zoned_datetime(TimeZone::system()).ok()?.timestamp());
        let start = self.from.and_then(start_of).unwrap_or(Timestamp::UNIX_EPOCH);
        let end = self.until.and_then(|day| start_of(day.tomorrow().ok()?)).unwrap_or(Timestamp::MAX);
        let totals = deliver::account(&store, start..end, &self.by).await?;
        let header =
            self.by.iter().map(Heading::to_string).chain(["deliveries", "documents", "pages"].map(String::from));
        let header: Vec<_> = header.collect();
        self.out.write(|out| {
            let mut sheet = Sheet::new(if self.json { SheetKind::Json } else { SheetKind::Csv }, header, out)?;
            for total in totals {
                let counts = [total.deliveries, total.documents, total.pages].map(|count| Some(Value::Integer(count)));
                sheet.row(
                    &total.names.into_iter().map(|name| name.map(Value::Text)).chain(counts).collect::<Vec<_>>(),
                )?;
            }
            sheet.finish()
        })
    }
}

#[derive(clap::Args)]
pub struct Trace {
    document: DocumentId,
    #[command(flatten)]
    style: Style,
}

impl Trace {
    pub async fn run(self, store: Store) -> Result<()> {
        let (sent, unsent) = store.sendings(self.document).await?;
        let mut listing =
            self.style.listing(&["sent", "state", "recipient", "destination", "url", "delivery", "bundle"]);
        for sending in sent {
            listing.row(&json!({
                "sent": moment(sending.at),
                "state": DeliveryState::Sent,
                "recipient": sending.recipient,
                "destination": sending.destination,
                "url": sending.url,
                "delivery": sending.delivery,
                "bundle": sending.bundle,
                "pages": sending.pages,
                "copies": sending.copies,
            }))?;
        }
        for delivery in unsent {
            listing.row(&json!({
                "sent": null,
                "state": delivery.state,
                "recipient": delivery.target.recipient,
                "destination": delivery.target.destination.name,
                "url": delivery.target.destination.address,
                "delivery": delivery.id,
                "bundle": delivery.bundle,
            }))?;
        }
        listing.finish()
    }
}
