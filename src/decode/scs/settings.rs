//! The page format that an SCS printer starts with, and the `2B` controls that change it.

use serde::{Deserialize, Serialize};

use crate::decode::format::Format;
use crate::decode::host_setup::HostSetup;
use crate::decode::paper::{MAX_COLUMNS, Paper};
use crate::model::codepage::{Ebcdic, Encoding};

const INCH: u16 = 1440;
/// The global ids of the bold typefaces that IBM i offers.
const BOLD_FONTS: [u16; 7] = [39, 46, 108, 110, 111, 159, 420];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    #[serde(rename = "encoding")]
    pub(super) encoding: Encoding,
    #[serde(rename = "shift_columns")]
    shift_columns: bool,
    #[serde(rename = "width")]
    width: u16,
    #[serde(rename = "left_margin")]
    left_margin: u16,
    #[serde(rename = "right_margin")]
    right_margin: u16,
    #[serde(rename = "tabs")]
    tabs: Vec<u16>,
    #[serde(rename = "page_length")]
    page_length: u16,
    #[serde(rename = "top_margin")]
    top_margin: u16,
    #[serde(rename = "bottom_margin")]
    bottom_margin: u16,
    #[serde(rename = "vertical_tabs")]
    vertical_tabs: Vec<u16>,
    #[serde(rename = "host_setup", default, skip_serializing_if = "HostSetup::is_empty")]
    pub(super) host_setup: HostSetup,
}

impl Layout {
    pub(in crate::decode) fn new(stated: &Format, encoding: Encoding) -> Self {
        let width = stated.width.filter(|&width| width > 0).unwrap_or(132);
        let page_length = stated.page_length.unwrap_or(0);
        Self {
            encoding,
            shift_columns: stated.shift_columns.unwrap_or(true),
            width,
            left_margin: stated.left_margin.unwrap_or(1),
            right_margin: stated.right_margin.unwrap_or(width),
            tabs: stated.tabs.clone().unwrap_or_default(),
            page_length,
            top_margin: stated.top_margin.unwrap_or(1),
            bottom_margin: stated.bottom_margin.unwrap_or(page_length),
            vertical_tabs: stated.vertical_tabs.clone().unwrap_or_default(),
            host_setup: stated.host_setup.clone().unwrap_or_default(),
        }
    }

    pub(super) fn page(&self) -> &'static Ebcdic {
        self.encoding.ebcdic().unwrap_or(Ebcdic::us())
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Shifts {
    #[serde(rename = "NoColumn")]
    NoColumn,
    #[serde(rename = "OneColumnEach")]
    OneColumnEach,
    #[serde(rename = "TwoColumnsAfter")]
    TwoColumnsAfter,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Settings {
    #[serde(rename = "width")]
    pub width: usize,
    #[serde(rename = "left")]
    pub left: usize,
    #[serde(rename = "tabs")]
    tabs: Vec<usize>,
    /// 0 or 1 if pages have no length.
    #[serde(rename = "length")]
    pub length: usize,
    #[serde(rename = "top")]
    pub top: usize,
    #[serde(rename = "bottom")]
    pub bottom: usize,
    /// The vertical tabs, of which the first eleven are channels 2 to 12.
    #[serde(rename = "channels")]
    pub channels: Vec<usize>,
    #[serde(rename = "shifts")]
    pub shifts: Shifts,
    #[serde(rename = "code_page")]
    pub code_page: u16,
}

fn stop_after(place: usize, set: &[usize], lasting: &[u16]) -> Option<usize> {
    set.iter().copied().chain(lasting.iter().copied().map(usize::from)).filter(|&stop| stop > place).min()
}

impl Settings {
    pub fn new(layout: &Layout) -> Self {
        let shifts = if layout.shift_columns { Shifts::OneColumnEach } else { Shifts::NoColumn };
        let mut settings = Self {
            width: 0,
            left: 0,
            tabs: Vec::new(),
            length: 0,
            top: 0,
            bottom: 0,
            channels: Vec::new(),
            shifts,
            code_page: layout.page().number(),
        };
        settings.horizontal(&[], layout);
        settings.vertical(&[], layout);
        settings
    }

    /// The host can add stops to those of the page format, but not take any away.
    pub fn tab_after(&self, column: usize, layout: &Layout) -> Option<usize> {
        stop_after(column, &self.tabs, &layout.tabs)
    }

    pub fn line_after(&self, line: usize, layout: &Layout) -> Option<usize> {
        stop_after(line, &self.channels, &layout.vertical_tabs)
    }

    /// Width, left margin, right margin and tabs. As on a 3287, the host's right margin does not end a line.
    fn horizontal(&mut self, parameters: &[u8], layout: &Layout) {
        let usual_width =
            Some(layout.right_margin).filter(|margin| (1..layout.width).contains(margin)).unwrap_or(layout.width);
        self.width = given(parameters, 0).unwrap_or(usual_width.into());
        self.left = Some(given(parameters, 1).unwrap_or(layout.left_margin.into()))
            .filter(|left| (1..self.width).contains(left))
            .unwrap_or(1);
        self.tabs = parameters.iter().skip(3).copied().map(usize::from).collect();
    }

    /// Length, top margin, bottom margin and tabs.
    fn vertical(&mut self, parameters: &[u8], layout: &Layout) {
        let usual_bottom = if given(parameters, 0).is_some() { 0 } else { layout.bottom_margin.into() };
        let bottom = given(parameters, 2).unwrap_or(usual_bottom);
        self.length = given(parameters, 0).unwrap_or(usize::from(layout.page_length).max(bottom));
        self.bottom = if (1..=self.length).contains(&bottom) { bottom } else { self.length };
        let fits = |top: &usize| *top >= 1 && (self.bottom <= 1 || *top <= self.bottom);
        self.top = Some(given(parameters, 1).unwrap_or(layout.top_margin.into())).filter(fits).unwrap_or(1);
        self.channels = match parameters.get(3..) {
            Some(stops @ [_, ..]) => stops.iter().copied().map(usize::from).collect(),
            _ => layout.vertical_tabs.iter().copied().map(usize::from).collect(),
        };
    }

    /// Carries out a `2B` control, and returns whether it is known.
    pub fn set(&mut self, class: u8, parameters: &[u8], layout: &Layout, paper: &mut Paper) -> Result<bool, String> {
        let word = |at: usize| Some(u16::from_be_bytes([*parameters.get(at)?, *parameters.get(at + 1)?]));
        let length = |at| word(at).filter(|length| (1..0x8000).contains(length));
        let at = &mut paper.at;
        match (class, parameters.first()) {
            (0xc1, _) => self.horizontal(parameters, layout),
            (0xc2, _) => self.vertical(parameters, layout),
            (0xc6, _) => at.setup.line_height = given(parameters, 0).map(|points| points as u16 * (INCH / 72)),
            (0xd2, Some(0x15)) => at.setup.line_height = length(1),
            (0xd2, Some(0x29)) => {
                at.pitch = length(1).filter(|per_inch| (5..=30).contains(per_inch)).map(|per_inch| INCH / per_inch)
            }
            (0xd1, Some(0x05)) => {
                at.pitch = length(3).filter(|width| (INCH / 30..=INCH / 5).contains(width));
                at.style.bold = word(1).is_some_and(|font| BOLD_FONTS.contains(&font));
            }
            (0xd2, Some(0x40)) => {
                at.setup.size = length(1).zip(length(3).or(at.setup.size.map(|size| size.1))).or(at.setup.size);
                // A host that gives a size places every line itself, in a pitch that may change within it.
                if self.width == usize::from(layout.width) {
                    self.width = MAX_COLUMNS;
                }
            }
            (0xd3, Some(0xf6)) => {
                at.setup.landscape = match word(3) {
                    Some(0x0000 | 0x5a00) => Some(false),
                    Some(0x2d00 | 0x8700) => Some(true),
                    _ => None,
                }
            }
            (0xd1, Some(code @ (0x8a | 0x8e))) => at.style.bold = *code == 0x8a,
            (0xd4, Some(code @ (0x0a | 0x0e))) => at.style.underline = *code == 0x0a,
            (0xd1, Some(0x01)) => match word(3).filter(|number| !matches!(number, 0 | 0xffff)) {
                // The single-byte half of a mixed code page has a number of its own.
                _ if layout.page().has_double_bytes() => {}
                Some(number) if Ebcdic::find(number).is_none() => {
                    return Err(format!("the host asks for code page {number}, which Spoolgate does not have"));
                }
                number => self.code_page = number.unwrap_or(layout.page().number()),
            },
            (0xfd, Some(0x03)) => {
                self.shifts = match word(1) {
                    Some(0) => Shifts::NoColumn,
                    Some(2) => Shifts::TwoColumnsAfter,
                    _ => Shifts::OneColumnEach,
                }
            }
            // Start of format, error actions, print chains, drawers, justification, and margins in inches.
            (0xc3 | 0xc8 | 0xfd, _) | (0xd1, None | Some(0x00 | 0x81 | 0x87)) => {}
            (
                0xd2,
                Some(0x01 | 0x03 | 0x07 | 0x09 | 0x0a | 0x0d | 0x11 | 0x2a | 0x2f | 0x45 | 0x48 | 0x49 | 0x4c | 0x85),
            ) => {}
            _ => return Ok(false),
        }
        Ok(true)
    }
}

/// Parameters may stop early, and zero means the default.
fn given(parameters: &[u8], index: usize) -> Option<usize> {
    parameters.get(index).filter(|&&value| value > 0).map(|&value| value.into())
}
