//! `spoolgate accounting`

use jiff::civil::Date;

use super::ConfigFile;
use super::output::Out;
use crate::model::condition::Value;
use crate::model::error::Result;
use crate::ops::Paging;
use crate::ops::accounting::{self, Days, Heading};
use crate::render::{Sheet, SheetKind};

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
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let days = Days { from: self.from, until: self.until };
        let totals = accounting::totals(config.caller().await?, days, &self.by, Paging::of_command(None)).await?;
        let headings = self.by.iter().map(|heading| heading.name());
        let header: Vec<_> = headings.chain(["deliveries", "documents", "pages"]).map(String::from).collect();
        let kind = if self.json { SheetKind::Json } else { SheetKind::Csv };
        self.out.write(|out| {
            let mut sheet = Sheet::new(kind, header, out)?;
            for total in &totals.items {
                let mut cells = Vec::new();
                for &heading in &self.by {
                    cells.push(total.name(heading).map(|name| Value::Text(name.into())));
                }
                for count in [total.deliveries, total.documents, total.pages] {
                    cells.push(Some(Value::Integer(i64::try_from(count)?)));
                }
                sheet.row(&cells)?;
            }
            sheet.finish()
        })
    }
}
