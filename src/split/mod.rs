//! Splitting pages into documents, and reading their fields.
//!
//! A [`Layout`] is a list of items, triggers and fields, each of which may build on those before it. Each page is
//! read into their values, and the splitter decides from those where the page belongs.
//!
//! Every page comes out in a document or in `unmatched`. A page without a key never joins the customer before it
//! unless the layout says that such pages continue a document, and `owner` finds nothing against that.

mod finder;
mod mask;
mod open;
mod owner;
mod parser;
mod reading;
mod secrets;
mod splitter;
mod table;

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use regex::Regex;
use serde::{Deserialize, Serialize};

use crate::model::attributes::{Attributes, JobScope};
use crate::model::condition::{Condition, Fact, Facts, Scope, Type, Value};
use crate::model::page::PageRanges;
pub use finder::{Between, Columns, Finder, Hit, Rows, Test};
pub use mask::Mask;
pub use owner::{Doubt, Say};
pub use parser::{DateFormat, Parser};
pub use secrets::Secrets;
pub use splitter::Splitter;
pub use table::Table;

/// The field that holds the name of a document's custom report.
pub const PART: &str = "part";
/// The condition that holds on the first page of a page group.
const NEW_GROUP: &str = "new_group";

/// Where an item's text comes from. A number is the index of an earlier item.
#[derive(Debug, Clone)]
pub enum Origin {
    Page {
        finder: Finder,
        from: Option<usize>,
    },
    /// Left, top, right and bottom, in points.
    Area([f32; 4]),
    /// An index value that the data gives the page.
    Tag(String),
    Constant(String),
    Attribute(String, Option<Regex>),
    Join(Vec<usize>, String),
    /// All the values of other fields: down the page, or one field after another.
    Merge {
        parts: Vec<usize>,
        in_turn: bool,
    },
    Lookup {
        by: usize,
        table: Arc<HashMap<String, String>>,
        file: String,
    },
}

impl Origin {
    /// The items whose values it is made of.
    pub fn uses(&self) -> &[usize] {
        match self {
            Self::Join(parts, _) => parts,
            Self::Lookup { by, .. } => std::slice::from_ref(by),
            _ => &[],
        }
    }
}

/// Which of the values in a document a field keeps.
#[derive(Debug, Default, Clone, Copy, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Take {
    #[default]
    First,
    Last,
    All,
    /// The first and the last.
    Range,
}

#[derive(Debug, Clone)]
pub struct Item {
    pub name: String,
    pub is_trigger: bool,
    pub origin: Origin,
    /// What an area's text must match.
    pub within: Option<Regex>,
    /// It is looked for only on pages that have these.
    pub requires: Vec<usize>,
    /// Every place on a page matters, not only the first.
    pub wants_all: bool,
    pub parser: Parser,
    pub default: Option<Value>,
    pub take: Take,
    pub per_page: bool,
    /// It serves other fields, and is not kept.
    pub hidden: bool,
    /// A new document starts whenever it changes.
    pub is_key: bool,
    /// It is a key, or a key is made of it.
    pub identifies: bool,
    pub say: Say,
    /// It is meant to be a part of a longer value.
    pub is_partial: bool,
}

impl Item {
    /// Whether its value bears on who gets a document.
    pub fn has_a_say(&self) -> bool {
        self.identifies || self.say > Say::None
    }
}

/// A custom report.
#[derive(Debug, Clone)]
pub struct Part {
    pub name: String,
    pub when: Condition,
    pub expected: bool,
}

#[derive(Debug, Default, Clone)]
pub struct Layout {
    pub items: Vec<Item>,
    pub split_on: Option<Condition>,
    pub max_pages: u64,
    /// The pages that continue a document although they lack its key.
    pub continues: Option<Condition>,
    pub skip: Option<Condition>,
    pub skip_first: u64,
    pub skip_last: usize,
    pub parts: Vec<Part>,
    pub holds_on_bad_values: bool,
    /// A key that does not parse holds the job too, and not just its document.
    pub holds_on_bad_keys: bool,
    /// A document is meant to have several owners.
    pub is_shared: bool,
    /// The items that are the numbers in "page 2 of 3".
    pub page_number: Option<usize>,
    pub page_count: Option<usize>,
}

impl Layout {
    pub fn has_key(&self) -> bool {
        self.items.iter().any(|item| item.is_key)
    }

    /// Whether different pages can go to different people.
    pub fn splits(&self) -> bool {
        self.has_key() || self.split_on.is_some() || !self.parts.is_empty()
    }

    /// Whether it needs the text of pages. If not, it can index any kind of file.
    pub fn reads_pages(&self) -> bool {
        self.items.iter().any(|item| matches!(item.origin, Origin::Page { .. } | Origin::Area(_) | Origin::Tag(_)))
            || [&self.split_on, &self.skip].iter().any(|condition| condition.is_some())
            || !self.parts.is_empty()
    }

    /// Notes what a distribution makes of a field, and so of those that it is made of.
    pub fn give_say(&mut self, field: &str, say: Say) {
        let mut left = Vec::from_iter(self.items.iter().position(|item| item.name.to_lowercase() == field));
        while let Some(index) = left.pop() {
            let item = &mut self.items[index];
            if item.take == Take::First && !item.per_page && item.say < say {
                item.say = say;
                // Several codes may stand for one name, so they may change where it may not.
                if say == Say::Names || matches!(item.origin, Origin::Join(..)) {
                    left.extend(item.origin.uses());
                }
            }
        }
    }

    /// The fields that documents have, with their types.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &Parser)> {
        let kept = self
            .items
            .iter()
            .filter(|item| !item.is_trigger && !item.hidden)
            .map(|item| (item.name.as_str(), &item.parser));
        kept.chain((!self.parts.is_empty()).then_some((PART, &Parser::Text)))
    }

    pub fn scope(&self) -> DocumentScope {
        DocumentScope(self.fields().map(|(name, parser)| (name.to_lowercase(), parser.kind())).collect())
    }
}

/// The scope of a condition on a page: triggers and fields, `page` and `text`, then the job's attributes.
impl Scope for Layout {
    fn type_of(&self, name: &str) -> Option<Type> {
        match (self.items.iter().find(|item| item.name.to_lowercase() == name), name) {
            (Some(item), _) => Some(item.parser.kind()),
            (None, "page") => Some(Type::Integer),
            (None, "text" | NEW_GROUP) => Some(Type::Text),
            (None, _) => JobScope.type_of(name),
        }
    }

    fn stands_alone(&self, name: &str) -> bool {
        name == NEW_GROUP || self.items.iter().any(|item| item.name.to_lowercase() == name)
    }

    fn names(&self) -> Vec<String> {
        self.items
            .iter()
            .map(|item| item.name.clone())
            .chain(["page".into(), "text".into(), NEW_GROUP.into()])
            .chain(JobScope.names())
            .collect()
    }
}

pub type Fields = BTreeMap<String, Fact>;
/// For each page-level field, its values with their pages.
pub type PageValues = BTreeMap<String, Vec<(u64, Value)>>;

/// Where a field's first value came from. The line is 0 if that was not the page.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    pub field: String,
    pub page: u64,
    pub line: usize,
    pub column: usize,
    pub text: String,
}

#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub struct Document {
    /// None for an expected custom report that is empty.
    pub pages: PageRanges,
    pub fields: Fields,
    pub page_values: PageValues,
    pub unmatched: bool,
    /// The fields, in lower case, that had other values besides the one kept.
    pub varying: Vec<String>,
    /// What was odd in its pages, or is not drawn.
    pub remarks: Vec<String>,
    /// Why it is not sure whose it is.
    pub doubts: Vec<Doubt>,
    /// Not archived.
    pub provenance: Vec<Provenance>,
}

impl Document {
    /// Distribution, roles, inboxes, reprints and downloads all go by this.
    pub fn is_withheld(&self) -> bool {
        !self.doubts.is_empty()
    }

    /// The doubts, for people.
    pub fn reasons_for_withholding(&self) -> Vec<String> {
        self.doubts.iter().map(Doubt::to_string).collect()
    }
}

/// The scope of a condition on documents: their fields, by lower-case name, then `pages`, then the job's attributes.
#[derive(Debug, Default, Clone)]
pub struct DocumentScope(pub BTreeMap<String, Type>);

impl Scope for DocumentScope {
    fn type_of(&self, name: &str) -> Option<Type> {
        self.0.get(name).copied().or((name == "pages").then_some(Type::Integer)).or_else(|| JobScope.type_of(name))
    }

    fn names(&self) -> Vec<String> {
        self.0.keys().cloned().chain(["pages".to_owned()]).chain(JobScope.names()).collect()
    }
}

pub struct DocumentFacts<'a> {
    pub scope: &'a DocumentScope,
    pub document: &'a Document,
    pub job: &'a Attributes,
}

impl Facts for DocumentFacts<'_> {
    fn fact(&self, name: &str) -> Option<Cow<'_, Fact>> {
        match name {
            // A field that was not found does not fall back to the job's attribute of the same name.
            _ if self.scope.0.contains_key(name) => self
                .document
                .fields
                .iter()
                .find(|(field, _)| field.to_lowercase() == name)
                .map(|(_, fact)| Cow::Borrowed(fact)),
            "pages" => Some(Cow::Owned(Fact::One(Value::Integer(self.document.pages.count() as i64)))),
            _ => self.job.fact(name),
        }
    }
}

/// Fields as users see them in JSON.
pub fn fields_json(fields: &Fields) -> serde_json::Value {
    fields.iter().map(|(name, fact)| (name.clone(), fact.to_json())).collect()
}

#[cfg(test)]
mod tests;
