//! How a job's bytes become pages: as stated, and as completed from the data.

use std::io::{self, Read, Seek, SeekFrom};

use serde::{Deserialize, Serialize};

use super::line::{self, Carriage, Fcb, Records};
use super::scs::HostSetup;
use super::{Data, Decoder, Kind, State, Undecodable, image, lu3, pcl, scs};
use crate::model::codepage::{Encoding, guess_ebcdic};
use crate::model::script::Script;

/// A format as a rule or the command line states it. A key that is left out is detected.
#[derive(Debug, Default, Clone, Serialize, Deserialize, clap::Args)]
#[serde(deny_unknown_fields)]
#[command(next_help_heading = "Format (what is left out is detected)")]
pub struct Format {
    /// line, scs, 3270, afp, pdf, pcl, image or raw
    #[arg(long, value_name = "KIND")]
    pub data: Option<Data>,
    /// Character set, such as utf-8, windows-1252, cp850, cp037 or cp1141
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
    /// lines, fixed:N, rdw, bdw or prefix
    #[arg(long, value_name = "KIND")]
    pub records: Option<Records>,
    /// Carriage control: none, asa or machine
    #[arg(long, value_name = "KIND")]
    pub carriage: Option<Carriage>,
    /// Whether each record has a table reference character
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub trc: Option<bool>,
    /// Forms control buffer, as CHANNEL=LINE pairs: 2=10,12=60
    #[arg(long, value_name = "STOPS")]
    pub fcb: Option<Fcb>,
    /// Lines after which a page ends without a page break; 0 for never
    #[arg(long, value_name = "LINES")]
    pub page_length: Option<u16>,
    /// Whether shift-out and shift-in take a column each [default: true]
    #[arg(long, value_name = "BOOL")]
    pub shift_columns: Option<bool>,
    /// SCS and 3270: columns after which a line wraps [default: 132]
    #[arg(long, value_name = "COLUMNS")]
    pub width: Option<u16>,
    /// SCS: the column at which a line starts
    #[arg(long, value_name = "COLUMN")]
    pub left_margin: Option<u16>,
    /// SCS: the column at which a line ends
    #[arg(long, value_name = "COLUMN")]
    pub right_margin: Option<u16>,
    /// SCS: the line at which a page starts
    #[arg(long, value_name = "LINE")]
    pub top_margin: Option<u16>,
    /// SCS: the line at which a page ends
    #[arg(long, value_name = "LINE")]
    pub bottom_margin: Option<u16>,
    /// SCS: tab stops
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub tabs: Option<Vec<u16>>,
    /// SCS: vertical tab stops, which are also channels 2 to 12
    #[arg(long, value_name = "LINES", value_delimiter = ',')]
    pub vertical_tabs: Option<Vec<u16>>,
    /// What the host set in a session's earlier jobs.
    #[arg(skip)]
    pub host_setup: Option<HostSetup>,
    /// The record exit.
    #[arg(skip)]
    pub script: Option<Script>,
}

impl Format {
    /// This format, which came with a job, completed by a rule's. A rule's format for other data does not apply.
    pub fn or(&self, rule: &Self) -> Self {
        if self.data.zip(rule.data).is_some_and(|(own, other)| own != other) {
            return self.clone();
        }
        let (mut keys, rule) = (serde_json::json!(self), serde_json::json!(rule));
        for (key, value) in keys.as_object_mut().into_iter().flatten().filter(|(_, value)| value.is_null()) {
            *value = rule[key].clone();
        }
        serde_json::from_value(keys).expect("both have a format's keys")
    }
}

/// A format with nothing left out. It is stored with a job, in the same keys that a rule uses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Decoding {
    #[serde(flatten)]
    layout: Layout,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) script: Option<Script>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "data", rename_all = "lowercase")]
enum Layout {
    Line(line::Layout),
    Scs(scs::Layout),
    #[serde(rename = "3270")]
    Lu3(lu3::Layout),
    Afp {
        /// For text and tags whose code page the data does not name.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        encoding: Option<Encoding>,
    },
    Pdf,
    Pcl(pcl::Layout),
    Image,
    Raw,
}

/// The start of a job, as much as detection looks at.
pub(super) struct Sample {
    pub bytes: Vec<u8>,
    /// The size of the whole job.
    pub total: u64,
}

impl Sample {
    const SIZE: u64 = 192 << 10;

    pub fn is_whole(&self) -> bool {
        self.bytes.len() as u64 == self.total
    }
}

/// Completes `stated` from the start of `source`. `asa_hint` is whether the sender called the data FORTRAN output.
pub fn detect(source: &mut (impl Read + Seek), stated: &Format, asa_hint: bool) -> io::Result<Decoding> {
    let mut sample = Sample { bytes: Vec::new(), total: source.seek(SeekFrom::End(0))? };
    source.rewind()?;
    source.take(Sample::SIZE).read_to_end(&mut sample.bytes)?;
    source.rewind()?;

    let data = stated.data.or_else(|| Data::announced(&sample.bytes, stated));
    let ebcdic =
        || stated.encoding.filter(|encoding| encoding.is_ebcdic()).unwrap_or_else(|| guess_ebcdic(&sample.bytes));
    let layout = match data {
        Some(Data::Scs) => Layout::Scs(scs::Layout::new(stated, ebcdic())),
        Some(Data::Lu3) => Layout::Lu3(lu3::Layout::new(stated, ebcdic())),
        Some(Data::Afp) => Layout::Afp { encoding: stated.encoding },
        Some(Data::Pdf) => Layout::Pdf,
        Some(Data::Pcl) => Layout::Pcl(pcl::Layout::new(stated)),
        Some(Data::Image) if stated.data.is_some() || image::opens(&mut *source, Kind::of(&sample.bytes)) => {
            Layout::Image
        }
        Some(Data::Image | Data::Raw) => Layout::Raw,
        Some(Data::Line) | None => {
            let layout = line::detect(&sample, stated, asa_hint);
            let said_to_be_text =
                data.is_some() || stated.encoding.is_some() || stated.records.is_some() || stated.carriage.is_some();
            if said_to_be_text || line::is_text(&sample, &layout) { Layout::Line(layout) } else { Layout::Raw }
        }
    };
    source.rewind()?;
    Ok(Decoding { layout, script: stated.script.clone() })
}

impl Decoding {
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
        let words =
            "its first column may be ASA control, which decides where pages start; state carriage in its format";
        matches!(&self.layout, Layout::Line(layout) if layout.in_doubt).then(|| Undecodable(words.into()))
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

    pub(super) fn decoder(&self, state: Option<State>) -> Result<Box<dyn Decoder>, Undecodable> {
        match (&self.layout, state) {
            (Layout::Line(layout), None) => Ok(Box::new(line::LineDecoder::new(layout, line::State::default()))),
            (Layout::Line(layout), Some(State::Line(state))) => Ok(Box::new(line::LineDecoder::new(layout, state))),
            (Layout::Scs(layout), None) => Ok(Box::new(scs::ScsDecoder::new(layout, None))),
            (Layout::Scs(layout), Some(State::Scs(state))) => Ok(Box::new(scs::ScsDecoder::new(layout, Some(state)))),
            (Layout::Lu3(layout), None) => Ok(Box::new(lu3::Lu3Decoder::new(layout, None))),
            (Layout::Lu3(layout), Some(State::Lu3(state))) => Ok(Box::new(lu3::Lu3Decoder::new(layout, Some(state)))),
            (Layout::Pcl(layout), None) => Ok(Box::new(pcl::PclDecoder::new(layout, None))),
            (Layout::Pcl(layout), Some(State::Pcl(state))) => Ok(Box::new(pcl::PclDecoder::new(layout, Some(state)))),
            _ => Err(Undecodable(format!(
                "this is {} data, which has no lines of text to read; if it is text after all, state data = \"line\" or \"pcl\" in its format",
                self.data()
            ))),
        }
    }

    /// A decoding that reads both this data and `other`, one after the other, as each would be read alone.
    pub fn common(&self, other: &Self) -> Option<Self> {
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

    /// The format that states all of this.
    pub fn as_stated(&self) -> Format {
        serde_json::from_value(serde_json::json!(self)).expect("a decoding has a format's keys")
    }

    /// Each key with its value, and whether it was detected rather than `stated`.
    pub fn keys(&self, stated: &Format) -> Vec<(String, serde_json::Value, bool)> {
        let stated = serde_json::json!(stated);
        let serde_json::Value::Object(keys) = serde_json::json!(self) else { return Vec::new() };
        // The keys of a page format have defaults; nothing is looked for in the data.
        let detectable = |key: &str| {
            matches!(key, "data" | "encoding")
                || self.data() == Data::Line && !matches!(key, "shift_columns" | "script")
        };
        keys.into_iter().map(|(key, value)| (key.clone(), value, stated[&key].is_null() && detectable(&key))).collect()
    }

    /// The keys that were detected, as a rule would state them.
    pub fn detected(&self, stated: &Format) -> String {
        let keys = self.keys(stated).into_iter().filter(|(_, _, detected)| *detected);
        keys.map(|(key, value, _)| format!("{key} = {value}")).collect::<Vec<_>>().join(", ")
    }
}
