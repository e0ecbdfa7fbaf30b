//! `[form.NAME]` as it is written. Lengths are in the form's `unit`, from the top left; type sizes are in points.

use std::collections::BTreeMap;
use std::num::{NonZeroU8, NonZeroU16};
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::barcode::Symbology;
use crate::model::page::{Colour, Family};
use crate::model::schema::schema_is;
use crate::model::units::Hex;
use crate::render::options::{Orientation, Paper, Sides, Tray};

pub type Pair = [f32; 2];

#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Definition {
    /// The unit of all lengths. Positions are `[across, down]` from the top left, and type sizes are always in points.
    /// Default: `mm`.
    pub unit: Unit,
    /// The paper size. Default: that of the options, or `a4`.
    pub paper: Option<Paper>,
    /// In place of `paper`: `[width, height]`.
    pub size: Option<Pair>,
    /// Which way up the paper is. Default: `portrait`.
    pub orientation: Option<Orientation>,
    /// The columns of a record's id. Default: `10`.
    pub id_width: Option<NonZeroU16>,
    /// The units to the inch of the offsets in mixed-mode data. Default: `240`.
    pub include_units: Option<NonZeroU16>,
    /// Named fonts. The families `mono`, `sans` and `serif` are also fonts by themselves.
    pub font: BTreeMap<String, Font>,
    /// The fonts for table reference characters 0, 1 and so on. Default: none.
    pub trc: Vec<String>,
    /// Values from the data, for switches and for `{NAME}` in an item's text.
    pub field: BTreeMap<String, Field>,
    /// Files and constant items that are drawn with the data.
    pub overlay: BTreeMap<String, Overlay>,
    /// How a page's lines are placed on a logical page. The first is in force until a switch or the data chooses
    /// another.
    pub layout: Vec<Layout>,
    /// How logical pages are put on sheets. The first is in force until a switch or the data chooses another.
    pub group: Vec<Group>,
    /// Rules that change the layout or the group, or start a new page. They are judged before each page or record.
    pub switch: Vec<Switch>,
}

#[derive(Debug, Default, Clone, Copy, Serialize, Deserialize, JsonSchema)]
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

schema_is!(Paint: { "title": "colour", "type": "string" });

#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Font {
    /// The family of type. Default: `mono`.
    pub family: Family,
    /// The type size in points. Default: `10`.
    pub size: Option<f32>,
    /// Characters to the inch. Default: as the size gives.
    pub pitch: Option<f32>,
    /// Bold type. Default: `false`.
    pub bold: bool,
    /// Italic type. Default: `false`.
    pub italic: bool,
    /// `#RRGGBB`, or a name such as `red`. Default: `black`.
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
#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Field {
    /// The line of the data that has the value.
    pub line: Option<NonZeroU16>,
    /// In place of `line`: the id of the record that has it.
    pub id: Option<String>,
    /// In a delimited record, the number of the field, from 1. Columns then count within it.
    pub field: Option<NonZeroU16>,
    /// The value's first column. Default: `1`.
    pub column: Option<NonZeroU16>,
    /// The number of columns. Default: all that follow.
    pub width: Option<NonZeroU16>,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Overlay {
    /// A PDF, PNG or JPEG file. A relative path starts at the rule file's folder.
    pub file: Option<PathBuf>,
    /// The page of a PDF file. Default: `1`.
    pub page: Option<NonZeroU16>,
    /// The width at which the file is drawn. Default: its own, or in proportion to `height`.
    pub width: Option<f32>,
    /// The height at which the file is drawn. Default: its own, or in proportion to `width`.
    pub height: Option<f32>,
    /// Constant items to draw.
    pub draw: Vec<Item>,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Layout {
    /// The name by which a switch or the data chooses it.
    pub name: Option<String>,
    /// The logical page's `[width, height]`. Default: the form's.
    pub size: Option<Pair>,
    /// The font of whatever names none. Default: `mono`.
    pub font: Option<String>,
    /// Where records start to flow down the page.
    pub top: Option<f32>,
    /// Where the page is full, and records go on to a new one.
    pub bottom: Option<f32>,
    /// Items to draw on each page.
    pub draw: Vec<Item>,
    /// Where lines or records go. Default: the page looks as it would without a form.
    pub line: Vec<Placement>,
}

/// A line of the data, or the first and last of several.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a line's number, or a range such as [3, 8]")]
pub enum Lines {
    One(NonZeroU16),
    Range([NonZeroU16; 2]),
}

/// Where some lines or records go.
#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Placement {
    /// A line of the data, or `[first, last]`. Lines past the layout's last go on a new page.
    pub line: Option<Lines>,
    /// The line that skipped to this channel, and those after it.
    pub channel: Option<NonZeroU8>,
    /// In place of `line`: the records that start with this id.
    pub id: Option<String>,
    /// What the record is. Each page repeats the latest `page_header` and `page_trailer`, and a `group_header` before
    /// its group. Default: `body`.
    pub role: Role,
    /// The record belongs to the group under way. One without this ends the group. Default: `false`.
    pub grouped: bool,
    /// The record begins a page. Default: `false`.
    pub new_page: bool,
    /// What separates the fields of the line.
    pub delimiter: Option<String>,
    /// The start of the first line's baseline, as `[across, down]`.
    pub at: Option<Pair>,
    /// In place of `at`: how far from the left a record goes, below the record before.
    pub left: Option<f32>,
    /// The step from one line or record to the next. Default: a sixth of an inch.
    pub spacing: Option<f32>,
    /// Degrees clockwise. Default: `0`.
    pub rotate: f32,
    /// The font. Default: that of the table reference character, or else the layout's.
    pub font: Option<String>,
    /// `#RRGGBB`, or a name such as `red`. Default: the font's.
    pub colour: Option<Paint>,
    /// Items, measured from the line's position. Default: the whole line is drawn.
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

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    #[default]
    Body,
    PageHeader,
    PageTrailer,
    GroupHeader,
}

#[derive(Debug, Default, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(extend("enum" = ["left", "centre", "center", "right"]))]
pub enum Align {
    #[default]
    Left,
    #[serde(alias = "center")]
    Centre,
    Right,
}

/// One thing that is drawn.
#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Item {
    /// The name by which a part can suppress it.
    pub name: Option<String>,
    /// Its position, as `[across, down]`. Default: `[0, 0]`.
    pub at: Pair,
    /// Degrees clockwise. Default: `0`.
    pub rotate: f32,
    /// `#RRGGBB`, or a name such as `red`.
    pub colour: Option<Paint>,

    /// Constant text, in which `{page}` and `{FIELD}` are filled in.
    pub text: Option<String>,
    /// Draws this field of a delimited line, from 1. Columns then count within it.
    pub field: Option<NonZeroU16>,
    /// Draws the line from this column on.
    pub column: Option<NonZeroU16>,
    /// Draws so many columns of the line.
    pub width: Option<NonZeroU16>,
    /// The font of the text. Default: the line's, or else the layout's.
    pub font: Option<String>,
    /// The type size in points. Default: the font's.
    pub size: Option<f32>,
    /// Which part of the text is at its position. Default: `left`.
    pub align: Align,

    /// Draws the value as a barcode of this kind, from `at` downwards.
    pub barcode: Option<Symbology>,
    /// A barcode's narrowest bar, or the side of its squares. Default: 0.38 mm for bars, and 0.6 mm for squares.
    pub module: Option<f32>,
    /// The height of a barcode's bars. Default: 12 mm.
    pub height: Option<f32>,
    /// Put the value below the barcode. Default: `false`.
    pub caption: bool,

    /// Draws a line that runs `[across, down]` from its position.
    pub rule: Option<Pair>,
    /// Draws a box of `[width, height]`, from its top left.
    #[serde(rename = "box")]
    pub frame: Option<Pair>,
    /// Draws an ellipse of `[width, height]`, from its top left.
    pub ellipse: Option<Pair>,
    /// The radius of a box's corners. Default: `0`.
    pub radius: f32,
    /// The thickness of a rule or an outline. Default: half a point.
    pub thickness: Option<f32>,
    /// The lengths of dashes and gaps, in turn. Default: a solid line.
    pub dashes: Vec<f32>,
    /// The colour inside a box or an ellipse. Default: none.
    pub fill: Option<Paint>,

    /// Draws the overlay of this name.
    pub overlay: Option<String>,
}

impl Item {
    pub fn portion(&self) -> Option<Portion> {
        let Self { field, column, width, .. } = *self;
        field.or(column).or(width).map(|_| Portion { field, column, width })
    }
}

/// How pages are put on sheets.
#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Group {
    /// The name by which a switch or the data chooses it.
    pub name: Option<String>,
    /// Print on one side, or on both with the paper turned on its long edge (`duplex`) or its short edge (`tumble`).
    pub sides: Option<Sides>,
    /// Backs have only their overlays. Default: `false`.
    pub constant_back: bool,
    /// The logical pages on a side, from 1 to 4. Default: `1`.
    pub n_up: Option<NonZeroU8>,
    /// Moves the data, but not the overlays, by `[across, down]`. Default: `[0, 0]`.
    pub offset: Pair,
    /// Where the printer takes its paper from: a number, or a name such as `manual`.
    pub tray: Option<Tray>,
    /// The copies of each sheet. Default: one, without overlays.
    pub part: Vec<Part>,
}

/// One copy of each sheet.
#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Part {
    /// The overlays on the front. Default: none.
    pub front: Vec<String>,
    /// The overlays on the back. Default: none.
    pub back: Vec<String>,
    /// Text to draw across the sheet, such as `"COPY"`. Default: none.
    pub watermark: Option<String>,
    /// The names of items to leave out of this part. Default: none.
    pub suppress: Vec<String>,
    /// The tray for this part. Default: the group's.
    pub tray: Option<Tray>,
    /// How often this part is printed. Default: `1`.
    pub copies: Option<NonZeroU8>,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Switch {
    /// A condition on the form's fields, `page` and `text`.
    pub when: Option<String>,
    /// A field of the form. The switch holds when it has a new value.
    pub changes: Option<String>,
    /// The layout to use from here on.
    pub layout: Option<String>,
    /// The group to use from here on.
    pub group: Option<String>,
    /// Begins a new `page`, a `sheet`, or a `document`, which is a sheet whose page is number 1.
    pub start: Option<Start>,
}

/// Each begins the one before it too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Start {
    Page,
    Sheet,
    /// A sheet whose first page has the number 1.
    Document,
}
