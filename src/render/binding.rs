//! `[bundle.NAME]`: what goes around a bundle's documents, and their order.

use std::fmt;

use schemars::JsonSchema;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::schema::schema_is;
use crate::model::template::Template;

/// What a template about one document gets, beside what every template does.
const OF_A_DOCUMENT: [&str; 3] = ["number", "report", "label"];
/// The list of all documents.
pub const CONTENTS: &str = "contents";

#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Binding {
    /// Fields, job attributes or `report` to sort the documents by, each perhaps followed by `desc`. Default: by
    /// distribution, then as archived.
    pub order: Vec<String>,
    /// The title for banners, subjects, file names and printers' job names. Default: the schedule's name, or the job's.
    pub title: Option<Template>,
    /// What a document is called in the manifest, on separators and in bookmarks. Default: the values that split it.
    pub label: Option<Template>,
    /// A banner at the start, with the address block and the totals. `true` is the built-in page. Default: `false`.
    pub header: Insert,
    /// A list of the documents after the header. `true` is the built-in page. Default: `false`.
    pub manifest: Insert,
    /// A page before each report or document. `true` is the built-in page. Default: `false`.
    pub separator: Insert,
    /// What a separator comes before. Default: `reports`.
    pub separate: Separate,
    /// A banner at the end. `true` is the built-in page. Default: `false`.
    pub trailer: Insert,
}

/// What a separator comes before.
#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Separate {
    #[default]
    Reports,
    Documents,
}

/// Pages that are no document's.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Insert {
    BuiltIn(bool),
    Template(Template),
}

impl Default for Insert {
    fn default() -> Self {
        Self::BuiltIn(false)
    }
}

schema_is!(Insert: { "title": "boolean or template", "type": ["boolean", "string"] });

impl Insert {
    pub fn is_wanted(&self) -> bool {
        *self != Self::BuiltIn(false)
    }

    pub fn template(&self) -> Option<&Template> {
        if let Self::Template(template) = self { Some(template) } else { None }
    }
}

/// By hand, so that what is wrong with a template is said.
impl<'de> Deserialize<'de> for Insert {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;

        impl Visitor<'_> for Either {
            type Value = Insert;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("true, false or a template")
            }

            fn visit_bool<E>(self, wanted: bool) -> Result<Insert, E> {
                Ok(Insert::BuiltIn(wanted))
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Insert, E> {
                text.parse().map(Insert::Template).map_err(E::custom)
            }
        }

        deserializer.deserialize_any(Either)
    }
}

impl Binding {
    fn templates(&self) -> impl Iterator<Item = (&'static str, &Template, &'static [&'static str])> {
        let all: [(_, _, &[_]); 6] = [
            ("title", self.title.as_ref(), &[]),
            ("label", self.label.as_ref(), &OF_A_DOCUMENT[..2]),
            ("header", self.header.template(), &[CONTENTS]),
            ("manifest", self.manifest.template(), &[CONTENTS]),
            ("separator", self.separator.template(), &OF_A_DOCUMENT),
            ("trailer", self.trailer.template(), &[CONTENTS]),
        ];
        all.into_iter().filter_map(|(key, template, names)| Some((key, template?, names)))
    }

    /// Refuses a template that uses a name which it will not get.
    pub fn check(&self) -> Result<(), String> {
        self.templates()
            .try_for_each(|(key, template, names)| template.check(names).map_err(|cause| format!("{key}: {cause}")))
    }
}
