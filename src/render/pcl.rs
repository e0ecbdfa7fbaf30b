//! PCL 5.

use std::io::{self, Write};

use super::Options;
use super::options::{Paper, Sides, Tray};
use super::press::{self, DPI, Language, Run};
use super::raster::{Bitmap, Device, Grid};
use crate::decode::Undecodable;
use crate::model::error::Result;

/// The bytes of a row that lie left of the logical page, to within 3 dots.
const UNPRINTABLE: usize = 9;

pub struct Pcl<'a> {
    out: &'a mut dyn Write,
    paper: Paper,
    /// `None` before the first page.
    is_landscape: Option<bool>,
}

impl<'a> Pcl<'a> {
    pub fn new(options: &Options, out: &'a mut dyn Write) -> Result<Self> {
        let paper = press::paper_of(options);
        let size = match paper {
            Paper::Letter => 2,
            Paper::Legal => 3,
            Paper::A4 => 26,
            Paper::A3 => 27,
        };
        write!(out, "\x1bE\x1b&l{size}A")?;
        if let Some(sides) = options.sides {
            write!(out, "\x1b&l{}S", u8::from(sides != Sides::Simplex) + u8::from(sides == Sides::Tumble))?;
        }
        if let Some(tray) = &options.tray {
            write!(out, "\x1b&l{}H", tray.pcl().map_err(Undecodable)?)?;
        }
        Ok(Self { out, paper, is_landscape: None })
    }

    fn turn(&mut self, is_landscape: bool) -> io::Result<()> {
        if self.is_landscape.replace(is_landscape) == Some(is_landscape) {
            return Ok(());
        }
        // The orientation resets the top margin, from which positions count.
        write!(self.out, "\x1b&l{}o0l0E", u8::from(is_landscape))
    }

    /// From the paper's left edge to that of the logical page, in points.
    fn inset(&self, is_landscape: bool) -> f32 {
        let dots = match (self.paper, is_landscape) {
            (Paper::A4 | Paper::A3, false) => 71.0,
            (Paper::A4 | Paper::A3, true) => 59.0,
            (_, false) => 75.0,
            (_, true) => 60.0,
        };
        dots * 72.0 / 300.0
    }
}

impl Language for Pcl<'_> {
    fn tray(&mut self, tray: &Tray) -> io::Result<()> {
        write!(self.out, "\x1b&l{}H", tray.pcl().map_err(Undecodable)?)
    }

    fn text_page(&mut self, is_landscape: bool, runs: &[Run]) -> io::Result<()> {
        self.turn(is_landscape)?;
        let (inset, mut font) = (self.inset(is_landscape), None);
        for Run { text, x, baseline, column_width, font_size, style } in runs {
            if font.replace((style.bold, column_width, font_size)) != Some((style.bold, column_width, font_size)) {
                // A fixed font is sized by its pitch, and the motion index then spaces it.
                let (pitch, weight) = (72.0 / column_width.min(font_size * 0.6), if style.bold { 3 } else { 0 });
                write!(self.out, "\x1b(0N\x1b(s0p{pitch:.2}h0s{weight}b4099T\x1b&k{:.4}H", column_width / 0.6)?;
            }
            write!(self.out, "\x1b&a{:.0}h{:.0}V", (x - inset) * 10.0, baseline * 10.0)?;
            let (on, off): (&[u8], &[u8]) = if style.underline { (b"\x1b&d0D", b"\x1b&d@") } else { (b"", b"") };
            self.out.write_all(&[on, text, off].concat())?;
        }
        self.out.write_all(b"\r\x0c")
    }
}

impl Device for Pcl<'_> {
    fn grid(&self) -> Grid {
        press::grid_of(self.paper)
    }

    fn page(&mut self, bitmap: &Bitmap) -> io::Result<()> {
        self.turn(false)?;
        write!(self.out, "\x1b&a0h0V\x1b*t{DPI}R\x1b*r1A\x1b*b2M")?;
        let mut packed = Vec::new();
        for row in bitmap.rows() {
            let end = row.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            packed.clear();
            press::pack(row.get(UNPRINTABLE..end).unwrap_or_default(), &mut packed);
            write!(self.out, "\x1b*b{}W", packed.len())?;
            self.out.write_all(&packed)?;
        }
        self.out.write_all(b"\x1b*rC\r\x0c")
    }

    fn is_empty(&self) -> bool {
        self.is_landscape.is_none()
    }

    fn finish(self) -> io::Result<()> {
        self.out.write_all(b"\x1bE")
    }
}
