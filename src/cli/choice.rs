//! The flags that choose documents, for `search` and `export`.

use std::num::NonZeroUsize;

use serde_json::{Value, json};

use super::Site;
use crate::archive::{Chosen, Cursor, Order, Search, TextSearch};
use crate::model::error::Result;
use crate::store::Store;

#[derive(clap::Args)]
pub struct Choice {
    /// Only documents of this report
    #[arg(long, value_name = "NAME")]
    pub report: Option<String>,
    /// Only documents of the reports in this folder of the rules
    #[arg(long, value_name = "NAME", conflicts_with = "report")]
    folder: Option<String>,
    /// A condition on fields and job attributes, such as "branch = 'ASH'"
    #[arg(long = "where", value_name = "CONDITION")]
    condition: Option<String>,
    /// Words that the documents must have: "a phrase" in double quotes, or a prefix*
    #[arg(long, value_name = "WORDS")]
    pub text: Option<String>,
    /// Order by a field, pages or a job attribute [default: oldest first]
    #[arg(long, value_name = "FIELD")]
    sort: Option<String>,
    /// Put the highest values first, or without --sort the newest documents
    #[arg(long)]
    descending: bool,
    /// At most this many documents
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,
    /// Go on from the cursor that the same search gave before
    #[arg(long, value_name = "CURSOR")]
    after: Option<Cursor>,
}

impl Choice {
    pub async fn find(&self, site: &Site, store: &Store) -> Result<Chosen> {
        let rules = site.settings()?.rules();
        // The archive stays searchable while the rules are being edited, but only they know a folder.
        let rules = if self.folder.is_some() { rules? } else { rules.unwrap_or_default() };
        let reports = match &self.folder {
            Some(folder) => rules.folder(folder)?.to_vec(),
            None => Vec::from_iter(self.report.clone()),
        };
        let search = Search::across(store, &rules, reports, self.condition.as_deref()).await?;
        let text = match &self.text {
            Some(query) => Some(TextSearch::new(store, query).await?),
            None => None,
        };
        let order = Order { by: self.sort.as_deref().map(str::to_lowercase), descending: self.descending };
        Chosen::new(store, search, text, order, self.after.clone(), self.limit.map(NonZeroUsize::get)).await
    }

    pub fn is_paged(&self) -> bool {
        self.limit.is_some() || self.after.is_some()
    }

    /// What was asked for, for the audit trail.
    pub fn to_json(&self) -> Value {
        let mut asked = json!({ "report": self.report, "where": self.condition, "text": self.text });
        let rarer = [
            ("folder", json!(self.folder)),
            ("sort", json!(self.sort)),
            ("descending", json!(self.descending.then_some(true))),
            ("limit", json!(self.limit)),
            ("after", json!(self.after.as_ref().map(Cursor::to_string))),
        ];
        rarer.into_iter().filter(|(_, value)| !value.is_null()).for_each(|(key, value)| asked[key] = value);
        asked
    }
}
