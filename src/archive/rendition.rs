//! Some documents as one file.

use std::io::Write;

use super::rendering::{render_document, render_together};
use super::{add_rows, table_of, visit_pages};
use crate::db::documents::StoredDocument;
use crate::model::condition::Value;
use crate::model::error::{Result, bail};
use crate::render::{Options, Output, Sheet, SheetKind};
use crate::rules::Rules;
use crate::split::Table;
use crate::store::BlockingStore;

pub enum Rendition {
    Pages(Output, Box<Options>),
    /// The rows of their report's table.
    Table(SheetKind),
    /// The same if they all have one table, and otherwise their lines.
    TableOrLines(SheetKind),
}

impl Rendition {
    /// For the audit trail.
    pub fn name(&self) -> String {
        match self {
            Self::Pages(output, _) => output.to_string(),
            _ => self.extension().into(),
        }
    }

    pub fn extension(&self) -> &'static str {
        match self {
            Self::Pages(output, _) => output.extension(),
            Self::Table(kind) | Self::TableOrLines(kind) => match kind {
                SheetKind::Csv => "csv",
                SheetKind::Json => "json",
                SheetKind::Xlsx => "xlsx",
            },
        }
    }

    /// Returns what the output could not show, or the first cells that do not parse.
    pub fn write(
        self,
        store: &BlockingStore,
        rules: &Rules,
        documents: &[StoredDocument],
        out: &mut dyn Write,
    ) -> Result<Vec<String>> {
        match (self, documents) {
            (Self::Pages(output, options), [only]) => Ok(render_document(store, only, output, &options, out)?.remarks),
            (Self::Pages(Output::Original, _), _) => bail!(Invalid, "originals come one document at a time"),
            (Self::Pages(output, options), _) => render_together(store, documents, output, &options, out),
            (Self::Table(kind), _) => write_rows(store, shared_table(rules, documents)?, documents, kind, out),
            (Self::TableOrLines(kind), _) => match shared_table(rules, documents) {
                Ok(table) => write_rows(store, table, documents, kind, out),
                Err(_) => write_lines(store, documents, kind, out),
            },
        }
    }
}

fn shared_table<'a>(rules: &'a Rules, documents: &[StoredDocument]) -> Result<&'a Table> {
    match documents {
        [first, others @ ..] if others.iter().all(|other| other.report == first.report) => {
            Ok(table_of(rules, &first.report)?)
        }
        _ => bail!(Invalid, "a table is of one report"),
    }
}

fn write_rows(
    store: &BlockingStore,
    table: &Table,
    documents: &[StoredDocument],
    kind: SheetKind,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    let mut sheet = Sheet::new(kind, table.header(), out)?;
    let mut faults = Vec::new();
    for stored in documents {
        add_rows(store, stored, table, &mut sheet, &mut faults)?;
    }
    sheet.finish()?;
    Ok(faults)
}

fn write_lines(
    store: &BlockingStore,
    documents: &[StoredDocument],
    kind: SheetKind,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    let mut sheet = Sheet::new(kind, ["document", "page", "line", "text"].map(String::from).into(), out)?;
    for stored in documents {
        visit_pages(store, stored, &mut |number, page| {
            let place = stored.document.pages.place_of(number) as i64;
            for (line, text) in (1..).zip(page.lines().iter().map(|line| line.text())) {
                if !text.is_empty() {
                    let cells =
                        [Value::Integer(stored.id.0), Value::Integer(place), Value::Integer(line), Value::Text(text)];
                    sheet.row(&cells.map(Some))?;
                }
            }
            Ok(())
        })?;
    }
    sheet.finish()?;
    Ok(Vec::new())
}
