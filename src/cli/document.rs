//! `spoolgate get` and `spoolgate show`

use serde_json::{Value, json};

use super::Site;
use super::listing::{Style, plain};
use super::output::{Out, note, say};
use crate::archive;
use crate::model::error::{Result, failure};
use crate::model::page::PageChoice;
use crate::render::{Options, Output, Sheet, SheetKind};
use crate::rows;
use crate::store::{Contents, DocumentId, StoredDocument};

/// `next` gives the documents a few at a time, and then none.
pub async fn write_table(
    site: &Site,
    report: String,
    kind: SheetKind,
    out: Out,
    mut next: impl FnMut() -> Result<Vec<StoredDocument>> + Send + 'static,
) -> Result<()> {
    let (rules, store) = (site.settings()?.rules()?, site.store().await?);
    let writing = tokio::task::spawn_blocking(move || {
        let (table, mut faults) = (archive::table_of(&rules, &report)?, Vec::new());
        out.write(|out| {
            let mut sheet = Sheet::new(kind, table.header(), out)?;
            while let found = next()?
                && !found.is_empty()
            {
                found
                    .iter()
                    .try_for_each(|stored| archive::add_rows(&store, stored, table, &mut sheet, &mut faults))?;
            }
            sheet.finish()
        })?;
        faults.iter().for_each(|fault| note(format!("note: {fault}")));
        Ok(())
    });
    writing.await?
}

#[derive(clap::Args)]
pub struct Get {
    id: DocumentId,
    /// What to make of it
    #[arg(long = "as", value_name = "KIND", default_value = "text")]
    output: Output,
    /// Only these pages, counted within the document: 2, 2-3, 4- or 1,5-6
    #[arg(long, value_name = "PAGES", conflicts_with = "table")]
    pages: Option<PageChoice>,
    /// Give the rows of the report's table instead
    #[arg(long, value_name = "KIND", conflicts_with = "output")]
    table: Option<SheetKind>,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    options: Options,
}

impl Get {
    pub async fn run(self, site: &Site) -> Result<()> {
        let store = site.store().await?;
        let stored = store.document(self.id).await?;
        let chosen = self.pages.map(|choice| choice.among(&stored.document.pages)).transpose();
        let chosen = chosen.map_err(|lack| failure!("document {} {lack}", self.id))?;
        store.audit("view", json!({ "document": self.id })).await?;
        let Some(kind) = self.table else {
            let contents = Contents::Pages(Box::new(chosen.map_or_else(|| stored.clone(), |pages| stored.only(pages))));
            return self.out.render(store, contents, self.output, site.with_form(&self.options)?).await;
        };
        let mut documents = vec![stored];
        write_table(site, documents[0].report.clone(), kind, self.out, move || Ok(std::mem::take(&mut documents))).await
    }
}

#[derive(clap::Args)]
pub struct Show {
    id: DocumentId,
    #[command(flatten)]
    style: Style,
}

impl Show {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (store, rules) = (site.store().await?, site.settings()?.rules().unwrap_or_default());
        let stored = store.document(self.id).await?;
        let whole = rows::document_story(&store, &rules, &stored, |_| true).await?;
        if self.style.json {
            return say(json!([whole]));
        }
        let entries = whole
            .as_object()
            .into_iter()
            .flatten()
            .flat_map(|(key, value)| match value {
                Value::Array(items) if items.iter().all(Value::is_object) => {
                    items.iter().map(|item| (key, plain(item))).collect()
                }
                _ => vec![(key, plain(value))],
            })
            .filter(|(_, text)| !text.is_empty());
        entries.into_iter().try_for_each(|(key, text)| say(format!("{key:<12} {text}")))
    }
}
