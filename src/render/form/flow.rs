//! Records that are placed by their id, and flow down the page between headers and trailers.

use super::definition::{Placement, Portion, Role, Start};
use super::draw::Record;
use super::former::{Former, USUAL_SPACING};
use crate::model::page::{Line, Matrix};

const USUAL_ID_WIDTH: usize = 10;
const MARGIN: f32 = 36.0;

#[derive(Default)]
pub struct Flow<'a> {
    /// The baseline of the last record.
    pub cursor: f32,
    /// The latest records that every page repeats.
    header: Option<(&'a Placement, Line)>,
    trailer: Option<(&'a Placement, Line)>,
    /// The header of the group that is under way, and whether this page has it.
    group: Option<(&'a Placement, Line, bool)>,
    has_body: bool,
}

impl<'a> Former<'a> {
    fn record_of<'l>(&self, placement: &'l Placement, line: &'l Line) -> Record<'l> {
        let skip = self.form.definition.id_width.map_or(USUAL_ID_WIDTH, |width| width.get().into());
        Record { line, skip, delimiter: placement.delimiter.as_deref() }
    }

    fn placement_of(&self, id: &str) -> Option<&'a Placement> {
        self.layout()?.line.iter().find(|placement| placement.id.as_deref().map(str::trim) == Some(id))
    }

    pub(super) fn record(&mut self, line: &Line) -> Result<(), String> {
        let id = line.field(1, self.record_of(&Placement::default(), line).skip);
        let placed = self
            .form
            .definition
            .layout
            .iter()
            .flat_map(|layout| &layout.line)
            .find(|placement| placement.id.as_deref().map(str::trim) == Some(&id));
        let fields =
            self.form.definition.field.iter().filter(|(_, field)| field.id.as_deref().map(str::trim) == Some(&id));
        let read = fields.filter_map(|(name, field)| {
            Some((
                name,
                self.record_of(placed?, line).text(Portion {
                    field: field.field,
                    column: field.column,
                    width: field.width,
                }),
            ))
        });
        self.switch(read.collect(), &|| line.text())?;
        let Some(placement) = self.placement_of(&id) else {
            self.remarks.push("a record has an id that the layout does not place, and is not drawn".into());
            return Ok(());
        };
        if placement.new_page {
            self.start(Start::Page)?;
        }
        let placed = match placement.role {
            Role::PageHeader => {
                self.flow.header = Some((placement, line.clone()));
                self.flow.group.take_if(|_| placement.new_page);
                self.begin(None).map(drop)
            }
            Role::PageTrailer => {
                self.flow.trailer = Some((placement, line.clone()));
                Ok(())
            }
            Role::GroupHeader => {
                self.flow.group = Some((placement, line.clone(), false));
                Ok(())
            }
            Role::Body => self.body(placement, line),
        };
        placed.map_err(|cause| format!("a record {id}: {cause}"))
    }

    fn advance(&self, placement: &Placement) -> f32 {
        placement.spacing.map_or(USUAL_SPACING, |spacing| self.form.length(spacing))
    }

    fn body(&mut self, placement: &'a Placement, line: &Line) -> Result<(), String> {
        self.flow.group.take_if(|_| !placement.grouped);
        let height = self.begin(None)?.size.1;
        let bottom =
            self.layout().and_then(|layout| layout.bottom).map_or(height - MARGIN, |bottom| self.form.length(bottom));
        // A group's header never ends a page.
        let header = self.flow.group.as_ref().filter(|group| !group.2).map_or(0.0, |group| self.advance(group.0));
        if placement.at.is_none()
            && self.flow.has_body
            && self.flow.cursor + header + self.advance(placement) > bottom + 0.01
        {
            self.start(Start::Page)?;
            self.begin(None)?;
        }
        if let Some((header, record, is_shown)) = self.flow.group.take() {
            if !is_shown {
                self.put(header, &record)?;
            }
            self.flow.group = Some((header, record, true));
        }
        self.flow.has_body = true;
        self.put(placement, line)
    }

    /// A record with `at` stands there. Any other goes below the one before.
    fn put(&mut self, placement: &Placement, line: &Line) -> Result<(), String> {
        let origin = match (placement.at, placement.role) {
            (at, Role::PageHeader | Role::PageTrailer) | (at @ Some(_), _) => self.form.point(at.unwrap_or_default()),
            (None, _) => {
                (self.form.length(placement.left.unwrap_or_default()), self.flow.cursor + self.advance(placement))
            }
        };
        if matches!(placement.role, Role::Body | Role::GroupHeader) {
            self.flow.cursor = origin.1;
        }
        let inks = self.scene().place(
            placement,
            self.record_of(placement, line),
            Matrix::placing(origin, placement.rotate),
        )?;
        self.begin(None)?.inks.extend(inks);
        Ok(())
    }

    /// Draws the latest record of a role, or without one what the layout has for it without an id.
    fn repeat(&mut self, role: Role, latest: Option<(&'a Placement, Line)>) -> Result<(), String> {
        let constant = || self.layout()?.line.iter().find(|placement| placement.role == role && placement.id.is_none());
        latest
            .or_else(|| Some((constant()?, Line::default())))
            .map_or(Ok(()), |(placement, line)| self.put(placement, &line))
    }

    pub(super) fn begin_flow(&mut self) -> Result<(), String> {
        self.flow.cursor = self.layout().and_then(|layout| layout.top).map_or(MARGIN, |top| self.form.length(top));
        self.flow.has_body = false;
        self.flow.group.iter_mut().for_each(|group| group.2 = false);
        self.repeat(Role::PageHeader, self.flow.header.clone())
    }

    pub(super) fn end_flow(&mut self) -> Result<(), String> {
        self.repeat(Role::PageTrailer, self.flow.trailer.clone())
    }
}
