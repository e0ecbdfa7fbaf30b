//! Pages as black and white dots, for devices that take no PDF.
//!
//! Every page is drawn from PDF, so it looks the same on all of them. A PDF is read whole, so pages of text become one
//! a few at a time.

use std::io;

use hayro::hayro_interpret::InterpreterSettings;
use hayro::hayro_syntax::page::Page as PdfPage;
use hayro::vello_cpu::color::palette::css::WHITE;
use hayro::{PixmapSettings, RenderCache, RenderSettings};

use super::pdf::{Fitter, Pdf};
use super::{Options, Renderer, Section};
use crate::decode::Remarks;
use crate::decode::pdf::{guarded, in_page};
use crate::model::error::failure;
use crate::model::page::{Drawing, Page};

/// Pages that share one subset of the fonts.
const PAGES_AT_ONCE: usize = 16;
/// Tints up to here, such as green bars, stay white: dots behind text make it hard to read.
const PALE: u8 = 32;
/// Dots that differ this much from a neighbour lie on an edge.
const EDGE: u8 = 48;
const HALFTONE: [[u8; 4]; 4] = [[8, 136, 40, 168], [200, 72, 232, 104], [56, 184, 24, 152], [248, 120, 216, 88]];

/// The dots that a device prints.
#[derive(Clone, Copy)]
pub struct Grid {
    /// Dots to the inch, across and down.
    pub dpi: (u16, u16),
    /// The dots of every row, and the most rows. Pages shrink to fit.
    pub frame: (usize, usize),
}

/// One page, upright: a landscape page is turned to the left, with its top at the left edge.
pub struct Bitmap {
    pub width: usize,
    pub height: usize,
    bits: Vec<u8>,
}

impl Bitmap {
    /// From the top. A set bit is black, the highest comes first, and a row is filled to whole bytes with white.
    pub fn rows(&self) -> impl Iterator<Item = &[u8]> {
        self.bits.chunks(self.width.div_ceil(8))
    }
}

/// A kind of output that is made of bitmaps.
pub trait Device {
    fn grid(&self) -> Grid;

    fn page(&mut self, bitmap: &Bitmap) -> io::Result<()>;

    fn is_empty(&self) -> bool;

    /// Comes after at least one page.
    fn finish(self) -> io::Result<()>;
}

pub struct Raster<D> {
    device: D,
    options: Options,
    fitter: Fitter,
    waiting: Vec<Page>,
    /// Which of them start a report.
    reports: Vec<usize>,
    drawn: u64,
    pub lacking: Remarks,
    remarks: Vec<String>,
}

impl<D: Device> Raster<D> {
    pub fn new(device: D, options: &Options) -> Self {
        let (options, fitter) = (options.clone(), Fitter::new(options));
        Self {
            device,
            options,
            fitter,
            waiting: Vec::new(),
            reports: Vec::new(),
            drawn: 0,
            lacking: Remarks::default(),
            remarks: Vec::new(),
        }
    }

    /// The device, once it has all the pages so far.
    pub fn device(&mut self) -> io::Result<&mut D> {
        self.draw_waiting().map(|()| &mut self.device)
    }

    fn draw<'p>(&mut self, pages: impl IntoIterator<Item = &'p PdfPage<'p>>) -> io::Result<()> {
        let (cache, grid) = (RenderCache::new(), self.device.grid());
        for page in pages {
            self.drawn += 1;
            let bitmap = guarded(|| bitmap(page, &cache, grid)).map_err(|cause| in_page(self.drawn, &cause))?;
            self.device.page(&bitmap)?;
        }
        Ok(())
    }

    fn draw_waiting(&mut self) -> io::Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let mut bytes = Vec::new();
        let mut pdf = Box::new(Pdf::new(&self.options, &mut bytes)?);
        pdf.fitter = self.fitter.clone();
        for (index, page) in self.waiting.drain(..).enumerate() {
            if self.reports.contains(&index) {
                pdf.fitter.start_report();
            }
            pdf.page(&page)?;
        }
        self.reports.clear();
        self.fitter = pdf.fitter.clone();
        let remarks = pdf.finish()?;
        if self.remarks.is_empty() {
            self.remarks = remarks;
        }
        let pdf = hayro::hayro_syntax::Pdf::new(bytes)
            .map_err(|error| failure!("the PDF that was drawn cannot be read: {error:?}"))?;
        self.draw(pdf.pages().iter())
    }
}

impl<D: Device> Renderer for Raster<D> {
    fn page(&mut self, page: &Page) -> io::Result<()> {
        let mut page = page.clone();
        super::pdf::lacks(&page).for_each(|remark| self.lacking.add(remark, page.number));
        (page.remarks, page.directions) = Default::default();
        let is_full = self.waiting.len() + 1 == PAGES_AT_ONCE
            || matches!(&page.drawing, Drawing::Sheet(sheet) if sheet.weight() > 1 << 20);
        self.waiting.push(page);
        if is_full { self.draw_waiting() } else { Ok(()) }
    }

    fn start(&mut self, section: Section) {
        if matches!(section, Section::Report(_)) {
            self.reports.push(self.waiting.len());
        }
    }

    fn sides_of(&self, page: &Page) -> u64 {
        super::pdf::sides_of(page)
    }

    fn finish(mut self: Box<Self>) -> io::Result<Vec<String>> {
        if self.device.is_empty() && self.waiting.is_empty() {
            self.waiting.push(Page::default());
        }
        self.draw_waiting()?;
        let Self { device, lacking, remarks, .. } = *self;
        device.finish().map(|()| [lacking.messages(), remarks].concat())
    }
}

fn bitmap<'p>(page: &'p PdfPage<'p>, cache: &RenderCache<'p>, grid: Grid) -> Result<Bitmap, String> {
    let size = page.render_dimensions();
    let turned = size.0 > size.1;
    let inches = (size.0.min(size.1) / 72.0, size.0.max(size.1) / 72.0);
    let dpi = (f32::from(grid.dpi.0), f32::from(grid.dpi.1));
    let room = (grid.frame.0 as f32 / dpi.0, grid.frame.1 as f32 / dpi.1);
    let scale = (room.0 / inches.0).min(room.1 / inches.1).min(1.0) / 72.0;
    if (inches.0 * 72.0 * scale * dpi.0.min(dpi.1)) as usize <= 1 {
        return Err("is too narrow to be drawn".into());
    }
    // The dots are turned rather than the drawing, since only level text is fitted to the rows.
    let (x_scale, y_scale) = if turned { (dpi.1 * scale, dpi.0 * scale) } else { (dpi.0 * scale, dpi.1 * scale) };
    let settings = PixmapSettings { x_scale, y_scale, bg_color: WHITE };
    let drawn = hayro::render(page, cache, &InterpreterSettings::default(), &RenderSettings::default(), &settings);
    let (across, down) = (usize::from(drawn.width()), usize::from(drawn.height()));
    let mut ink = Ink { across, down, levels: vec![0; across * down] };
    for (level, dot) in ink.levels.iter_mut().zip(drawn.data()) {
        if dot.r & dot.g & dot.b != 255 {
            *level = 255 - ((77 * u32::from(dot.r) + 150 * u32::from(dot.g) + 29 * u32::from(dot.b)) >> 8) as u8;
        }
    }
    drop(drawn);

    let (used, height) = if turned { (down, across) } else { (across, down) };
    let width = grid.frame.0.max(used);
    let (margin, stride) = ((width - used) / 2, width.div_ceil(8));
    let mut bits = vec![0; stride * height];
    for (y, row) in ink.levels.chunks(across).enumerate() {
        for (x, &level) in row.iter().enumerate() {
            if level > PALE && ink.is_black(x, y, level) {
                let (column, line) = if turned { (margin + y, across - 1 - x) } else { (margin + x, y) };
                bits[line * stride + column / 8] |= 0x80 >> (column % 8);
            }
        }
    }
    Ok(Bitmap { width, height, bits })
}

/// How dark each dot is, from 0 for white.
struct Ink {
    across: usize,
    down: usize,
    levels: Vec<u8>,
}

impl Ink {
    /// On an edge the darker side is black, which keeps hairlines and grey text. An even grey becomes a halftone.
    fn is_black(&self, x: usize, y: usize, level: u8) -> bool {
        if level >= 255 - PALE {
            return true;
        }
        let (mut lightest, mut darkest) = (level, level);
        for row in y.saturating_sub(1)..(y + 2).min(self.down) {
            for &near in &self.levels[row * self.across..][x.saturating_sub(1)..(x + 2).min(self.across)] {
                (lightest, darkest) = (lightest.min(near), darkest.max(near));
            }
        }
        match darkest - lightest {
            contrast @ EDGE.. => level - lightest >= contrast / 2,
            _ => level > HALFTONE[y % 4][x % 4],
        }
    }
}
