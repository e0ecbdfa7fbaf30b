//! `[report.NAME]` and `[folder.NAME]`.

use std::num::{NonZeroU16, NonZeroU64};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;

use super::item::Item;
use super::values::{Name, Named, Spanned};
use crate::model::units::{Period, Size};
use crate::rules::report::Duplicates;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Report {
    /// The `[format.NAME]` to read its jobs with. Default: detected.
    pub format: Option<Name>,
    /// The `[form.NAME]` that its documents are laid on. Default: none.
    pub form: Option<Name>,
    /// Marks on the page, which fields are measured from and conditions can test. A trigger has the keys of a field
    /// that give a position and what must stand there, but no value.
    pub trigger: Named<Item>,
    /// The values of a document, and where each is found.
    pub field: Named<Item>,
    /// The fields of the key. A new document starts whenever one of them changes. Default: none.
    pub split_by: Vec<Name>,
    /// A condition on the page. A new document starts on each page for which it holds, and pages before the first are
    /// unmatched.
    pub split_on: Option<Spanned<String>>,
    /// A longer document goes on in a new one with the same values. Default: no limit.
    pub max_pages: Option<NonZeroU64>,
    /// Which pages without the key stay with the page before them: `true` for all, or a condition on the page. Default:
    /// `false`.
    #[schemars(schema_with = "boolean_or_condition")]
    pub continues: Option<Spanned<toml::Value>>,
    /// A condition for pages to leave out, such as banners. They go to the unmatched document. Default: none.
    pub skip: Option<Spanned<String>>,
    /// The number of pages to leave out at the start of the job. Default: `0`.
    pub skip_first: u16,
    /// The number of pages to leave out at the end of the job. Default: `0`.
    pub skip_last: u16,
    /// Custom reports. Each takes the pages for which its condition holds, and a page may be in several.
    pub part: Named<Part>,
    /// For a value that does not parse: `hold` the job, or `remark` on it and go on without the value. Default: `hold`,
    /// except that a key which does not parse withholds only its document.
    pub bad_value: Option<BadValue>,
    /// `true` says that a document may have several owners: a second key on a page, or a change in a field that a
    /// distribution chooses by, does not withhold it. Default: `false`.
    pub shared: bool,
    /// An integer field with each page's number in its document. A gap withholds the document. Default: none.
    pub page_number: Option<Name>,
    /// An integer field with the number of pages in the document. Another count withholds it. Default: none.
    pub page_count: Option<Name>,
    /// The report's detail lines, for export as CSV, XLSX or JSON.
    pub table: Option<Table>,
    /// An index post-processor: a program that can change the documents' values before they are archived.
    pub postprocess: Option<Postprocess>,
    /// How long documents are kept, such as `"7y"`. Months are `mo` and minutes `min`. Default: `forever`.
    #[schemars(with = "Option<Period>")]
    pub keep: Option<Spanned<String>>,
    /// A date field. `keep` counts from the end of that day. Default: from the job's arrival.
    pub keep_from: Option<Name>,
    /// Only the documents of so many of the report's latest jobs are kept. Default: no limit.
    pub keep_versions: Option<NonZeroU16>,
    /// `false` leaves its pages out of the index of words. Default: `true`.
    pub full_text: Option<bool>,
    /// For a file that the report has already: `keep` it as well, `skip` it, or `hold` the job. Default: `keep`.
    pub duplicates: Duplicates,
    /// Fields that link a document to others with the same value. Default: none.
    pub related_by: Vec<Name>,
}

fn boolean_or_condition(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": ["boolean", "string"] })
}

#[derive(PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BadValue {
    Hold,
    Remark,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Part {
    /// A condition on the page.
    pub when: Spanned<String>,
    /// `true` records a document of 0 pages if the part has none. Default: `false`.
    #[serde(default)]
    pub expected: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Table {
    /// The trigger that marks each detail line.
    pub row: Name,
    /// Fields whose latest value in the document goes with each row. Default: none.
    #[serde(default)]
    pub carry: Vec<Name>,
    /// The columns. Each is a field that is measured from its row.
    pub column: Named<Item>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Postprocess {
    /// The program and its arguments. It runs in the rule file's folder.
    pub command: Spanned<Vec<String>>,
    /// The job is held if the program runs for longer. Default: `5m`.
    pub timeout: Option<Period>,
    /// The job is held if the program needs more memory. Default: `1GB`.
    pub memory: Option<Size>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Folder {
    /// The reports that `search --folder NAME` searches together.
    pub reports: Vec<Name>,
}
