//! `search`, `export` and `runs`, and the folders that a reader can search. Each finds only what its caller may read.

use std::collections::BTreeSet;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::answers::{Document, Moment};
use super::{Caller, Download, List, Local, Paging, Reader};
use crate::archive::export::Export;
pub use crate::archive::export::Exported;
use crate::archive::{self, FieldColumns, Hit, Match, Matches, Search, Sorting, TextSearch};
use crate::db::{field_index, loads};
use crate::model::condition::{Type, Value};
use crate::model::error::{Error, Kind, Result, ensure};
use crate::model::ids::JobId;
use crate::render::{Options, Output, Sheet, SheetKind};
use crate::rules::Rules;
use crate::store::BlockingStore;

const MOST_COUNTED: usize = 10_000;

#[derive(Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Query {
    /// Only documents of this report.
    pub report: Option<String>,
    /// Only documents of the reports in this folder of the rules.
    pub folder: Option<String>,
    /// A condition on fields and job attributes.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// Words, "phrases" and prefixes*.
    pub text: Option<String>,
    /// A field, `pages` or a job attribute. Without one, the order is that of archiving.
    pub sort: Option<String>,
    /// Put the highest values first, or without `sort` the newest documents.
    #[serde(default)]
    pub descending: bool,
}

/// What was asked for, for the audit trail. An export's folder remembers it too.
fn described(query: &Query, paging: &Paging) -> serde_json::Value {
    let mut asked = json!({ "report": query.report, "where": query.condition, "text": query.text });
    let rarer = [
        ("folder", json!(query.folder)),
        ("sort", json!(query.sort)),
        ("descending", json!(query.descending.then_some(true))),
        ("limit", json!(paging.limit)),
        ("after", json!(paging.after)),
    ];
    for (key, value) in rarer {
        if !value.is_null() {
            asked[key] = value;
        }
    }
    asked
}

/// The reports of a folder that the caller can read. To them, a folder without any does not exist.
fn reports_in_folder(caller: &Caller, rules: &Rules, name: &str) -> Result<Vec<String>> {
    let Some(own) = caller.access.reports() else {
        return Ok(rules.folder(name).map_err(|problem| Error::from(problem).with_kind(Kind::UnknownRule))?.to_vec());
    };
    let reports: Vec<_> =
        rules.folder(name).unwrap_or_default().iter().filter(|&report| own.contains(report)).cloned().collect();
    ensure!(!reports.is_empty(), Error::not_found(format!("folder \"{name}\"")));
    Ok(reports)
}

async fn matches(caller: &Caller, query: &Query, after: Option<&str>, limit: Option<usize>) -> Result<Matches> {
    let store = caller.store();
    // The archive stays searchable while the rules are being edited, but only they know a folder.
    let rules = if query.folder.is_some() { caller.rules()? } else { caller.rules_if_valid().unwrap_or_default() };
    let reports = match &query.folder {
        Some(folder) => reports_in_folder(caller, &rules, folder)?,
        None => Vec::from_iter(query.report.clone()),
    };
    let search = Search::new(store, &rules, &caller.access, reports, query.condition.as_deref()).await?;
    let text = match &query.text {
        Some(words) => Some(TextSearch::new(store, words).await?),
        None => None,
    };
    let sorting = Sorting { by: query.sort.as_deref().map(str::to_lowercase), descending: query.descending };
    let after = after.map(|cursor| super::parse("after", cursor)).transpose()?;
    Matches::new(search, text, sorting, after, limit).await
}

/// A document that a search found.
#[derive(Serialize, JsonSchema)]
pub struct FoundDocument {
    #[serde(flatten)]
    pub document: Document,
    /// The first lines that have the words, if words were searched for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hits: Option<Vec<Hit>>,
    /// For a command with `--limit` or `--after`: the `--after` that goes on behind this document.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(skip)]
    pub cursor: Option<String>,
}

/// A search that is authorised and audited, and has yet to be read in one of several forms.
pub struct Results {
    caller: Caller,
    matches: Matches,
    query: Query,
    shows_cursors: bool,
}

pub async fn find(caller: Reader, query: Query, paging: Paging) -> Result<Results> {
    let matches = matches(&caller, &query, paging.after.as_deref(), paging.bounded_limit()).await?;
    caller.audit("search", described(&query, &paging)).await?;
    let shows_cursors = paging.is_command && (paging.limit.is_some() || paging.after.is_some());
    Ok(Results { caller: (*caller).clone(), matches, query, shows_cursors })
}

/// How a search ended.
pub struct End {
    /// The `after` that gives those which the limit left out.
    pub next: Option<String>,
    /// An error if documents had to be passed over, because their bytes are damaged.
    pub completeness: Result<()>,
}

fn read_all(store: &BlockingStore, matches: &mut Matches, mut visit: impl FnMut(Match) -> Result<()>) -> Result<End> {
    let mut last = None;
    while let Some(found) = matches.next(store)? {
        last = Some(found.cursor.to_string());
        visit(found)?;
    }
    let next = if matches.has_more(store)? { last } else { None };
    Ok(End { next, completeness: matches.ensure_complete() })
}

impl Results {
    /// Gives each document to `visit`, with `sink`, and returns that at the end.
    pub async fn each<S: Send + 'static>(
        self,
        mut sink: S,
        visit: fn(&mut S, FoundDocument) -> Result<()>,
    ) -> Result<(S, End)> {
        let Self { caller, mut matches, query, shows_cursors } = self;
        let reading = caller.blocking(move |store| {
            let end = read_all(store, &mut matches, |found| {
                let hits = if query.text.is_some() { Some(found.hits) } else { None };
                let cursor = if shows_cursors { Some(found.cursor.to_string()) } else { None };
                visit(&mut sink, FoundDocument { document: Document::from(&found.stored), hits, cursor })
            })?;
            Ok((sink, end))
        });
        reading.await
    }

    pub async fn list(self) -> Result<List<FoundDocument>> {
        let collect = |items: &mut Vec<_>, found| {
            items.push(found);
            Ok(())
        };
        let (items, end) = self.each(Vec::new(), collect).await?;
        end.completeness?;
        Ok(List { items, next: end.next, all_ids: None })
    }

    /// CSV with a row for each document and a column for each field. `ended` hears how the search ended.
    pub fn csv(self, ended: impl FnOnce(End) + Send + 'static) -> Download {
        let Self { caller, mut matches, query, shows_cursors } = self;
        Download::new(&caller, "documents.csv".into(), move |store, out| {
            let shows_hits = query.text.is_some();
            let added: Vec<_> =
                [shows_hits.then_some("hits"), shows_cursors.then_some("cursor")].into_iter().flatten().collect();
            let columns = FieldColumns(matches.scope().clone());
            let mut sheet = Sheet::new(SheetKind::Csv, columns.header(&added), out)?;
            let end = read_all(store, &mut matches, |found| {
                let mut cells = columns.cells(&found.stored);
                if shows_hits {
                    let places: Vec<_> = found.hits.iter().map(|hit| format!("{}:{}", hit.page, hit.line)).collect();
                    cells.push(Some(Value::Text(places.join("; "))));
                }
                if shows_cursors {
                    cells.push(Some(Value::Text(found.cursor.to_string())));
                }
                sheet.row(&cells)
            })?;
            sheet.finish()?;
            ended(end);
            Ok(Vec::new())
        })
    }

    /// The rows of the report's table in the documents. Its remarks are the first cells that do not parse.
    pub fn table(self, kind: SheetKind, ended: impl FnOnce(End) + Send + 'static) -> Result<Download> {
        let Self { caller, mut matches, query, .. } = self;
        let rules = caller.rules()?;
        let report = query.report.ok_or_else(|| Error::invalid("a table is of one report"))?;
        Ok(Download::new(&caller, "table".into(), move |store, out| {
            let table = archive::table_of(&rules, &report)?;
            let mut sheet = Sheet::new(kind, table.header(), out)?;
            let mut faults = Vec::new();
            let end = read_all(store, &mut matches, |found| {
                archive::add_rows(store, &found.stored, table, &mut sheet, &mut faults)
            })?;
            sheet.finish()?;
            ended(end);
            Ok(faults)
        }))
    }
}

/// How many documents a search finds.
#[derive(Serialize, JsonSchema)]
pub struct Count {
    /// Up to 10,000.
    pub count: usize,
    /// Whether there are more than that.
    pub more: bool,
}

pub async fn count(caller: Reader, query: Query) -> Result<Count> {
    let query = Query { sort: None, ..query };
    let mut matches = matches(&caller, &query, None, Some(MOST_COUNTED)).await?;
    caller.audit("search", described(&query, &Paging::default())).await?;
    let counting = caller.blocking(move |store| {
        let mut count = 0;
        while matches.next(store)?.is_some() {
            count += 1;
        }
        Ok(Count { count, more: matches.has_more(store)? })
    });
    counting.await
}

/// Writes documents to the folder `to`, each with a copy for reading as `output`.
pub async fn export(
    caller: Local,
    query: Query,
    paging: Paging,
    to: PathBuf,
    output: Output,
    options: Options,
) -> Result<Exported> {
    let options = super::documents::with_form(&caller, options)?;
    let matches = matches(&caller, &query, paging.after.as_deref(), paging.bounded_limit()).await?;
    let choice = described(&query, &paging);
    let auditor = caller.clone();
    let exporting = caller.blocking(move |store| {
        let folder = std::path::absolute(&to)?.display().to_string();
        let export = Export { to: &to, choice: choice.clone(), output, options: &options };
        export.run(store, matches, |ids| {
            store.wait(auditor.audit("export", json!({ "to": folder, "choice": choice, "documents": ids })))
        })
    });
    exporting.await
}

/// A job that is in the archive as a report.
#[derive(Serialize)]
pub struct Run {
    pub job: JobId,
    pub arrived: Moment,
    pub name: String,
    pub pages: u64,
    pub documents: u64,
}

/// Oldest first.
pub async fn runs(caller: Local, report: &str, paging: Paging) -> Result<List<Run>> {
    if !loads::has_report(caller.store(), report).await? {
        caller.rules()?.report(report)?;
    }
    let window = paging.oldest_first()?;
    let item = |run: &loads::Run| Run {
        job: run.job,
        arrived: Moment(run.arrived),
        name: run.name.clone(),
        pages: run.pages,
        documents: run.documents,
    };
    Ok(List::of_rows(loads::runs_of_report(caller.store(), report, window).await?, window, |run| run.job.0, item))
}

/// Something that can be searched: a folder of reports, or one report.
#[derive(Serialize, JsonSchema)]
pub struct Folder {
    pub kind: FolderKind,
    /// As the rules call it.
    pub name: String,
    /// Those of its reports that the caller can read.
    pub reports: Vec<String>,
    /// What can be tested and sorted by.
    pub fields: Vec<SearchField>,
}

/// Whether a search names it as `folder` or as `report`.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum FolderKind {
    Folder,
    Report,
}

/// A field of the reports in a folder.
#[derive(Serialize, JsonSchema)]
pub struct SearchField {
    /// In lower case.
    pub name: String,
    /// `text`, `integer`, `decimal` or `date`.
    #[serde(rename = "type")]
    #[schemars(with = "String")]
    pub kind: Type,
}

pub async fn folders(caller: Reader, paging: Paging) -> Result<List<Folder>> {
    let rules = caller.rules()?;
    let mut reports: BTreeSet<_> = rules.reports().map(|report| report.name.clone()).collect();
    reports.extend(field_index::catalog(caller.store()).await?.into_iter().map(|field| field.report));
    let folder = |kind, name: &String, reports| Folder { kind, name: name.clone(), reports, fields: Vec::new() };
    let mut all: Vec<_> =
        rules.folders().map(|(name, reports)| folder(FolderKind::Folder, name, reports.clone())).collect();
    all.extend(reports.iter().map(|name| folder(FolderKind::Report, name, vec![name.clone()])));
    if let Some(own) = caller.access.reports() {
        for folder in &mut all {
            folder.reports.retain(|report| own.contains(report));
        }
    }
    all.retain(|folder| !folder.reports.is_empty());
    let mut list = List::of_whole(all, &paging)?;
    for folder in &mut list.items {
        let search = Search::new(caller.store(), &rules, &caller.access, folder.reports.clone(), None).await?;
        folder.fields = search.fields().map(|(name, &kind)| SearchField { name: name.clone(), kind }).collect();
    }
    Ok(list)
}
