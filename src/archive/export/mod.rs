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

use serde_json::json;
use tokio::runtime::Handle;

use super::chosen::ensure_none_damaged;
use super::{Chosen, FieldColumns};
use crate::model::condition::Value;
use crate::model::error::{Context, Kind, Result};
use crate::render::{Options, Output, Sheet, SheetKind};
use crate::store::{Store, StoredDocument};
use crate::system::meter::Meter;
use folder::{Files, Folder};
pub use generic::EXPORTED;

const IDS_OF_AN_AUDIT_ENTRY: usize = 1000;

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
    /// This blocks.
    pub fn run(&self, store: &Store, mut chosen: Chosen) -> Result<Exported> {
        let runtime = Handle::current();
        let mut folder = Folder::open(self)?;
        let (mut ids, mut damaged) = (Vec::new(), Vec::new());
        while let Some(found) = chosen.next()? {
            ids.push(found.stored.id);
        }
        // Before any byte leaves, so that an export which is cut off is on record too.
        let to = std::path::absolute(self.to)?.display().to_string();
        for some in ids.chunks(IDS_OF_AN_AUDIT_ENTRY).chain(ids.is_empty().then_some(&[][..])) {
            runtime.block_on(store.audit("export", json!({ "to": to, "choice": self.choice, "documents": some })))?;
        }

        let columns = FieldColumns(chosen.scope().clone());
        let (mut csv, mut html, mut groups) =
            (folder.draft("index.csv")?, folder.draft("index.html")?, BTreeMap::new());
        let mut sheet = Sheet::new(SheetKind::Csv, columns.header(&["file", "copy"]), &mut csv)?;
        page::begin(&mut html, &columns.header(&[]), ids.len())?;
        let (mut exported, mut meter) = (Exported::default(), Meter::new("documents exported", ids.len()));
        for id in &ids {
            let stored: StoredDocument = runtime.block_on(store.document(*id))?;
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
        exported.remarks.extend(chosen.has_more()?.then(|| "the limit left some documents out".into()));
        chosen.finish().and(ensure_none_damaged(&damaged)).map(|()| exported)
    }
}
