//! How a job's bytes become pages, with nothing left to detect.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::data::Data;
use super::format::Format;
use super::revision::Revision;
use super::undecodable::Undecodable;
use super::{line, lu3, pcl, scs};
use crate::model::codepage::Encoding;
use crate::model::script::Script;

/// A format with nothing left out. It is stored with a run, in the same keys that a rule uses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Decoding {
    #[serde(flatten)]
    pub(super) layout: Layout,
    #[serde(rename = "script", default, skip_serializing_if = "Option::is_none")]
    pub(super) script: Option<Script>,
    /// It is no key of a format, so it is stored beside the JSON.
    #[serde(skip, default = "first_revision")]
    revision: Revision,
}

fn first_revision() -> Revision {
    Revision::FIRST
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "data")]
pub(super) enum Layout {
    #[serde(rename = "line")]
    Line(line::Layout),
    #[serde(rename = "scs")]
    Scs(scs::Layout),
    #[serde(rename = "3270")]
    Lu3(lu3::Layout),
    #[serde(rename = "afp")]
    Afp {
        /// For text and tags whose code page the data does not name.
        #[serde(rename = "encoding", default, skip_serializing_if = "Option::is_none")]
        encoding: Option<Encoding>,
    },
    #[serde(rename = "pdf")]
    Pdf,
    #[serde(rename = "pcl")]
    Pcl(pcl::Layout),
    #[serde(rename = "image")]
    Image,
    #[serde(rename = "raw")]
    Raw,
}

impl Decoding {
    pub(super) fn new(layout: Layout, script: Option<Script>) -> Self {
        Self { layout, script, revision: Revision::CURRENT }
    }

    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// The same, as the decoders of `revision` read it.
    pub fn with_revision(self, revision: Revision) -> Self {
        Self { revision, ..self }
    }

    pub fn data(&self) -> Data {
        match &self.layout {
            Layout::Line(_) => Data::Line,
            Layout::Scs(_) => Data::Scs,
            Layout::Lu3(_) => Data::Lu3,
            Layout::Afp { .. } => Data::Afp,
            Layout::Pdf => Data::Pdf,
            Layout::Pcl(_) => Data::Pcl,
            Layout::Image => Data::Image,
            Layout::Raw => Data::Raw,
        }
    }

    /// Why the page boundaries are a guess that is not good enough to send pages to people by.
    pub fn doubt(&self) -> Option<Undecodable> {
        let message =
            "its first column may be ASA control, which decides where pages start; state carriage in its format";
        matches!(&self.layout, Layout::Line(layout) if layout.in_doubt).then(|| Undecodable(message.into()))
    }

    /// The character set in which a trigger's bytes are read.
    pub fn encoding(&self) -> Encoding {
        self.as_stated().encoding.unwrap_or(Encoding::UTF_8)
    }

    /// Whether the data has pages that we can read. Other data travels as it came, or through a transform.
    pub fn has_pages(&self) -> bool {
        self.layout != Layout::Raw
    }

    /// Whether some of its pages can be given only as PDF.
    pub fn is_cut_as_pdf(&self) -> bool {
        matches!(self.layout, Layout::Pdf | Layout::Image)
    }

    /// Whether its text alone would lose something that its pages show.
    pub fn is_drawn(&self) -> bool {
        self.is_cut_as_pdf() || self.data() == Data::Afp
    }

    pub fn has_script(&self) -> bool {
        self.script.is_some()
    }

    pub fn is_plain_text(&self) -> bool {
        matches!(&self.layout, Layout::Line(layout) if layout.is_plain_text())
    }

    /// A decoding that reads both this data and `other`, one after the other, as each would be read alone.
    pub fn common(&self, other: &Self) -> Option<Self> {
        if self.revision() != other.revision() {
            return None;
        }
        match (&self.layout, &other.layout) {
            (Layout::Line(own), Layout::Line(other)) => {
                own.common(other).map(|layout| Self { layout: Layout::Line(layout), ..self.clone() })
            }
            (Layout::Pdf | Layout::Image, _) => None,
            _ => (self == other).then(|| self.clone()),
        }
    }

    /// What to put after `length` bytes of this data so that more of it can follow, on a new page if `page_break`.
    pub fn joint(&self, length: u64, page_break: bool) -> Vec<u8> {
        let feed = if page_break { &[scs::FORM_FEED][..] } else { &[] };
        match &self.layout {
            Layout::Line(layout) => layout.joint(length, page_break),
            Layout::Lu3(_) => [&lu3::END_OF_RECORD, &lu3::PRINT, feed, &lu3::END_OF_RECORD].concat(),
            Layout::Afp { .. } => Vec::new(),
            _ => feed.to_vec(),
        }
    }

    /// The format that states all of this but the revision.
    pub fn as_stated(&self) -> Format {
        serde_json::from_value(json!(self)).expect("a decoding has a format's keys")
    }

    /// Each key with its value, and whether it was detected rather than `stated`.
    pub fn keys(&self, stated: &Format) -> Vec<(String, Value, bool)> {
        let stated = json!(stated);
        let Value::Object(own) = json!(self) else { return Vec::new() };
        let mut keys = Vec::new();
        for (key, value) in own {
            let is_detected = stated[&key].is_null() && self.is_detectable(&key);
            keys.push((key, value, is_detected));
        }
        keys
    }

    /// The other keys have defaults; nothing is looked for in the data.
    fn is_detectable(&self, key: &str) -> bool {
        match key {
            "data" | "encoding" => true,
            "shift_columns" | "script" => false,
            _ => self.data() == Data::Line,
        }
    }

    /// The keys that were detected, as a rule would state them.
    pub fn detected(&self, stated: &Format) -> String {
        let keys = self.keys(stated).into_iter().filter(|(_, _, detected)| *detected);
        keys.map(|(key, value, _)| format!("{key} = {value}")).collect::<Vec<_>>().join(", ")
    }
}
