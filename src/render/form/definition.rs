//! `[form.NAME]` as it is written. Lengths are in the form's `unit`, from the top left; type sizes are in points.

use std::collections::BTreeMap;
use std::num::{NonZeroU8, NonZeroU16};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::barcode::Symbology;
use crate::model::page::{Colour, Family};
use crate::model::units::Hex;
use crate::render::options::{Orientation, Paper, Sides, Tray};

pub type Pair = [f32; 2];

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Definition {
    pub unit: Unit,
    pub paper: Option<Paper>,
    pub size: Option<Pair>,
    pub orientation: Option<Orientation>,
    /// The columns of a record's id.
    pub id_width: Option<NonZeroU16>,
    /// The units to the inch of the offsets in mixed-mode data.
    pub include_units: Option<NonZeroU16>,
    pub font: BTreeMap<String, Font>,
    /// Fonts by table reference character, from 0.
    pub trc: Vec<String>,
    pub field: BTreeMap<String, Field>,
    pub overlay: BTreeMap<String, Overlay>,
    pub layout: Vec<Layout>,
    pub group: Vec<Group>,
    pub switch: Vec<Switch>,
}

#[derive(Debug, Default, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    #[default]
    Mm,
    In,
    Pt,
}

impl Unit {
    pub fn points(self) -> f32 {
        match self {
            Self::Mm => 72.0 / 25.4,
            Self::In => 72.0,
            Self::Pt => 1.0,
        }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Paint(pub Colour);

#[rustfmt::skip]
pub const PAINTS: [(&str, Colour); 11] = [
    ("black", [0; 3]), ("white", [255; 3]), ("grey", [128; 3]), ("red", [255, 0, 0]), ("green", [0, 146, 0]),
    ("blue", [0, 0, 255]), ("cyan", [0, 255, 255]), ("magenta", [255, 0, 255]), ("yellow", [255, 255, 0]),
    ("orange", [255, 128, 0]), ("brown", [144, 48, 0]),
];

impl TryFrom<String> for Paint {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let named = PAINTS.iter().find(|paint| paint.0.eq_ignore_ascii_case(&text)).map(|paint| paint.1);
        let coded = || text.strip_prefix('#')?.parse::<Hex>().ok()?.0.try_into().ok();
        let names = || PAINTS.map(|paint| paint.0).join(", ");
        named
            .or_else(coded)
            .map(Self)
            .ok_or_else(|| format!("{text:?} is no colour: write #RRGGBB, or one of {}", names()))
    }
}

impl From<Paint> for String {
    fn from(paint: Paint) -> Self {
        format!("#{}", Hex(paint.0.into()))
    }
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Font {
    pub family: Family,
    pub size: Option<f32>,
    /// Characters to the inch.
    pub pitch: Option<f32>,
    pub bold: bool,
    pub italic: bool,
    pub colour: Option<Paint>,
}

/// Some of a record.
#[derive(Debug, Default, Clone, Copy)]
pub struct Portion {
    /// Among those that the delimiter parts. The columns then count within it.
    pub field: Option<NonZeroU16>,
    pub column: Option<NonZeroU16>,
    pub width: Option<NonZeroU16>,
}

/// A value for conditions and for constant text.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Field {
    pub line: Option<NonZeroU16>,
    pub id: Option<String>,
    pub field: Option<NonZeroU16>,
    pub column: Option<NonZeroU16>,
    pub width: Option<NonZeroU16>,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Overlay {
    pub file: Option<PathBuf>,
    pub page: Option<NonZeroU16>,
    pub width: Option<f32>,
    pub height: Option<f32>,
    pub draw: Vec<Item>,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Layout {
    pub name: Option<String>,
    pub size: Option<Pair>,
    pub font: Option<String>,
    /// Where records start to flow, and where the page is full.
    pub top: Option<f32>,
    pub bottom: Option<f32>,
    pub draw: Vec<Item>,
    pub line: Vec<Placement>,
}

/// A line of the data, or the first and last of several.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(untagged, expecting = "write a line's number, or a range such as [3, 8]")]
pub enum Lines {
    One(NonZeroU16),
    Range([NonZeroU16; 2]),
}

/// Where some lines or records go.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Placement {
    pub line: Option<Lines>,
    pub channel: Option<NonZeroU8>,
    pub id: Option<String>,
    pub role: Role,
    pub grouped: bool,
    pub new_page: bool,
    pub delimiter: Option<String>,
    pub at: Option<Pair>,
    pub left: Option<f32>,
    pub spacing: Option<f32>,
    pub rotate: f32,
    pub font: Option<String>,
    pub colour: Option<Paint>,
    /// Without, the whole line is drawn.
    pub draw: Option<Vec<Item>>,
}

/// Above any line of data, so that the lines of a channel without `line` meet no others.
const LINES_OF_A_CHANNEL: usize = 100_000;

impl Placement {
    /// The lines that it places, if it goes by line or channel.
    pub fn lines(&self) -> Option<(usize, usize)> {
        match (self.line, self.channel) {
            (Some(Lines::One(line)), _) => Some((line.get().into(), line.get().into())),
            (Some(Lines::Range([first, last])), _) => Some((first.get().into(), last.get().into())),
            (None, channel) => channel
                .map(|channel| usize::from(channel.get()) * LINES_OF_A_CHANNEL)
                .map(|first| (first, first + LINES_OF_A_CHANNEL - 1)),
        }
    }
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    #[default]
    Body,
    PageHeader,
    PageTrailer,
    GroupHeader,
}

#[derive(Debug, Default, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Align {
    #[default]
    Left,
    #[serde(alias = "center")]
    Centre,
    Right,
}

/// One thing that is drawn.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Item {
    /// By which a part suppresses it.
    pub name: Option<String>,
    pub at: Pair,
    pub rotate: f32,
    pub colour: Option<Paint>,

    pub text: Option<String>,
    pub field: Option<NonZeroU16>,
    pub column: Option<NonZeroU16>,
    pub width: Option<NonZeroU16>,
    pub font: Option<String>,
    pub size: Option<f32>,
    pub align: Align,

    pub barcode: Option<Symbology>,
    pub module: Option<f32>,
    pub height: Option<f32>,
    pub caption: bool,

    pub rule: Option<Pair>,
    #[serde(rename = "box")]
    pub frame: Option<Pair>,
    pub ellipse: Option<Pair>,
    pub radius: f32,
    pub thickness: Option<f32>,
    pub dashes: Vec<f32>,
    pub fill: Option<Paint>,

    pub overlay: Option<String>,
}

impl Item {
    pub fn portion(&self) -> Option<Portion> {
        let Self { field, column, width, .. } = *self;
        field.or(column).or(width).map(|_| Portion { field, column, width })
    }
}

/// How pages are put on sheets.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Group {
    pub name: Option<String>,
    pub sides: Option<Sides>,
    pub constant_back: bool,
    pub n_up: Option<NonZeroU8>,
    pub offset: Pair,
    pub tray: Option<Tray>,
    pub part: Vec<Part>,
}

/// One copy of each sheet.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Part {
    pub front: Vec<String>,
    pub back: Vec<String>,
    pub watermark: Option<String>,
    pub suppress: Vec<String>,
    pub tray: Option<Tray>,
    pub copies: Option<NonZeroU8>,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Switch {
    pub when: Option<String>,
    pub changes: Option<String>,
    pub layout: Option<String>,
    pub group: Option<String>,
    pub start: Option<Start>,
}

/// Each begins the one before it too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Start {
    Page,
    Sheet,
    /// A sheet whose first page has the number 1.
    Document,
}
