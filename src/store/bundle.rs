//! Bundles: the documents that one recipient gets at one time.

use std::collections::HashMap;

use anyhow::Result;
use sqlx::Row as _;

use super::{BundleId, Columns, DocumentId, Narrowing, PAGE_OF_ROWS, Store, StoredDocument};
use crate::page::PageRanges;
use crate::report::Fields;

/// A document as one bundle has it.
pub struct Entry {
    /// With only the pages that are in the bundle.
    pub stored: StoredDocument,
    /// The fields, in lower case, that its recipient must not see.
    pub mask: Vec<String>,
    sort_key: Vec<u8>,
}

impl Entry {
    /// The fields that its recipient may see.
    pub fn fields(&self) -> Fields {
        let shown = self.stored.document.fields.iter().filter(|(name, _)| !self.mask.contains(&name.to_lowercase()));
        shown.map(|(name, fact)| (name.clone(), fact.clone())).collect()
    }
}

impl Store {
    /// The next few documents of a bundle, in its order.
    pub async fn entries(&self, bundle: BundleId, after: Option<&Entry>) -> Result<Vec<Entry>> {
        let query = "SELECT * FROM bundle_document WHERE bundle_id = $1 AND (sort_key, document_id) > ($2, $3)
                     ORDER BY sort_key, document_id LIMIT $4";
        let (key, id) = after.map_or((&[][..], 0), |entry| (&entry.sort_key, entry.stored.id.0));
        let rows =
            sqlx::query(query).bind(bundle.0).bind(key).bind(id).bind(PAGE_OF_ROWS).fetch_all(self.readers()).await?;
        let among = rows.iter().map(|row| Ok(DocumentId(row.try_get("document_id")?))).collect::<Result<Vec<_>>>()?;
        if among.is_empty() {
            return Ok(Vec::new());
        }
        let narrowing = Narrowing { among: among.clone(), with_withdrawn: true, ..Narrowing::default() };
        let found = self.documents(&narrowing, DocumentId::default()).await?;
        let mut found: HashMap<_, _> = found.into_iter().map(|stored| (stored.id, stored)).collect();
        let mut entries = Vec::new();
        for (row, id) in rows.iter().zip(among) {
            let Some(mut stored) = found.remove(&id) else { continue };
            if let Some(pages) = row.json::<Option<PageRanges>>("pages")? {
                stored.document.pages = pages;
            }
            entries.push(Entry { stored, mask: row.json("mask")?, sort_key: row.try_get("sort_key")? });
        }
        Ok(entries)
    }
}
