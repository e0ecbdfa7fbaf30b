//! Choosing paper, orientation and type size so that no column and no line is cut.

use super::font::COLUMN_WIDTH;
use crate::model::page::{Line, Setup};
use crate::render::options::{Options, Orientation, Paper};

const MARGIN: f32 = 28.0;
/// Short pages are set like full ones, so that a report keeps one size of type.
const NARROW_COLUMNS: usize = 80;
const WIDE_COLUMNS: usize = 132;
const USUAL_LINES: usize = 60;
const WIDEST_PORTRAIT: usize = 100;
/// Below this the paper grows instead.
const SMALLEST_FONT: f32 = 4.0;
const LARGEST_PAPER: f32 = 14_400.0;
/// Line height over font size: from where descenders clear the next line to where box lines still join.
const LEADING: (f32, f32) = (1.06, 1.16);
const MOST_STRETCH: f32 = 1.25;

pub struct Fit {
    pub paper: (f32, f32),
    pub left: f32,
    pub top: f32,
    pub font_size: f32,
    pub line_height: f32,
    pub lines: usize,
    column_width: f32,
}

impl Fit {
    pub fn column_width(&self, line: &Line) -> f32 {
        self.column_width * relative_pitch(line)
    }

    pub fn x(&self, line: &Line, index: usize) -> f32 {
        self.left + self.column_width(line) * index as f32
    }

    pub fn baseline(&self, index: usize) -> f32 {
        self.top - self.line_height * (index as f32 + 0.5) - self.font_size * 0.3
    }
}

/// A line's column width, where 1 is ten to the inch.
fn relative_pitch(line: &Line) -> f32 {
    line.pitch.map_or(1.0, |pitch| f32::from(pitch) / 144.0)
}

#[derive(Clone)]
pub struct Fitter {
    paper: Option<Paper>,
    orientation: Option<Orientation>,
    /// Once a report has had a wide page, its narrow ones do not turn the paper.
    wide: bool,
}

impl Fitter {
    pub fn new(options: &Options) -> Self {
        Self { paper: options.paper, orientation: options.orientation, wide: false }
    }

    pub fn start_report(&mut self) {
        self.wide = false;
    }

    pub fn fit(&mut self, printed: &[Line], setup: Setup) -> Fit {
        let extent = printed.iter().map(|line| line.columns().len() as f32 * relative_pitch(line)).fold(0.0, f32::max);
        self.wide |= printed.iter().any(|line| line.columns().len() > WIDEST_PORTRAIT);
        let asked = self.orientation.map(|orientation| orientation == Orientation::Landscape);
        let landscape =
            asked.or(setup.landscape).or(setup.size.map(|(width, height)| width > height)).unwrap_or(self.wide);
        let hosts = setup
            .size
            .map(|(width, height)| (f32::from(width.min(height)) / 20.0, f32::from(width.max(height)) / 20.0));
        let (short, long) =
            self.paper.map(Paper::size).or(hosts.filter(|size| size.0 > 4.0 * MARGIN)).unwrap_or(Paper::A4.size());
        let paper = if landscape { (long, short) } else { (short, long) };

        let usual_pitch = printed
            .iter()
            .filter(|line| !line.columns().is_empty())
            .map(relative_pitch)
            .reduce(f32::min)
            .unwrap_or(1.0);
        let usual_columns = usual_pitch * if self.wide { WIDE_COLUMNS } else { NARROW_COLUMNS } as f32;
        let columns = extent.max(setup.size.map_or(usual_columns, |size| f32::from(size.0) / 144.0));
        let hosts_lines = setup.size.map(|size| usize::from(size.1 / setup.line_height.unwrap_or(240).max(60)));
        let lines = printed.len().max(hosts_lines.unwrap_or(USUAL_LINES)).max(1);
        let needed = |count: f32, size: f32, paper: f32| (count * size + 2.0 * MARGIN).clamp(paper, LARGEST_PAPER);
        let paper = (
            needed(columns, SMALLEST_FONT * COLUMN_WIDTH, paper.0),
            needed(lines as f32, SMALLEST_FONT * LEADING.0, paper.1),
        );

        let room = ((paper.0 - 2.0 * MARGIN) / columns, (paper.1 - 2.0 * MARGIN) / lines as f32);
        let font_size = ((room.0 * usual_pitch / COLUMN_WIDTH).min(room.1 / LEADING.0) * 100.0).floor() / 100.0;
        let column_width = room.0.min(font_size * COLUMN_WIDTH * MOST_STRETCH / usual_pitch);
        Fit {
            paper,
            left: (paper.0 - column_width * columns) / 2.0,
            top: paper.1 - MARGIN,
            font_size,
            line_height: (room.1.min(if setup.size.is_some() { room.1 } else { font_size * LEADING.1 }) * 100.0)
                .floor()
                / 100.0,
            lines,
            column_width,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_of_page_lies_within_its_paper() {
        for (columns, lines) in [(1, 1), (80, 66), (132, 66), (255, 88), (3000, 5), (10, 255), (32_000, 2)] {
            let page = crate::model::page::Page::of(1, &format!("{}\n", "x".repeat(columns)).repeat(lines));
            let fit = Fitter::new(&Options::default()).fit(page.lines(), page.setup);
            assert!(
                fit.left >= MARGIN - 0.1 && fit.x(&page.lines()[0], columns) <= fit.paper.0 - MARGIN + 0.1,
                "{columns}"
            );
            assert!(fit.baseline(lines - 1) >= MARGIN - 0.1 && fit.font_size > 0.5, "{lines}");
            assert_eq!(fit.paper.0 > fit.paper.1, columns > 100);
        }
    }
}
