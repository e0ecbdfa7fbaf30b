//! `spoolgate accounting` and `spoolgate trace`: what has been sent.

use jiff::civil::Date;

use super::listing::Style;
use super::output::Out;
use crate::model::condition::Value;
use crate::model::error::Result;
use crate::pipeline::deliver;
use crate::render::{Sheet, SheetKind};
use crate::rows;
use crate::store::{DocumentId, Heading, Store};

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
        let totals = deliver::account(&store, self.from, self.until, &self.by).await?;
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
        let mut listing =
            self.style.listing(&["sent", "state", "recipient", "destination", "url", "delivery", "bundle"]);
        rows::trace(&store, self.document).await?.iter().try_for_each(|row| listing.row(row))?;
        listing.finish()
    }
}
