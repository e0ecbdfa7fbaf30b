//! Documents as the rows of their report's table.

use super::visit_pages;
use crate::db::documents::StoredDocument;
use crate::db::jobs;
use crate::model::codepage::Encoding;
use crate::model::error::{Context, Result};
use crate::model::problem::Problem;
use crate::render::Sheet;
use crate::rules::Rules;
use crate::split::Table;
use crate::store::BlockingStore;

pub fn table_of<'a>(rules: &'a Rules, report: &str) -> Result<&'a Table, Problem> {
    let none = || {
        Problem::new(format!("report \"{report}\" describes no table"))
            .hint(format!("add a [report.{report}.table] section"))
    };
    rules.report(report)?.table.as_ref().ok_or_else(none)
}

/// Adds a document's rows to `sheet`, and the first few cells that do not parse to `faults`.
pub fn add_rows(
    store: &BlockingStore,
    stored: &StoredDocument,
    table: &Table,
    sheet: &mut Sheet,
    faults: &mut Vec<String>,
) -> Result<()> {
    let decoded = store.wait(jobs::get(&store.db, stored.job))?.decoded;
    let mut rows =
        table.reader(&stored.attributes, decoded.map_or(Encoding::UTF_8, |decoded| decoded.format.encoding()));
    rows.start(&stored.document.fields);
    let visited =
        visit_pages(store, stored, &mut |_, page| rows.page(page, faults).iter().try_for_each(|row| sheet.row(row)));
    visited.with_context(|| format!("document {}", stored.id))
}
