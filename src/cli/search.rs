//! `spoolgate search`

use serde_json::json;

use super::Site;
use super::choice::Choice;
use super::document::write_table;
use super::listing::Style;
use super::output::{Out, note};
use crate::archive::{Chosen, FieldColumns, Match};
use crate::model::condition::Value;
use crate::model::error::Result;
use crate::render::{Sheet, SheetKind};
use crate::rows;

#[derive(clap::Args)]
pub struct Find {
    #[command(flatten)]
    choice: Choice,
    /// Give the rows of the report's table in the documents that are found
    #[arg(long, value_name = "KIND", requires = "report", conflicts_with_all = ["json", "text", "folder"])]
    table: Option<SheetKind>,
    /// Print CSV with a column for each field
    #[arg(long, conflicts_with_all = ["json", "table"])]
    csv: bool,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    style: Style,
}

impl Find {
    pub async fn run(self, site: &Site) -> Result<()> {
        let store = site.store().await?;
        let mut chosen = self.choice.find(site, &store).await?;
        store.audit("search", self.choice.to_json()).await?;
        if let Some((kind, report)) = self.table.zip(self.choice.report.clone()) {
            let next = move || Ok(Vec::from_iter(chosen.next()?.map(|found| found.stored)));
            return write_table(site, report, kind, self.out, next).await;
        }
        tokio::task::spawn_blocking(move || if self.csv { self.write_csv(chosen) } else { self.list(chosen) }).await?
    }

    fn list(&self, mut chosen: Chosen) -> Result<()> {
        let mut listing = self.style.listing(match self.choice.text {
            Some(_) => &["id", "report", "job", "fields", "hits"],
            None => &["id", "report", "job", "pages", "unmatched", "fields"],
        });
        let more = each(&mut chosen, |found| {
            let mut row = rows::document(&found.stored);
            if self.choice.text.is_some() {
                row["hits"] = json!(found.hits);
            }
            if self.choice.is_paged() {
                row["cursor"] = json!(found.cursor.to_string());
            }
            listing.row(&row)
        })?;
        listing.finish()?;
        more.into_iter().for_each(note);
        chosen.finish()
    }

    fn write_csv(&self, mut chosen: Chosen) -> Result<()> {
        let (has_hits, is_paged) = (self.choice.text.is_some(), self.choice.is_paged());
        let added: Vec<_> = [has_hits.then_some("hits"), is_paged.then_some("cursor")].into_iter().flatten().collect();
        let columns = FieldColumns(chosen.scope().clone());
        let more = self.out.write(|out| {
            let mut sheet = Sheet::new(SheetKind::Csv, columns.header(&added), out)?;
            let more = each(&mut chosen, |found| {
                let hits: Vec<_> = found.hits.iter().map(|hit| format!("{}:{}", hit.page, hit.line)).collect();
                let added = [has_hits.then(|| hits.join("; ")), is_paged.then(|| found.cursor.to_string())];
                let mut cells = columns.cells(&found.stored);
                cells.extend(added.into_iter().flatten().map(|text| Some(Value::Text(text))));
                sheet.row(&cells)
            })?;
            sheet.finish().map(|()| more)
        })?;
        more.into_iter().for_each(note);
        chosen.finish()
    }
}

/// Visits the documents, and says how to get any that the limit left out.
fn each(chosen: &mut Chosen, mut visit: impl FnMut(&Match) -> Result<()>) -> Result<Option<String>> {
    let mut last = None;
    while let Some(found) = chosen.next()? {
        visit(&found)?;
        last = Some(found.cursor);
    }
    let has_more = chosen.has_more()?;
    Ok(last.filter(|_| has_more).map(|cursor| format!("There are more: add --after {cursor}")))
}
