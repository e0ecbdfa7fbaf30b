//! A document's pages through a form: choosing the layout and the copy group, and placing lines.

use std::borrow::Cow;
use std::collections::HashMap;

use jiff::civil::Date;

use super::Form;
use super::definition::{Field, Group, Layout, Portion, Start};
use super::draw::{Record, Scene};
use super::flow::Flow;
use super::plain::plain;
use super::sheets::Logical;
use crate::decode::Undecodable;
use crate::model::condition::{Fact, Facts, Value};
use crate::model::error::Result;
use crate::model::page::{Drawing, Figure, Ink, Line, Matrix, OFF_THE_PAPER, Page, Point, Sheet};
use crate::render::pdf::Fitter;
use crate::render::{Options, Output, Paper};

/// Six lines to the inch.
pub const USUAL_SPACING: f32 = 12.0;
const USUAL_INCLUDE_UNITS: u16 = 240;

pub type Sink<'a> = &'a mut dyn FnMut(&Page) -> Result<()>;

pub struct Former<'a> {
    pub(super) form: &'a Form,
    fitter: Fitter,
    /// A fax has no backs to keep blank.
    has_blank_backs: bool,
    layout: Option<&'a Layout>,
    group: Cow<'a, Group>,
    /// The form's fields and `page`, in lower case.
    pub(super) values: HashMap<String, String>,
    /// The names that mixed-mode data has invoked last.
    invoked: [Option<String>; 2],
    /// The logical pages so far of this document.
    count: u64,
    pub(super) open: Option<Logical>,
    pub(super) flow: Flow<'a>,
    /// The pages of a sheet that is not full.
    waiting: Vec<Logical>,
    done: Vec<Sheet>,
    /// The page of data that is being read, and the remarks for the next side.
    number: u64,
    pub(super) remarks: Vec<String>,
}

struct Seen<'a>(&'a HashMap<String, String>, &'a dyn Fn() -> String, u64);

impl Facts for Seen<'_> {
    fn fact(&self, name: &str) -> Option<Cow<'_, Fact>> {
        let value = match name {
            "page" => Value::Integer(self.2 as i64),
            "text" => Value::Text(self.1()),
            _ => Value::Text(self.0.get(name)?.clone()),
        };
        Some(Cow::Owned(Fact::One(value)))
    }
}

fn is_named(own: &Option<String>, name: &str) -> bool {
    own.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(name))
}

impl<'a> Former<'a> {
    pub fn new(form: &'a Form, output: Output, options: &Options) -> Self {
        let (values, invoked, count, open, flow, waiting, done, number, remarks) = Default::default();
        let fitter = Fitter::new(&Options {
            paper: form.paper().or(options.paper),
            orientation: form.definition.orientation.or(options.orientation),
            ..Options::default()
        });
        let (layout, group) =
            (form.definition.layout.first(), form.definition.group.first().map_or_else(Cow::default, Cow::Borrowed));
        Self {
            form,
            fitter,
            has_blank_backs: output != Output::Tiff,
            layout,
            group,
            values,
            invoked,
            count,
            open,
            flow,
            waiting,
            done,
            number,
            remarks,
        }
    }

    pub fn page(&mut self, page: &Page, sink: Sink) -> Result<()> {
        self.number = page.number;
        self.remarks.extend(page.remarks.iter().cloned());
        self.take(page).map_err(|cause| Undecodable(format!("page {}: {cause}", page.number)))?;
        self.pass_on(sink)
    }

    pub fn finish(mut self, sink: Sink) -> Result<()> {
        self.start(Start::Sheet).map_err(Undecodable)?;
        self.pass_on(sink)
    }

    fn pass_on(&mut self, sink: Sink) -> Result<()> {
        for side in self.done.drain(..).filter(|side| !side.inks.is_empty() || self.has_blank_backs) {
            let mut page = Page::blank(self.number);
            (page.drawing, page.remarks) = (Drawing::Sheet(side.into()), std::mem::take(&mut self.remarks));
            sink(&page)?;
        }
        Ok(())
    }

    fn take(&mut self, page: &Page) -> Result<(), String> {
        self.obey(page)?;
        let text_of = |line: Option<&Line>, field: &Field| {
            line.map(|line| {
                Record { line, skip: 0, delimiter: None }.text(Portion {
                    field: None,
                    column: field.column,
                    width: field.width,
                })
            })
        };
        let on_lines = self.form.definition.field.iter().filter_map(|(name, field)| {
            Some((name, text_of(page.line(field.line?.get().into()), field).unwrap_or_default()))
        });
        let read: Vec<_> = on_lines.collect();
        if !self.flows() {
            self.switch(read, &|| page.lines().iter().map(Line::text).collect::<Vec<_>>().join("\n"))?;
        }
        match self.layout.filter(|_| matches!(page.drawing, Drawing::Grid)) {
            _ if self.flows() => {
                for (number, line) in (1..).zip(page.lines()) {
                    if !line.columns().is_empty() {
                        self.record(line)?;
                    }
                    self.include(page, |line| line.max(1) == number, (0.0, self.flow.cursor))?;
                }
                Ok(())
            }
            Some(layout) if !layout.line.is_empty() => self.lines(layout, page),
            _ => plain(page, &mut self.fitter).into_iter().try_for_each(|sheet| {
                // A page that came drawn may be opaque, so what the layout adds goes on top.
                let is_opaque = !matches!(page.drawing, Drawing::Grid);
                let logical = self.begin(Some(sheet.size))?;
                let at = if is_opaque { 0 } else { logical.inks.len() };
                logical.inks.splice(at..at, sheet.inks.into_iter().map(|ink| (None, ink)));
                self.include(page, |_| true, (0.0, 0.0))?;
                self.start(Start::Page)
            }),
        }
    }

    pub(super) fn layout(&self) -> Option<&'a Layout> {
        self.layout
    }

    fn flows(&self) -> bool {
        self.layout.is_some_and(|layout| layout.line.iter().any(|placement| placement.id.is_some()))
    }

    /// Follows what mixed-mode data has invoked.
    fn obey(&mut self, page: &Page) -> Result<(), String> {
        let directions = &page.directions;
        self.remarks.extend(super::unmet(Some(self.form), directions));
        let names = [directions.layout.clone(), directions.group.clone()];
        let [layout, group] = [0, 1].map(|kind| names[kind].as_deref().filter(|_| names[kind] != self.invoked[kind]));
        self.choose(layout, group, directions.starts_sheet.then_some(Start::Sheet))?;
        self.invoked = names;
        Ok(())
    }

    /// Takes the values that a page or a record has given, and follows the switches. Of each of layout and group, the
    /// first switch that holds and names one chooses it.
    pub(super) fn switch(&mut self, read: Vec<(&String, String)>, text: &dyn Fn() -> String) -> Result<(), String> {
        let (mut values, mut changed) = (self.values.clone(), Vec::new());
        for (name, value) in &read {
            changed.extend(values.insert(name.to_lowercase(), value.clone()).filter(|old| old != value).map(|_| *name));
        }
        let (form, seen) = (self.form, Seen(&values, text, self.count + u64::from(self.open.is_none())));
        // In a flow, a switch is looked at only for the records that it can be about.
        let is_about = |condition: &crate::model::condition::Condition| {
            !self.flows()
                || !form.definition.field.keys().any(|name| condition.mentions(&name.to_lowercase()))
                || read.iter().any(|(name, _)| condition.mentions(&name.to_lowercase()))
        };
        let holding = form.definition.switch.iter().zip(&form.conditions).filter(|(switch, condition)| {
            switch.changes.as_ref().is_none_or(|name| changed.iter().any(|own| own.eq_ignore_ascii_case(name)))
                && is_about(condition)
                && condition.holds(&seen, Date::default())
        });
        let holding: Vec<_> = holding
            .map(|(switch, _)| switch)
            .filter(|switch| !self.flows() || !read.is_empty() || switch.when.is_some())
            .collect();
        let (layout, group) = (
            holding.iter().find_map(|switch| switch.layout.as_deref()),
            holding.iter().find_map(|switch| switch.group.as_deref()),
        );
        // The page that ends here keeps the values that it had.
        self.choose(layout, group, holding.iter().filter_map(|switch| switch.start).max())?;
        self.values.extend(read.into_iter().map(|(name, value)| (name.to_lowercase(), value)));
        Ok(())
    }

    fn choose(&mut self, layout: Option<&str>, group: Option<&str>, start: Option<Start>) -> Result<(), String> {
        let definition = &self.form.definition;
        let layout = definition.layout.iter().find(|known| layout.is_some_and(|name| is_named(&known.name, name)));
        let group = definition.group.iter().find(|known| group.is_some_and(|name| is_named(&known.name, name)));
        let (layout, group) = (
            layout.filter(|new| self.layout.is_none_or(|old| old.name != new.name)),
            group.filter(|new| new.name != self.group.name),
        );
        start
            .max(layout.map(|_| Start::Page))
            .max(group.map(|_| Start::Sheet))
            .map_or(Ok(()), |start| self.start(start))?;
        if layout.is_some() {
            (self.layout, self.flow) = (layout, Flow::default());
        }
        group.into_iter().for_each(|group| self.group = Cow::Borrowed(group));
        Ok(())
    }

    pub(super) fn scene(&self) -> Scene<'_> {
        Scene {
            values: Some(&self.values),
            font: self.layout.and_then(|layout| layout.font.as_deref()),
            ..Scene::bare(self.form)
        }
    }

    /// The logical page that is open, begun if need be.
    pub(super) fn begin(&mut self, own_size: Option<Point>) -> Result<&mut Logical, String> {
        if self.open.is_none() {
            self.count += 1;
            self.values.insert("page".into(), self.count.to_string());
            let stated =
                self.layout.and_then(|layout| layout.size).map(|size| self.form.point(size)).or(self.form.size());
            let size = own_size.or(stated).unwrap_or(Paper::A4.size());
            let inks = self.scene().draw(self.layout.map_or(&[], |layout| &layout.draw), Matrix::NONE)?;
            self.open = Some(Logical { size, inks });
            self.begin_flow()?;
        }
        Ok(self.open.as_mut().expect("it has just been begun"))
    }

    /// Ends what is open, so that what comes next is at a start.
    pub(super) fn start(&mut self, start: Start) -> Result<(), String> {
        if self.open.is_some() {
            self.end_flow()?;
        }
        if let Some(ended) = self.open.take() {
            if ended.inks.iter().any(|(_, ink)| ink.is_barcode_beyond(ended.size)) {
                return Err("a barcode runs off the paper, and could not be read".into());
            }
            self.remarks
                .extend(ended.inks.iter().any(|(_, ink)| ink.is_text_beyond(ended.size)).then(|| OFF_THE_PAPER.into()));
            self.waiting.push(ended);
        }
        if !self.waiting.is_empty() && (start > Start::Page || self.waiting.len() == self.group.pages_of_a_sheet()) {
            self.done.extend(self.form.sheet(&self.group, &std::mem::take(&mut self.waiting)));
        }
        if start == Start::Document {
            (self.count, self.flow, self.values) = Default::default();
        }
        Ok(())
    }

    /// Lines past the last that the layout places go on from the top of another page.
    fn lines(&mut self, layout: &'a Layout, page: &Page) -> Result<(), String> {
        let spans = || layout.line.iter().filter_map(|placement| Some((placement, placement.lines()?)));
        let last = spans()
            .filter(|(placement, _)| placement.line.is_some())
            .map(|(_, span)| span.1)
            .max()
            .unwrap_or(usize::MAX);
        // The place in the layout of a line of data is its number plus this.
        let (mut shift, mut is_numbered, mut origin) = (0_isize, true, (0.0, 0.0));
        let mut channels = Vec::new();
        self.begin(None)?;
        self.include(page, |line| line == 0, origin)?;
        for (number, line) in (1_usize..).zip(page.lines()) {
            if let Some((placement, (first, _))) =
                spans().find(|(placement, _)| placement.channel.is_some_and(|channel| channel.get() == line.channel))
            {
                if channels.contains(&line.channel) {
                    channels.clear();
                    self.start(Start::Page)?;
                }
                channels.push(line.channel);
                (shift, is_numbered) = (first as isize - number as isize, placement.line.is_some());
            }
            while is_numbered && !line.columns().is_empty() && number.saturating_add_signed(shift) > last {
                self.start(Start::Page)?;
                shift -= last as isize;
            }
            let (place, mut is_placed) = (number.saturating_add_signed(shift), line.columns().is_empty());
            for (placement, (first, _)) in spans().filter(|(_, (first, last))| (*first..=*last).contains(&place)) {
                let down = (place - first) as f32
                    * placement.spacing.map_or(USUAL_SPACING, |spacing| self.form.length(spacing));
                let matrix = Matrix::placing((0.0, down), 0.0)
                    .then(Matrix::placing(self.form.point(placement.at.unwrap_or_default()), placement.rotate));
                (origin, is_placed) = (matrix.of((0.0, 0.0)), true);
                if !line.columns().is_empty() {
                    self.begin(None)?;
                    let record = Record { line, skip: 0, delimiter: placement.delimiter.as_deref() };
                    let inks = self
                        .scene()
                        .place(placement, record, matrix)
                        .map_err(|cause| format!("line {number}: {cause}"))?;
                    self.begin(None)?.inks.extend(inks);
                }
            }
            self.remarks
                .extend((!is_placed).then(|| format!("line {number} has no place in the layout, and is not drawn")));
            self.include(page, |line| line == number, origin)?;
        }
        self.include(page, |line| line > page.lines().len(), origin)?;
        self.start(Start::Page)
    }

    /// Draws the overlays and page segments that the data includes after the lines that `is_here` picks.
    fn include(&mut self, page: &Page, is_here: impl Fn(usize) -> bool, current: Point) -> Result<(), String> {
        let unit = 72.0 / f32::from(self.form.definition.include_units.map_or(USUAL_INCLUDE_UNITS, Into::into));
        for inclusion in page.directions.inclusions.iter().filter(|inclusion| is_here(inclusion.line)) {
            let Some(overlay) = self.form.included(&inclusion.name) else { continue };
            let at = (inclusion.at[0].map_or(current.0, |x| x * unit), inclusion.at[1].map_or(current.1, |y| y * unit));
            let ink = Ink(Matrix::placing(at, 0.0), Figure::Overlay(overlay.clone()));
            // Below the data, since an image is opaque.
            self.begin(None)?.inks.insert(0, (None, ink));
        }
        Ok(())
    }
}
