//! Writing documents to a folder that can be read, and loaded again, without this archive.
//!
//! A file appears whole or not at all, and the indexes appear last, so an export that is cut off is finished by
//! running it again. Fields come from senders: none reaches a file's name, and the page shows them only as text.

mod folder;
mod generic;
mod page;
mod sums;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::Path;

use super::matches::ensure_none_damaged;
use super::{FieldColumns, Matches};
use crate::db::{self, documents};
use crate::model::condition::Value;
use crate::model::error::{Context, Kind, Result};
use crate::model::ids::DocumentId;
use crate::render::{Options, Output, Sheet, SheetKind};
use crate::store::BlockingStore;
use crate::system::meter::Meter;
use folder::{Files, Folder};
pub use generic::EXPORTED;

pub struct Export<'a> {
    pub to: &'a Path,
    /// What was asked for. A folder takes only the export that began it.
    pub choice: serde_json::Value,
    /// What the copies for reading are.
    pub output: Output,
    pub options: &'a Options,
}

#[derive(Default)]
pub struct Exported {
    pub documents: usize,
    /// Those whose files an earlier run had written.
    pub present: usize,
    /// What the copies for reading could not show.
    pub remarks: Vec<String>,
}

impl Export<'_> {
    /// `audit` hears of the documents before any byte leaves, so that an export which is cut off is on record too.
    pub fn run(
        &self,
        store: &BlockingStore,
        mut matches: Matches,
        audit: impl FnMut(&[DocumentId]) -> Result<()>,
    ) -> Result<Exported> {
        let mut folder = Folder::open(self)?;
        let mut ids = Vec::new();
        while let Some(found) = matches.next(store)? {
            ids.push(found.stored.id);
        }
        db::audit::batches(&ids).try_for_each(audit)?;

        let columns = FieldColumns(matches.scope().clone());
        let mut csv = folder.draft("index.csv")?;
        let mut html = folder.draft("index.html")?;
        let mut groups = BTreeMap::new();
        let mut damaged = Vec::new();
        let mut sheet = Sheet::new(SheetKind::Csv, columns.header(&["file", "copy"]), &mut csv)?;
        page::begin(&mut html, &columns.header(&[]), ids.len())?;
        let mut exported = Exported::default();
        let mut meter = Meter::new("documents exported", ids.len());
        for id in &ids {
            let stored = store.wait(documents::get(&store.db, *id))?;
            let files = match folder.add(store, &stored, &mut exported) {
                Err(error) if error.is(Kind::Damaged) => {
                    damaged.push(*id);
                    continue;
                }
                files => files.with_context(|| format!("document {id}"))?,
            };
            let mut cells = columns.cells(&stored);
            page::row(&mut html, &cells, &files)?;
            let Files { original, copy } = files;
            if let Some(original) = &original {
                let index = match groups.entry(stored.report.clone()) {
                    Entry::Occupied(open) => open.into_mut(),
                    Entry::Vacant(new) => new.insert(generic::begin(folder.draft(&generic::name(&stored.report))?)?),
                };
                generic::group(index, &stored.document.fields, original)?;
            }
            cells.extend([original, copy].map(|file| file.map(Value::Text)));
            sheet.row(&cells)?;
            exported.documents += 1;
            meter.add(1);
        }
        sheet.finish()?;
        page::end(&mut html)?;
        folder.finish(groups.into_values().chain([csv, html]))?;
        if matches.has_more(store)? {
            exported.remarks.push("the limit left some documents out".into());
        }
        matches.ensure_complete()?;
        ensure_none_damaged(&damaged)?;
        Ok(exported)
    }
}
