//! PDF, written a page at a time. Text stays text, in subsets of embedded fonts, and a page of another PDF is
//! copied as it is drawn.

mod cmap;
mod copy;
mod fallback;
mod file;
mod fit;
mod font;
mod keys;
mod lock;
mod outline;
mod sheet;

use std::io::{self, Write};

use pdf_writer::{Content, Name, Ref, Str};

use super::{Options, Renderer, Section};
use crate::decode::Remarks;
use crate::model::codepage::{WIDE_TAIL, is_mark};
use crate::model::page::{Drawing, Line, Page};
use copy::Copied;
pub use fallback::named_font;
use file::File;
pub use fit::{Fit, Fitter};
use font::{COLUMN_WIDTH, FontId, Fonts};
use outline::Outline;

/// A longer page is continuous paper, and goes on several sheets.
const MOST_LINES: usize = 255;
const LINES_OF_A_SHEET: usize = 66;
const LINES_IN_A_BAR: usize = 3;
const BAR_COLOUR: (f32, f32, f32) = (0.88, 0.95, 0.88);

pub struct Pdf<'a> {
    file: File<'a>,
    fonts: Fonts,
    pub(super) fitter: Fitter,
    green_bars: bool,
    copied: Copied,
    shown: sheet::Shown,
    outline: Outline,
    /// What the pages say that they lack.
    remarks: Remarks,
    /// Those that start on the next page.
    sections: Vec<Section>,
    /// The glyphs that wait to be shown.
    run: Vec<u8>,
}

/// What the content stream is set to.
#[derive(Default)]
struct Pen {
    font: Option<FontId>,
    stretch: Option<f32>,
    /// Where the last line started.
    origin: (f32, f32),
}

impl<'a> Pdf<'a> {
    pub fn new(options: &Options, out: &'a mut dyn Write) -> io::Result<Self> {
        Ok(Self {
            file: File::new(out, options.filled_password.as_ref().map(|password| password.0.as_str()))?,
            fonts: Fonts::new(options.fallback_font.as_deref())?,
            fitter: Fitter::new(options),
            green_bars: options.green_bars,
            copied: Copied::default(),
            shown: Default::default(),
            outline: Outline::default(),
            remarks: Remarks::default(),
            sections: Vec::new(),
            run: Vec::new(),
        })
    }

    fn grid(&mut self, lines: &[Line], page: &Page) -> io::Result<Ref> {
        let fit = self.fitter.fit(lines, page.setup);
        let mut content = Content::with_capacity(16 << 10);
        if self.green_bars {
            bars(&mut content, &fit);
        }
        self.text(&mut content, lines, &fit);
        underlines(&mut content, lines, &fit);
        self.file.page(fit.paper, &content.finish(), &Default::default())
    }

    fn text(&mut self, content: &mut Content, lines: &[Line], fit: &Fit) {
        let mut pen = Pen::default();
        content.begin_text();
        for (index, line) in lines.iter().enumerate() {
            let columns = line.columns();
            let Some(start) = columns.iter().position(|&c| c != ' ') else { continue };
            pen.move_to(content, fit, line, index, start);
            if line.is_plain() && line.is_ascii() {
                let font = self.fonts.ascii();
                self.choose(content, &mut pen, fit, font);
                self.run.extend(columns[start..].iter().map(|&c| c as u8));
                self.show(content);
                continue;
            }
            for (at, &c) in columns.iter().enumerate().skip(start).filter(|&(_, &c)| c != WIDE_TAIL) {
                let width = 1 + u8::from(columns.get(at + 1) == Some(&WIDE_TAIL));
                self.glyph(content, &mut pen, fit, c, width, line.style(at).bold);
                for &(_, mark) in line.extras().iter().filter(|&&(column, c)| column == at && is_mark(c)) {
                    self.glyph(content, &mut pen, fit, mark, 0, false);
                }
            }
            self.show(content);
        }
        for (index, line) in lines.iter().enumerate() {
            for &(at, covered) in line.extras().iter().filter(|(_, c)| !is_mark(*c)) {
                // What was printed over is drawn, but is no part of the text.
                content
                    .begin_marked_content_with_properties(Name(b"Span"))
                    .properties()
                    .actual_text(pdf_writer::TextStr(""));
                pen.move_to(content, fit, line, index, at);
                self.glyph(content, &mut pen, fit, covered, 1, false);
                self.show(content);
                content.end_marked_content();
            }
        }
        content.end_text();
    }

    fn glyph(&mut self, content: &mut Content, pen: &mut Pen, fit: &Fit, c: char, columns: u8, bold: bool) {
        let (font, code) = self.fonts.code(c, columns, bold);
        self.choose(content, pen, fit, font);
        font.push(code, &mut self.run);
    }

    fn choose(&mut self, content: &mut Content, pen: &mut Pen, fit: &Fit, font: FontId) {
        if pen.font != Some(font) {
            self.show(content);
            content.set_font(Name(font.name().as_bytes()), fit.font_size);
            pen.font = Some(font);
        }
    }

    fn show(&mut self, content: &mut Content) {
        if !self.run.is_empty() {
            content.show(Str(&self.run));
            self.run.clear();
        }
    }
}

impl Pen {
    fn move_to(&mut self, content: &mut Content, fit: &Fit, line: &Line, index: usize, column: usize) {
        let stretch = (fit.column_width(line) / (fit.font_size * COLUMN_WIDTH) * 100_000.0).round() / 1000.0;
        if self.stretch.replace(stretch) != Some(stretch) {
            content.set_horizontal_scaling(stretch);
        }
        // Steps repeat from line to line, and so compress better than positions.
        let step = |to: f32, from: f32| ((to - from) * 100.0).round() / 100.0;
        let (x, y) = (step(fit.x(line, column), self.origin.0), step(fit.baseline(index), self.origin.1));
        content.next_line(x, y);
        self.origin = (self.origin.0 + x, self.origin.1 + y);
    }
}

fn bars(content: &mut Content, fit: &Fit) {
    content.save_state().set_fill_rgb(BAR_COLOUR.0, BAR_COLOUR.1, BAR_COLOUR.2);
    for first in (0..fit.lines).step_by(2 * LINES_IN_A_BAR) {
        let height = fit.line_height * LINES_IN_A_BAR.min(fit.lines - first) as f32;
        content.rect(fit.left / 2.0, fit.top - fit.line_height * first as f32 - height, fit.paper.0 - fit.left, height);
    }
    content.fill_nonzero().restore_state();
}

fn underlines(content: &mut Content, lines: &[Line], fit: &Fit) {
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.is_plain()) {
        let underlined: Vec<bool> = (0..line.columns().len()).map(|at| line.style(at).underline).collect();
        let mut column = 0;
        for run in underlined.chunk_by(|a, b| a == b) {
            if run[0] {
                // At the depth of the font's own underscore, so that the two join.
                let y = fit.baseline(index) - fit.font_size * 0.236;
                content
                    .rect(fit.x(line, column), y, fit.column_width(line) * run.len() as f32, fit.font_size * 0.045)
                    .fill_nonzero();
            }
            column += run.len();
        }
    }
}

pub fn sheets(page: &Page) -> impl Iterator<Item = &[Line]> {
    let all = page.lines();
    all.chunks(if all.len() > MOST_LINES { LINES_OF_A_SHEET } else { MOST_LINES }).chain(all.is_empty().then_some(all))
}

/// What a page should show, and does not. The remarks on a page that is only text are about its data.
pub fn lacks(page: &Page) -> impl Iterator<Item = String> {
    let own = page.remarks.iter().filter(|_| matches!(page.drawing, Drawing::Sheet(_))).cloned();
    own.chain(super::unmet(None, &page.directions))
}

pub fn sides_of(page: &Page) -> u64 {
    if matches!(page.drawing, Drawing::Grid) { sheets(page).count() as u64 } else { 1 }
}

impl Renderer for Pdf<'_> {
    fn page(&mut self, page: &Page) -> io::Result<()> {
        lacks(page).for_each(|remark| self.remarks.add(remark, page.number));
        let written = match &page.drawing {
            Drawing::Grid => sheets(page).map(|lines| self.grid(lines, page)).collect::<io::Result<Vec<_>>>()?[0],
            Drawing::Pdf(source, index) => self.copied.page(source, *index, &mut self.file)?,
            Drawing::Sheet(sheet) => self.sheet(sheet)?,
        };
        self.sections.drain(..).try_for_each(|section| match section {
            Section::Report(title) => self.outline.add(&mut self.file, title, false, written),
            Section::Document(title) => self.outline.add(&mut self.file, title, true, written),
            Section::Job => Ok(()),
        })
    }

    fn start(&mut self, section: Section) {
        if matches!(section, Section::Report(_)) {
            self.fitter.start_report();
        }
        self.sections.push(section);
    }

    fn sides_of(&self, page: &Page) -> u64 {
        sides_of(page)
    }

    fn finish(mut self: Box<Self>) -> io::Result<Vec<String>> {
        if !self.file.has_pages() {
            self.page(&Page::default())?;
        }
        let fonts = self.fonts.embed(&mut self.file)?;
        let outline = self.outline.finish(&mut self.file)?;
        self.file.finish(&fonts, outline)?;
        Ok([self.remarks.messages(), self.fonts.remarks()].concat())
    }
}
