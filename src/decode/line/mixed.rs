//! Structured fields among line data, which steer a form and index the pages.

use serde::{Deserialize, Serialize};

use crate::decode::afp;
use crate::decode::paper::Paper;
use crate::decode::structured_field::{BEGIN, END, Field, GROUP, INDEX, Numbers};
use crate::model::codepage::Encoding;
use crate::model::page::{Inclusion, Page};

const MOST_OF_A_PAGE: usize = 1024;

/// What is in force from page to page.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Mixed {
    /// The records that invoked the data map and the medium map, which an excerpt repeats.
    #[serde(rename = "invocations")]
    invocations: [Vec<u8>; 2],
    /// The records that index the current group.
    #[serde(rename = "indexes")]
    indexes: Vec<Vec<u8>>,
    /// Every record since one printed.
    #[serde(rename = "unplaced")]
    unplaced: Vec<Vec<u8>>,
    #[serde(rename = "starts_group")]
    starts_group: bool,
    #[serde(rename = "starts_sheet")]
    starts_sheet: bool,
    /// A record has printed since the last of `indexes`.
    #[serde(rename = "has_printed")]
    has_printed: bool,
    #[serde(rename = "is_in_use")]
    is_in_use: bool,
    /// The number of the last record of a document index. No page ends within one, so no mark needs it.
    #[serde(skip)]
    index_end: Option<u64>,
}

pub enum Effect {
    /// It belongs to the current page.
    Stays,
    /// It belongs to the page of the next record that prints.
    Waits,
    EndsPage,
}

pub fn is_structured_field(record: &[u8]) -> bool {
    matches!(record, [0x5a, _, _, 0xd3, ..])
}

impl Mixed {
    pub fn is_unused(&self) -> bool {
        !self.is_in_use
    }

    /// Data whose tags follow their pages would give each page the tags of the one before it.
    pub fn check_tags_are_placed(&self) -> Result<(), String> {
        match self.unplaced.iter().any(|record| !afp::tags(&Field::of(record), None).is_empty()) {
            true => Err("a tag has no line after it, and must come before the lines that it is about".into()),
            false => Ok(()),
        }
    }

    /// `line` is the last that has printed.
    pub fn field(&mut self, record: &[u8], line: usize, paper: &mut Paper) -> Result<Effect, String> {
        let field = Field::of(record);
        // A document index is about every page of the job, so it is no page's.
        let goes_on = self.index_end.is_some_and(|end| end + 1 == paper.at.record) && field.can_be_in_index();
        if (goes_on || field.id().1 == INDEX) && !afp::starts_segment(&field) {
            self.index_end = (field.id().0 != END).then_some(paper.at.record);
            return Ok(Effect::Waits);
        }
        let ends_page = match field.id() {
            (0xab, kind @ (0xca | 0xcc)) => {
                self.invocations[usize::from(kind == 0xcc)] = record.to_vec();
                self.starts_sheet |= kind == 0xcc;
                true
            }
            (0xaf, 0xd8 | 0x5f) => {
                let at = [8, 11].map(|at| Some(field.data().signed(at, 3)).filter(|&offset| offset != -1.0));
                let inclusion = Inclusion { name: field.data().name(0), at, line };
                let all = &mut paper.page().directions.inclusions;
                all.extend((all.len() < MOST_OF_A_PAGE).then_some(inclusion));
                return Ok(Effect::Stays);
            }
            (END, GROUP) => {
                if self.has_printed {
                    self.check_tags_are_placed()?;
                }
                (self.indexes, self.starts_group) = (Vec::new(), true);
                self.unplaced.retain(|record| Field::of(record).id().0 == 0xab);
                return Ok(Effect::EndsPage);
            }
            id if id == (BEGIN, GROUP) || !afp::tags(&field, None).is_empty() => {
                let begins = |field: &Field| field.id() == (BEGIN, GROUP) || afp::starts_segment(field);
                // Within a group, a tag after a line is its page's alone. Without groups it starts a new one.
                if begins(&field)
                    || self.has_printed && !self.indexes.first().is_some_and(|first| begins(&Field::of(first)))
                {
                    (self.indexes, self.starts_group, self.has_printed) = (Vec::new(), true, false);
                    self.unplaced.retain(|record| Field::of(record).id().0 == 0xab);
                }
                self.indexes
                    .extend((!self.has_printed && self.indexes.len() < MOST_OF_A_PAGE).then(|| record.to_vec()));
                begins(&field)
            }
            (0xee, 0xee) => return Ok(Effect::Waits),
            (kind, category) => {
                paper.remark(format!("the structured field X'D3{kind:02X}{category:02X}' is not drawn"));
                return Ok(Effect::Stays);
            }
        };
        self.is_in_use = true;
        self.unplaced.extend((self.unplaced.len() < MOST_OF_A_PAGE).then(|| record.to_vec()));
        Ok(if ends_page { Effect::EndsPage } else { Effect::Waits })
    }

    /// Gives what is in force to the page that a record is about to print on. If that has changed, it returns the
    /// records that an excerpt of this page needs before it, and those that have waited.
    pub fn apply(&mut self, page: &mut Page, encoding: Encoding) -> Option<[Vec<Vec<u8>>; 2]> {
        self.has_printed = true;
        if page.records.iter().any(|record| record.line > 0) && self.unplaced.is_empty() {
            return None;
        }
        let name = |record: &Vec<u8>| Some(Field::of(record).data().name(0)).filter(|name| !name.is_empty());
        [page.directions.layout, page.directions.group] = self.invocations.each_ref().map(name);
        page.directions.starts_sheet |= std::mem::take(&mut self.starts_sheet);
        if std::mem::take(&mut self.starts_group) {
            (page.starts_group, page.tags) = (true, Vec::new());
        }
        let waited = std::mem::take(&mut self.unplaced);
        for field in self.indexes.iter().chain(&waited).map(|record| Field::of(record)) {
            let name = (field.id() == (BEGIN, GROUP)).then(|| ("@group".into(), field.long_name(8)));
            let new: Vec<_> = afp::tags(&field, Some(encoding))
                .into_iter()
                .chain(name)
                .filter(|tag| !page.tags.contains(tag))
                .collect();
            page.tags.extend(new);
        }
        let in_force = self
            .invocations
            .iter()
            .chain(&self.indexes)
            .filter(|record| !record.is_empty() && !waited.contains(record));
        Some([in_force.cloned().collect(), waited])
    }
}
