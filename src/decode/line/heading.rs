//! Starting a page at each heading, for line data that has no page breaks.

use serde::{Deserialize, Serialize};

use super::Layout;
use super::mixed::is_structured_field;
use crate::decode::carriage::{Carriage, Control, Move};
use crate::decode::paper::Paper;
use crate::decode::records::{self, Framer, Record};

/// A record, as the search for headings sees it.
pub(super) struct Row {
    /// Up to any form feed, without controls or trailing blanks.
    pub text: String,
    pub control: Option<Control>,
    pub has_form_feed: bool,
}

impl Row {
    pub fn of(record: &Record, layout: &Layout) -> Self {
        let Layout { encoding, carriage, trc, .. } = *layout;
        if carriage != Carriage::None && encoding.is_ebcdic() && is_structured_field(record.bytes) {
            return Self { text: String::new(), control: None, has_form_feed: false };
        }
        let (first, rest) = records::cut_at_form_feed(record.bytes, encoding);
        let has_form_feed = rest.is_some() || record.ends_page;
        // The decoder reports a control that it cannot read.
        let Ok((control, bytes)) = carriage.control(first, encoding) else {
            return Self { text: String::new(), control: None, has_form_feed };
        };
        let bytes = bytes.get(if trc { encoding.unit() } else { 0 }..).unwrap_or_default();
        let text = if matches!(control, Control::Only(_)) { String::new() } else { printed(&encoding.text(bytes)) };
        Self { text, control: Some(control), has_form_feed }
    }

    fn ends_page(&self) -> bool {
        self.has_form_feed
            || matches!(self.control, Some(Control::After(Move::Channel(1)) | Control::Only(Move::Channel(1))))
    }
}

/// What `text` shows once its CRs and backspaces have overprinted, so that an underlined heading is still one.
fn printed(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}');
    if !text.contains(char::is_control) {
        return text.trim_end().to_owned();
    }
    let mut columns: Vec<char> = Vec::new();
    let mut at: usize = 0;
    let is_overprinted = text.trim_matches('\r').contains(['\r', '\x08']);
    for c in text.chars() {
        match c {
            '\r' => at = 0,
            '\x08' => at = at.saturating_sub(1),
            _ => {
                columns.resize(columns.len().max(at + 1), ' ');
                let is_underline = is_overprinted && c == '_';
                if c != ' ' && !c.is_control() && !is_underline {
                    columns[at] = c;
                }
                at += 1;
            }
        }
    }
    columns.into_iter().collect::<String>().trim_end().to_owned()
}

/// What the decoder remembers between records. A mark stores it, since the page itself is not there after a resume.
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Progress {
    /// The page and the line of the last text.
    #[serde(rename = "page")]
    page: u64,
    #[serde(rename = "line")]
    line: usize,
    /// The records that are left down to the heading of the current page.
    #[serde(rename = "ahead")]
    ahead: u8,
}

impl Progress {
    pub fn is_unused(&self) -> bool {
        *self == Self::default()
    }

    /// Notes that text has printed at the print position.
    pub fn note_text(&mut self, paper: &Paper) {
        self.page = paper.at.page;
        self.line = paper.at.line;
    }

    /// Moves to the top of a page if the record that is about to print `is_top` of one.
    pub fn before_record(&mut self, is_top: bool, row: &Row, layout: &Layout, paper: &mut Paper) {
        if self.ahead > 0 {
            self.ahead -= 1;
            return;
        }
        let page_has_text = self.page == paper.at.page;
        let overprints = match row.control {
            Some(Control::Before(movement)) => movement == Move::Space(0),
            _ => self.line == paper.at.line,
        };
        if !is_top || page_has_text && overprints {
            return;
        }
        self.ahead = layout.lines_above_heading();
        if page_has_text {
            paper.eject(0);
        } else {
            paper.at.line = 0;
        }
    }
}

/// Whether `row` is the top of a page: the heading, or as far above one as the layout says. `framer` finds the records
/// that follow it in `rest`. The answer is `None` if it takes more data.
pub(super) fn is_top(row: &Row, layout: &Layout, mut framer: Framer, mut rest: &[u8], last: bool) -> Option<bool> {
    let Some(heading) = &layout.heading else { return Some(false) };
    let mut below: Option<Row> = None;
    let mut left = layout.lines_above_heading();
    while left > 0 {
        if below.as_ref().unwrap_or(row).ends_page() {
            return Some(false);
        }
        if rest.is_empty() {
            return last.then_some(false);
        }
        // A damaged record is reported when its turn comes.
        let Ok(next) = framer.next(rest, last) else { return Some(false) };
        let Some((record, taken)) = next else { return last.then_some(false) };
        rest = &rest[taken..];
        if let Some(record) = record {
            let next = Row::of(&record, layout);
            if next.control == Some(Control::Before(Move::Channel(1))) {
                return Some(false);
            }
            below = Some(next);
            left -= 1;
        }
    }
    Some(heading.is_in(&below.as_ref().unwrap_or(row).text))
}
