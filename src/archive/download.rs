//! Some documents as one file, and single pages for a viewer. All of this blocks.

use std::io::Write;

use serde::{Deserialize, Serialize};

use super::{add_rows, table_of};
use crate::model::condition::Value;
use crate::model::error::{Result, ensure};
use crate::model::page::{Line, Page};
use crate::model::problem::Problem;
use crate::render::{self, Options, Output, Sheet, SheetKind};
use crate::rules::Rules;
use crate::store::{Contents, Store, StoredDocument};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Download {
    Pdf,
    Text,
    Csv,
    Xlsx,
    Original,
}

impl Download {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Pdf => "pdf",
            Self::Text => "txt",
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
            Self::Original => "prn",
        }
    }

    pub fn write(self, store: &Store, rules: &Rules, documents: &[StoredDocument], out: &mut dyn Write) -> Result<()> {
        let output = match self {
            Self::Csv => return rows(store, rules, documents, SheetKind::Csv, out),
            Self::Xlsx => return rows(store, rules, documents, SheetKind::Xlsx, out),
            Self::Pdf => Output::Pdf,
            Self::Text => Output::Text,
            Self::Original => Output::Original,
        };
        if let [only] = documents {
            return store.render(&Contents::Pages(Box::new(only.clone())), output, &Options::default(), out).map(drop);
        }
        ensure!(self != Self::Original, Problem::new("originals come one document at a time"));
        store.render_together(documents, output, out)
    }
}

/// The report's table if all have the same one, and otherwise the lines.
fn rows(
    store: &Store,
    rules: &Rules,
    documents: &[StoredDocument],
    kind: SheetKind,
    out: &mut dyn Write,
) -> Result<()> {
    let shared = documents
        .first()
        .map(|first| &first.report)
        .filter(|&name| documents.iter().all(|stored| stored.report == *name));
    if let Some(table) = shared.and_then(|report| table_of(rules, report).ok()) {
        let mut sheet = Sheet::new(kind, table.header(), out)?;
        documents.iter().try_for_each(|stored| add_rows(store, stored, table, &mut sheet, &mut Vec::new()))?;
        return sheet.finish();
    }
    let mut sheet = Sheet::new(kind, ["document", "page", "line", "text"].map(String::from).into(), out)?;
    for stored in documents {
        store.visit_pages(stored, &mut |number, page| {
            let mut lines = (1..).zip(page.lines().iter().map(Line::text)).filter(|(_, text)| !text.is_empty());
            lines.try_for_each(|(line, text)| {
                let [id, page, line] = [stored.id.0, stored.document.pages.place_of(number) as i64, line]
                    .map(|number| Some(Value::Integer(number)));
                sheet.row(&[id, page, line, Some(Value::Text(text))])
            })
        })?;
    }
    sheet.finish()
}

pub fn lines_of(page: &Page) -> Vec<String> {
    page.lines().iter().map(Line::text).collect()
}

/// The first side that some pages come to, as PNG.
pub fn picture(store: &Store, stored: &StoredDocument) -> Result<Vec<u8>> {
    let mut pdf = Vec::new();
    store.render(&Contents::Pages(Box::new(stored.clone())), Output::Pdf, &Options::default(), &mut pdf)?;
    render::picture(pdf)
}
