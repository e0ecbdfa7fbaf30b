//! Pages for a printer with a language of its own. Text that its Courier can show is sent as text, and any other page
//! as dots. All are fitted to one size of paper.

use std::io;

use super::options::{Paper, Tray};
use super::pdf::{self, Fit, Fitter};
use super::raster::{Device, Grid, Raster};
use super::{Options, Renderer, Section};
use crate::model::page::{Drawing, Line, Page, Style};

pub const DPI: u16 = 300;

/// Characters side by side in one style. Lengths are in points, from the top left of the page as it is read.
pub struct Run {
    /// In ISO 8859-1.
    pub text: Vec<u8>,
    pub x: f32,
    pub baseline: f32,
    pub column_width: f32,
    pub font_size: f32,
    pub style: Style,
}

pub trait Language: Device {
    /// Takes the next sheets from there.
    fn tray(&mut self, tray: &Tray) -> io::Result<()>;

    fn text_page(&mut self, is_landscape: bool, runs: &[Run]) -> io::Result<()>;
}

pub fn paper_of(options: &Options) -> Paper {
    options.paper.unwrap_or(Paper::A4)
}

pub fn grid_of(paper: Paper) -> Grid {
    let dots = |points: f32| (points / 72.0 * f32::from(DPI)).round() as usize;
    Grid { dpi: (DPI, DPI), frame: (dots(paper.size().0), dots(paper.size().1)) }
}

/// PackBits, which both PCL and PostScript read.
pub fn pack(mut bytes: &[u8], out: &mut Vec<u8>) {
    while let Some(&first) = bytes.first() {
        let most = &bytes[..bytes.len().min(128)];
        let mut length = most.iter().take_while(|&&byte| byte == first).count();
        if length > 1 {
            out.extend([(257 - length) as u8, first]);
        } else {
            length = most.windows(3).position(|next| next[0] == next[1] && next[1] == next[2]).unwrap_or(most.len());
            out.push(length as u8 - 1);
            out.extend(&most[..length]);
        }
        bytes = &bytes[length..];
    }
}

pub struct Press<L> {
    raster: Box<Raster<L>>,
    fitter: Fitter,
    paper: (f32, f32),
    /// That of the options, and the one in use.
    trays: [Option<Tray>; 2],
}

impl<L: Language> Press<L> {
    pub fn new(language: L, options: &Options) -> Self {
        let options = Options { paper: Some(paper_of(options)), ..options.clone() };
        let (fitter, paper) = (Fitter::new(&options), paper_of(&options).size());
        Self {
            raster: Box::new(Raster::new(language, &options)),
            fitter,
            paper,
            trays: [options.tray.clone(), options.tray.clone()],
        }
    }

    /// Each sheet's orientation and text, if the page can go as text.
    fn set(&mut self, page: &Page) -> Option<Vec<(bool, Vec<Run>)>> {
        let sheet = |lines: &[Line]| {
            let fit = self.fitter.fit(lines, page.setup);
            let is_landscape = fit.paper.0 > fit.paper.1;
            let upright = if is_landscape { (fit.paper.1, fit.paper.0) } else { fit.paper };
            (upright == self.paper).then(|| Some((is_landscape, runs(lines, &fit)?)))?
        };
        matches!(page.drawing, Drawing::Grid).then(|| pdf::sheets(page).map(sheet).collect())?
    }
}

fn runs(lines: &[Line], fit: &Fit) -> Option<Vec<Run>> {
    let latin = |c: char| u8::try_from(c).ok().filter(|_| !c.is_control());
    let mut runs = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        let (baseline, column_width) = (fit.paper.1 - fit.baseline(index), fit.column_width(line));
        let run = |column, text, style| Run {
            text,
            x: fit.x(line, column),
            baseline,
            column_width,
            font_size: fit.font_size,
            style,
        };
        let (columns, mut start) = (line.columns(), 0);
        while let Some(blanks) = (start..columns.len()).position(|at| columns[at] != ' ' || line.style(at).underline) {
            let (first, style) = (start + blanks, line.style(start + blanks));
            start = (first..columns.len()).find(|&at| line.style(at) != style).unwrap_or(columns.len());
            runs.push(run(first, columns[first..start].iter().copied().map(latin).collect::<Option<_>>()?, style));
        }
        for &(column, covered) in line.extras() {
            runs.push(run(column, vec![latin(covered)?], Style::default()));
        }
    }
    Some(runs)
}

impl<L: Language> Renderer for Press<L> {
    fn page(&mut self, page: &Page) -> io::Result<()> {
        let own = if let Drawing::Sheet(sheet) = &page.drawing {
            sheet.tray.as_ref().and_then(|tray| tray.parse().ok())
        } else {
            None
        };
        let wanted = own.or(self.trays[0].clone());
        if wanted != self.trays[1] {
            self.raster.device()?.tray(wanted.as_ref().unwrap_or(&Tray::Named("auto".into())))?;
            self.trays[1] = wanted;
        }
        let Some(sheets) = self.set(page) else { return self.raster.page(page) };
        pdf::lacks(page).for_each(|remark| self.raster.lacking.add(remark, page.number));
        let language = self.raster.device()?;
        sheets.iter().try_for_each(|(is_landscape, runs)| language.text_page(*is_landscape, runs))
    }

    fn start(&mut self, section: Section) {
        if matches!(section, Section::Report(_)) {
            self.fitter.start_report();
        }
        self.raster.start(section);
    }

    fn sides_of(&self, page: &Page) -> u64 {
        pdf::sides_of(page)
    }

    fn finish(self: Box<Self>) -> io::Result<Vec<String>> {
        self.raster.finish()
    }
}
