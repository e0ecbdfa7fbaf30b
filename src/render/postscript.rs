//! PostScript level 2, in 7-bit lines, with the comments that spoolers count pages by.

use std::io::{self, Write};

use super::Options;
use super::options::{Paper, Sides, Tray};
use super::press::{self, DPI, Language, Run};
use super::raster::{Bitmap, Device, Grid};
use crate::decode::Undecodable;
use crate::model::error::Result;

/// `F` sets a font from a column's width and a size, `S` shows a string at a place, and `U` underlines.
/// ISOLatin1Encoding has curly quotes and a minus where ASCII has straight ones and a hyphen.
const PROLOG: &str = "%%BeginProlog
/Latin { findfont dup length dict begin { 1 index /FID ne { def } { pop pop } ifelse } forall
/Encoding ISOLatin1Encoding 256 array copy dup 39 /quotesingle put dup 45 /hyphen put dup 96 /grave put def
currentdict end definefont pop } bind def
/F { 3 -1 roll findfont 3 1 roll exch 0.6 div exch matrix scale makefont setfont } bind def
/S { moveto show } bind def
/U { rectfill } bind def
%%EndProlog
";

pub struct PostScript<'a> {
    out: &'a mut dyn Write,
    paper: Paper,
    pages: u64,
    /// What the next page has to set.
    feature: Option<String>,
}

impl<'a> PostScript<'a> {
    pub fn new(options: &Options, out: &'a mut dyn Write) -> Result<Self> {
        let paper = press::paper_of(options);
        write!(out, "%!PS-Adobe-3.0\n%%Creator: Spoolgate\n%%LanguageLevel: 2\n%%Pages: (atend)\n%%EndComments\n")?;
        write!(out, "{PROLOG}%%BeginSetup\n/Plain /Courier Latin /Bold /Courier-Bold Latin\n")?;
        let sides = options.sides.map(|sides| match sides {
            Sides::Simplex => "/Duplex false".to_owned(),
            _ => format!("/Duplex true /Tumble {}", sides == Sides::Tumble),
        });
        let tray = options.tray.as_ref().map(|tray| tray.postscript()).transpose().map_err(Undecodable)?;
        let size = format!("/PageSize [{:.0} {:.0}]", paper.size().0, paper.size().1);
        for feature in [Some(size), sides, tray].into_iter().flatten() {
            set(out, &feature)?;
        }
        writeln!(out, "%%EndSetup")?;
        Ok(Self { out, paper, pages: 0, feature: None })
    }

    fn begin_page(&mut self) -> io::Result<()> {
        self.pages += 1;
        writeln!(self.out, "%%Page: {0} {0}", self.pages)?;
        self.feature.take().iter().try_for_each(|feature| set(self.out, feature))?;
        writeln!(self.out, "save")
    }
}

/// A printer that lacks the feature still prints.
fn set(out: &mut dyn Write, feature: &str) -> io::Result<()> {
    writeln!(out, "[{{ << {feature} >> setpagedevice }} stopped cleartomark")
}

fn string(text: &[u8]) -> String {
    let escaped = |&byte: &u8| match byte {
        b'(' | b')' | b'\\' | b'%' | 127.. => format!("\\{byte:03o}"),
        _ => char::from(byte).to_string(),
    };
    text.chunks(50).map(|piece| piece.iter().map(escaped).collect::<String>()).collect::<Vec<_>>().join("\\\n")
}

impl Language for PostScript<'_> {
    fn tray(&mut self, tray: &Tray) -> io::Result<()> {
        tray.postscript().map(|feature| self.feature = Some(feature)).map_err(|cause| Undecodable(cause).into())
    }

    fn text_page(&mut self, is_landscape: bool, runs: &[Run]) -> io::Result<()> {
        self.begin_page()?;
        // The origin goes to the top left of the page as it is read.
        match is_landscape {
            true => writeln!(self.out, "90 rotate")?,
            false => writeln!(self.out, "0 {:.2} translate", self.paper.size().1)?,
        }
        let mut font = None;
        for Run { text, x, baseline, column_width, font_size, style } in runs {
            let name = if style.bold { "Bold" } else { "Plain" };
            if font.replace((name, column_width, font_size)) != Some((name, column_width, font_size)) {
                writeln!(self.out, "/{name} {column_width:.4} {font_size} F")?;
            }
            writeln!(self.out, "({}) {x:.2} -{baseline:.2} S", string(text))?;
            if style.underline {
                let (y, width) = (baseline + font_size * 0.15, column_width * text.len() as f32);
                writeln!(self.out, "{x:.2} -{y:.2} {width:.2} {:.2} U", font_size * 0.05)?;
            }
        }
        writeln!(self.out, "restore showpage")
    }
}

impl Device for PostScript<'_> {
    fn grid(&self) -> Grid {
        press::grid_of(self.paper)
    }

    fn page(&mut self, bitmap: &Bitmap) -> io::Result<()> {
        self.begin_page()?;
        let mut packed = Vec::new();
        bitmap.rows().for_each(|row| press::pack(row, &mut packed));
        packed.push(128);
        writeln!(self.out, "0 {:.2} translate 72 {DPI} div dup scale", self.paper.size().1)?;
        writeln!(self.out, "/Hex currentfile /ASCIIHexDecode filter def")?;
        let (width, height) = (bitmap.width, bitmap.height);
        writeln!(
            self.out,
            "{{ {width} {height} true [1 0 0 -1 0 0] Hex /RunLengthDecode filter imagemask Hex flushfile }} exec"
        )?;
        for line in packed.chunks(64) {
            let digits = line
                .iter()
                .flat_map(|byte| [byte >> 4, byte & 15])
                .map(|digit| b"0123456789abcdef"[usize::from(digit)]);
            self.out.write_all(&digits.chain([b'\n']).collect::<Vec<_>>())?;
        }
        writeln!(self.out, ">\nrestore showpage")
    }

    fn is_empty(&self) -> bool {
        self.pages == 0
    }

    fn finish(self) -> io::Result<()> {
        writeln!(self.out, "%%Trailer\n%%Pages: {}\n%%EOF", self.pages)
    }
}
