//! AFP (MO:DCA), read a page at a time.
//!
//! Whatever encloses a page is kept as its own fields, so an excerpt can repeat them, and a mark is just their places.
//! Nothing is taken from outside the job. What cannot be drawn becomes a remark on its page.

mod draw;
mod font;
mod image;
mod medium;
mod resources;
mod tags;
#[cfg(test)]
pub mod tests;
mod text;

use std::collections::HashMap;
use std::io::{Read, Seek};

use serde::{Deserialize, Serialize};

use super::detail::Detail;
use super::grid;
use super::mark::Mark;
use super::remarks::Remarks;
use super::revision::Revision;
use super::structured_field::{
    BEGIN, DOCUMENT, END, Field, GROUP, INDEX, INVOKE_MEDIUM_MAP, MEDIUM_MAP, Numbers, PAGE, RESOURCE_GROUP,
    international,
};
use super::undecodable::Undecodable;
use crate::model::codepage::Encoding;
use crate::model::error::{Kind, Result, bail, ensure, failure};
use crate::model::page::{Drawing, Envelope, Matrix, OFF_THE_PAPER, Original, Page};
use draw::{Drawn, OVERLAY, Painter};
pub use font::font_named;
use medium::Medium;
use resources::MOST_BYTES;
pub(super) use tags::{starts_segment, tags};

const TEXT: u8 = 0x9b;
const DEEPEST: usize = 32;
const MOST_TAGS: usize = 4096;

/// The file, a document or a page group.
#[derive(Default)]
struct Level {
    /// Its begin field, and then its tags.
    fields: Vec<Field>,
    /// Where its resource groups and medium maps begin.
    resources: Vec<u64>,
    has_pages: bool,
    /// Its first tags have given way to others, so its name may be that of an earlier page's owner.
    is_retagged: bool,
}

impl Level {
    fn tags(&self) -> Vec<(String, String)> {
        self.fields.iter().flat_map(|field| tags(field, None)).collect()
    }

    /// Its fields as an excerpt may have them. `inner` are the tags of what it encloses, down to the page.
    fn for_excerpt(&self, inner: &[(String, String)]) -> Vec<Field> {
        let own = self.tags();
        let is_group = self.fields.first().is_some_and(|first| first.id() == (BEGIN, GROUP));
        let mut values = HashMap::new();
        let mut is_list = false;
        for (name, value) in &own {
            is_list |= values.insert(name, value).is_some_and(|other| other != value);
        }
        let is_overruled = inner.iter().any(|(name, value)| values.get(name).is_some_and(|own| *own != value));
        // One customer's group may well list several policies.
        let is_about_others = is_overruled || is_list && !(is_group && inner.is_empty());
        let mut fields = Vec::new();
        for field in &self.fields {
            if field.id().0 == BEGIN && (is_about_others || self.is_retagged) {
                fields.push(field.unnamed());
            } else if !is_about_others {
                fields.push(field.clone());
            }
        }
        fields
    }
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    /// The places of the fields that are still in force, in order.
    #[serde(rename = "replay")]
    replay: Vec<u64>,
    /// Pages since the medium map was invoked.
    #[serde(rename = "sides")]
    sides: usize,
    /// The depths of the levels that are retagged.
    #[serde(rename = "retagged", default, skip_serializing_if = "Vec::is_empty")]
    retagged: Vec<usize>,
}

/// Fields in a row that a document index can hold.
struct Run {
    end: u64,
    is_index: bool,
}

pub(super) struct AfpPages<R> {
    painter: Painter<R>,
    detail: Detail,
    revision: Revision,
    /// Within a document index, whose tags are about all the pages of the file.
    in_index: bool,
    levels: Vec<Level>,
    /// The record that began the current document, for data that is indexed by those.
    segment: Option<Field>,
    invocation: Option<Field>,
    sides: usize,
    /// What came between pages, and belongs to the next.
    pending: Vec<Field>,
    starts_group: bool,
    page: Page,
    pub remarks: Remarks,
}

impl<R: Read + Seek> AfpPages<R> {
    pub fn new(source: R, encoding: Option<Encoding>, detail: Detail, revision: Revision) -> Self {
        Self {
            painter: Painter::new(source, encoding),
            detail,
            revision,
            in_index: false,
            levels: vec![Level::default()],
            segment: None,
            invocation: None,
            sides: 0,
            pending: Vec::new(),
            starts_group: true,
            page: Page::default(),
            remarks: Remarks::default(),
        }
    }

    pub fn offset(&self) -> u64 {
        self.painter.library.fields.offset
    }

    pub fn mark(&self) -> Mark {
        let fields = self.levels.iter().flat_map(|level| &level.fields).chain(&self.segment).chain(&self.invocation);
        let resources = self.levels.iter().flat_map(|level| level.resources.iter().copied());
        let retagged = (0..self.levels.len()).filter(|&depth| self.levels[depth].is_retagged).collect();
        let mut state =
            State { replay: fields.map(|field| field.offset).chain(resources).collect(), sides: self.sides, retagged };
        state.replay.sort_unstable();
        Mark { page: self.page.number + 1, offset: self.offset(), state: serde_json::json!(state).to_string() }
    }

    pub fn resume(&mut self, mark: &Mark) -> Result<()> {
        let State { replay, sides, retagged } = serde_json::from_str(&mark.state)?;
        self.end_levels(1);
        (self.levels[0], self.segment, self.invocation) = Default::default();
        self.painter.library.scopes[0] = Default::default();
        self.in_index = false;
        let mut run = Run { end: 0, is_index: false };
        for offset in replay {
            self.painter.library.fields.go_to(offset)?;
            let Some(field) = self.painter.library.fields.next()? else { continue };
            // The marks of the first revision have the tags of a document index among those in force.
            if self.revision == Revision::FIRST && field.id() == tags::TAG {
                if offset >= run.end {
                    run = self.rest_of_run()?;
                }
                if run.is_index {
                    continue;
                }
            }
            self.between_pages(field)?;
        }
        for (depth, level) in self.levels.iter_mut().enumerate() {
            level.has_pages = true;
            level.is_retagged = retagged.contains(&depth);
        }
        (self.sides, self.pending, self.starts_group, self.page.number) = (sides, Vec::new(), false, mark.page - 1);
        Ok(self.painter.library.fields.go_to(mark.offset)?)
    }

    fn rest_of_run(&mut self) -> Result<Run> {
        while let Some(field) = self.painter.library.fields.next()? {
            if !field.can_be_in_index() {
                return Ok(Run { end: field.offset, is_index: field.id() == (END, INDEX) });
            }
        }
        Ok(Run { end: self.offset(), is_index: false })
    }

    pub fn next(&mut self) -> Result<Option<&Page>> {
        let number = self.page.number + 1;
        let found = self.read(number).map_err(|error| match error.kind() {
            Kind::Undecodable => failure!(Undecodable, "page {number}, {error}"),
            _ => error,
        })?;
        Ok(found.then_some(&self.page))
    }

    fn read(&mut self, number: u64) -> Result<bool> {
        while let Some(field) = self.painter.library.fields.next()? {
            self.in_index = field.id() == (BEGIN, INDEX) || self.in_index && field.can_be_in_index();
            if self.in_index {
                continue;
            }
            if field.id() != (BEGIN, PAGE) {
                self.between_pages(field)?;
                continue;
            }
            self.painter.library.scopes.push(Default::default());
            let page = self.fields_of_page(field).and_then(|fields| self.page_of(fields, number));
            self.painter.library.end_scope();
            self.page = page?;
            self.page.remarks.iter().for_each(|remark| self.remarks.add(remark.clone(), number));
            return Ok(true);
        }
        // Only the end of the document shows that no page is missing.
        ensure!(self.levels.len() == 1, Undecodable("the data ends inside a document or a page group".into()));
        Ok(false)
    }

    fn end_levels(&mut self, left: usize) {
        while self.levels.len() > left {
            self.levels.pop();
            self.painter.library.end_scope();
            self.starts_group = true;
        }
    }

    fn between_pages(&mut self, field: Field) -> Result<()> {
        let (depth, offset) = (self.levels.len(), field.offset);
        let level = &mut self.levels[depth - 1];
        match field.id() {
            (BEGIN, DOCUMENT | GROUP) => {
                ensure!(
                    depth < DEEPEST,
                    Undecodable(format!("byte {offset}: page groups lie more than {DEEPEST} deep"))
                );
                if field.id().1 == DOCUMENT {
                    (self.invocation, self.sides) = (None, 0);
                }
                self.levels.push(Level { fields: vec![field], ..Level::default() });
                self.painter.library.scopes.push(Default::default());
                self.starts_group = true;
            }
            (END, kind @ (DOCUMENT | GROUP)) => {
                let begun = self
                    .levels
                    .iter()
                    .rposition(|level| level.fields.first().is_some_and(|first| first.id() == (BEGIN, kind)));
                // Otherwise the next group would have lain inside the last, and have had its tags.
                ensure!(
                    begun.is_none_or(|begun| begun + 1 == depth),
                    Undecodable(format!("byte {offset}: a page group or a document has no end"))
                );
                // Values that follow a group's last page are not the next group's.
                if self.levels[depth - 1].has_pages {
                    self.pending.retain(|waiting| waiting.id() == INVOKE_MEDIUM_MAP);
                }
                self.end_levels(begun.unwrap_or(depth));
                self.segment.take_if(|_| kind == DOCUMENT);
            }
            (BEGIN, kind @ (RESOURCE_GROUP | MEDIUM_MAP)) => {
                // Resources after a document belong to the next of several files that were joined.
                if depth == 1 && kind == RESOURCE_GROUP && std::mem::take(&mut level.has_pages) {
                    (level.resources, self.painter.library.scopes[0]) = Default::default();
                }
                level.resources.push(offset);
                self.painter.library.enter(&field)?;
            }
            INVOKE_MEDIUM_MAP => {
                self.pending.push(field.clone());
                (self.invocation, self.sides) = (Some(field), 0);
            }
            tags::TAG => {
                // Tags after a page are somebody else's than those before it.
                if std::mem::take(&mut level.has_pages) {
                    level.is_retagged = true;
                    level.fields.retain(|kept| kept.id() != tags::TAG);
                    self.starts_group = true;
                }
                level.fields.push(field);
            }
            _ if starts_segment(&field) => (self.segment, self.starts_group) = (Some(field), true),
            _ if !tags(&field, None).is_empty() => self.pending.push(field),
            (BEGIN, TEXT) => self.remarks.add("text between pages is not drawn".into(), self.page.number + 1),
            _ => {}
        }
        let kept = self.pending.len() + self.levels.last().map_or(0, |level| level.fields.len());
        ensure!(
            kept <= MOST_TAGS,
            Undecodable(format!("byte {offset}: more than {MOST_TAGS} tags come before a page"))
        );
        Ok(())
    }

    fn fields_of_page(&mut self, begin: Field) -> Result<Vec<Field>> {
        let (offset, mut size, mut fields) = (begin.offset, 0, std::mem::take(&mut self.pending));
        fields.push(begin);
        while fields.last().is_some_and(|last| last.id() != (END, PAGE)) {
            match self.painter.library.fields.next()? {
                Some(field) if field.id() == (BEGIN, RESOURCE_GROUP) => self.painter.library.enter(&field)?,
                Some(field) if starts_segment(&field) => (self.segment, self.starts_group) = (Some(field), true),
                Some(field) if !matches!(field.id(), (BEGIN, PAGE) | (BEGIN | END, DOCUMENT | GROUP)) => {
                    size += field.bytes.len() + size_of::<Field>();
                    ensure!(
                        size <= MOST_BYTES,
                        Undecodable(format!("byte {offset}: a page may have {} MB", MOST_BYTES >> 20))
                    );
                    fields.push(field);
                }
                _ => bail!(Undecodable(format!("byte {offset}: the page has no end"))),
            }
        }
        Ok(fields)
    }

    fn page_of(&mut self, fields: Vec<Field>, number: u64) -> Result<Page> {
        let (mut page, encoding) = (Page::default(), self.painter.encoding);
        if self.detail == Detail::Original {
            page.original = self.original(&fields)?;
        } else {
            let (mut under, own) = (self.medium()?, self.painter.draw(&fields, None)?);
            under.sheet.inks.extend(own.sheet.inks);
            under.sheet.size = own.sheet.size;
            if self.detail == Detail::Text {
                page =
                    grid::of_sheet(&under.sheet, self.revision).map_err(|cause| Undecodable(format!("it {cause}")))?;
            }
            under.remarks.extend(
                under.sheet.inks.iter().any(|ink| ink.is_text_beyond(under.sheet.size)).then(|| OFF_THE_PAPER.into()),
            );
            (page.drawing, page.remarks) = (Drawing::Sheet(under.sheet.into()), [under.remarks, own.remarks].concat());
        }
        // A segment's values come first, and then the innermost of a name.
        let around = self.levels.iter().rev().flat_map(|level| &level.fields);
        for field in self.segment.iter().chain(&fields).chain(around) {
            page.tags.extend(match field.id() {
                (BEGIN, PAGE) => vec![("@page".into(), field.long_name(8))],
                (BEGIN, GROUP) => vec![("@group".into(), field.long_name(8))],
                _ => tags(field, encoding),
            });
        }
        (page.number, page.starts_group) = (number, std::mem::take(&mut self.starts_group));
        self.levels.iter_mut().for_each(|level| level.has_pages = true);
        self.sides += 1;
        Ok(page)
    }

    /// The overlays of the medium map in force.
    fn medium(&mut self) -> Result<Drawn> {
        let (name, mut drawn) = (self.invocation.as_ref().map(|field| field.data().name(0)), Drawn::default());
        let inline = name.as_ref().map(|name| self.painter.library.find(name, &[MEDIUM_MAP])).transpose()?.flatten();
        let definition = self.painter.library.form_definition()?;
        let map = inline
            .as_ref()
            .map(|inline| &inline.fields[..])
            .or_else(|| medium::map_in(&definition.as_ref()?.fields, name.as_deref()));
        let Medium { overlays, remarks } = map.map(Medium::of).unwrap_or_default();
        drawn.remarks = remarks;
        drawn.remarks.extend(
            name.filter(|_| map.is_none())
                .map(|name| format!("the medium map {name} is not in the job, so no overlay of it is drawn")),
        );
        for overlay in overlays.get(self.sides % overlays.len().max(1)).into_iter().flatten() {
            self.painter.include(overlay, OVERLAY, Matrix::NONE, 0.3, &mut drawn)?;
        }
        Ok(drawn)
    }

    fn original(&mut self, fields: &[Field]) -> Result<Original> {
        let bytes = |fields: &[Field]| fields.iter().flat_map(|field| &field.bytes).copied().collect::<Vec<u8>>();
        let envelope = |fields: &[Field]| {
            let end = Some(fields.first()?.id()).filter(|id| id.0 == BEGIN).map(|id| Field::end_of(id.1));
            Some(Envelope { id: fields.last()?.offset, begin: bytes(fields), end: end.unwrap_or_default() })
        };
        let mut inner: Vec<_> = fields.iter().flat_map(|field| tags(field, None)).collect();
        let mut levels = Vec::new();
        for level in self.levels.iter().rev() {
            levels.push(level.for_excerpt(&inner));
            inner.extend(level.tags());
        }
        let around = levels.iter().rev().map(Vec::as_slice).chain([self.segment.as_slice()]);
        let mut original = Original { envelopes: around.filter_map(envelope).collect(), ..Original::default() };
        let name = self.invocation.as_ref().map(|field| field.data().name(0));
        let inline = name.map(|name| self.painter.library.find(&name, &[MEDIUM_MAP])).transpose()?.flatten();
        let map = inline.iter().flat_map(|inline| &inline.whole.bytes[..]).copied();
        if fields.iter().any(|field| field.id() == INVOKE_MEDIUM_MAP) {
            original.bytes.extend(map);
        } else {
            original.preamble.extend(map.chain(bytes(self.invocation.as_slice())));
        }
        original.bytes.extend(bytes(fields));
        original.resources =
            self.painter.library.needed_by(fields.iter().chain(inline.iter().flat_map(|inline| &inline.fields)))?;
        Ok(original)
    }
}

/// What stands before and after the resources of a file.
pub fn resource_group() -> [Vec<u8>; 2] {
    let mut begin = Field::end_of(RESOURCE_GROUP);
    begin[4] = BEGIN;
    begin[9..].copy_from_slice(&international().encode("RESOURCE").unwrap_or(vec![0x40; 8]));
    [begin, Field::end_of(RESOURCE_GROUP)]
}
