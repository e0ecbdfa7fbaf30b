//! `[bundle.NAME]`: what goes around a bundle's documents, and their order.

use std::fmt;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::template::Template;

/// What a template about one document gets, beside what every template does.
const OF_A_DOCUMENT: [&str; 3] = ["number", "report", "label"];
/// The list of all documents.
pub const CONTENTS: &str = "contents";

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Binding {
    /// Names of fields, or `report`, each perhaps followed by `desc`.
    pub order: Vec<String>,
    pub title: Option<Template>,
    /// What a document is called in the manifest, on separators and in bookmarks.
    pub label: Option<Template>,
    pub header: Insert,
    pub manifest: Insert,
    pub separator: Insert,
    pub separate: Separate,
    pub trailer: Insert,
}

/// What a separator comes before.
#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize)]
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
