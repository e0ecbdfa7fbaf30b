use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::Moment;
use crate::db::documents::StoredDocument;
use crate::model::condition::{Fact, Value};
use crate::model::ids::{DocumentId, JobId};
use crate::model::page::{Line, Page, PageRanges};
use crate::split::{self, Fields, Provenance};

/// An integer is a number. Text, decimals and dates are strings. A list has its values, and a range its two ends.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum FieldValue {
    Integer(i64),
    Text(String),
    Several(Vec<FieldValue>),
}

pub type FieldValues = BTreeMap<String, FieldValue>;

impl From<&Value> for FieldValue {
    fn from(value: &Value) -> Self {
        match value {
            Value::Integer(integer) => Self::Integer(*integer),
            other => Self::Text(other.to_string()),
        }
    }
}

impl From<&Fact> for FieldValue {
    fn from(fact: &Fact) -> Self {
        match fact {
            Fact::One(value) => value.into(),
            several => Self::Several(several.values().into_iter().map(Self::from).collect()),
        }
    }
}

pub fn field_values(fields: &Fields) -> FieldValues {
    fields.iter().map(|(name, fact)| (name.clone(), fact.into())).collect()
}

/// What a report makes of some pages, whether or not they are archived.
#[derive(Serialize, JsonSchema)]
pub struct Indexed {
    /// In its job. Null for an expected custom report that is empty.
    pub first_page: Option<u64>,
    /// In its job.
    pub last_page: Option<u64>,
    /// How many it has.
    pub pages: u64,
    /// Its pages in the job, as pairs of a first and a last.
    #[schemars(with = "Vec<[u64; 2]>")]
    pub ranges: PageRanges,
    /// Whether these are pages that the report did not recognise.
    pub unmatched: bool,
    /// Why its owner is in doubt, so that nobody gets it. Left out if that is not so.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub withheld: Vec<String>,
    /// What was odd in its pages, or is not drawn.
    pub remarks: Vec<String>,
    /// Its index values, by their names.
    pub fields: FieldValues,
    /// For each field that is kept page by page, its values.
    pub page_values: BTreeMap<String, Vec<PageValue>>,
}

/// A field's value on one page.
#[derive(Serialize, JsonSchema)]
pub struct PageValue {
    /// In the job.
    pub page: u64,
    pub value: FieldValue,
}

impl From<&split::Document> for Indexed {
    fn from(document: &split::Document) -> Self {
        let on_page = |(page, value): &(u64, Value)| PageValue { page: *page, value: value.into() };
        let page_values =
            document.page_values.iter().map(|(name, values)| (name.clone(), values.iter().map(on_page).collect()));
        Self {
            first_page: document.pages.first(),
            last_page: document.pages.last(),
            pages: document.pages.count(),
            ranges: document.pages.clone(),
            unmatched: document.unmatched,
            withheld: document.reasons_for_withholding(),
            remarks: document.remarks.clone(),
            fields: field_values(&document.fields),
            page_values: page_values.collect(),
        }
    }
}

/// Archived pages of one run, with their field values.
#[derive(Serialize, JsonSchema)]
pub struct Document {
    pub id: DocumentId,
    /// The report that it is archived as.
    pub report: String,
    /// The job that has its pages.
    pub job: JobId,
    /// When that job arrived.
    pub arrived: Moment,
    /// When it expires. Null is never.
    pub keep_until: Option<Moment>,
    #[serde(flatten)]
    pub indexed: Indexed,
}

impl From<&StoredDocument> for Document {
    fn from(stored: &StoredDocument) -> Self {
        Self {
            id: stored.id,
            report: stored.report.clone(),
            job: stored.job,
            arrived: Moment(stored.arrived),
            keep_until: stored.keep_until.map(Moment),
            indexed: (&stored.document).into(),
        }
    }
}

/// Where a field's first value came from.
#[derive(Serialize, JsonSchema)]
pub struct Source {
    /// The field's name.
    pub field: String,
    /// In the job.
    pub page: u64,
    /// From 1. It is 0 if the value is not from the page.
    pub line: usize,
    /// From 1.
    pub column: usize,
    /// What stood there.
    pub text: String,
}

impl From<&Provenance> for Source {
    fn from(provenance: &Provenance) -> Self {
        let Provenance { field, page, line, column, text } = provenance.clone();
        Self { field, page, line, column, text }
    }
}

/// The text of one page.
#[derive(Serialize, JsonSchema)]
pub struct PageLines {
    /// Its number, as it was asked for.
    pub page: u64,
    /// From the top.
    pub lines: Vec<String>,
}

impl PageLines {
    pub fn of(number: u64, page: &Page) -> Self {
        Self { page: number, lines: page.lines().iter().map(Line::text).collect() }
    }
}
