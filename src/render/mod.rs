//! Pages in, bytes out. A renderer takes a page at a time and keeps none of them.

pub mod banner;
mod binding;
mod listing;
mod options;
mod original;
mod pcl;
mod pdf;
mod postscript;
mod press;
mod raster;
mod sheet;
mod text;
mod tiff;

use std::io::{self, Read, Seek, Write};

use crate::decode::{Data, Decoding, Pages, Undecodable, scs};
use crate::page::Page;
pub use binding::{Binding, CONTENTS, Insert, Separate};
pub use listing::listing;
pub use options::{Attach, Carriage, Options, Output, Paper, Sides, TextOptions};
pub use pdf::named_font;
use press::Press;
use raster::Raster;
pub use sheet::{Sheet, SheetKind};

pub trait Renderer {
    fn page(&mut self, page: &Page) -> io::Result<()>;

    /// Says what starts on the next page.
    fn start(&mut self, _section: Section) {}

    /// How many sides of paper `page` takes.
    fn sides_of(&self, _page: &Page) -> u64 {
        1
    }

    /// Ends the output, and says what could not be shown.
    fn finish(self: Box<Self>) -> io::Result<Vec<String>>;
}

impl dyn Renderer + '_ {
    /// Renders a page. A fault in the page itself comes out as [`Undecodable`].
    pub fn put(&mut self, page: &Page) -> anyhow::Result<()> {
        self.page(page).map_err(|error| error.downcast::<Undecodable>().map_or_else(anyhow::Error::from, Into::into))
    }
}

/// A part of a bundle, with the title of its bookmark.
pub enum Section {
    /// A report, or a page that stands beside the reports, such as the manifest.
    Report(String),
    Document(String),
    /// Pages of another job.
    Job,
}

pub fn renderer<'a>(
    output: Output,
    options: &Options,
    out: &'a mut dyn Write,
) -> anyhow::Result<Box<dyn Renderer + 'a>> {
    Ok(match output {
        Output::Original | Output::Raw => Box::new(original::Original::new(out)),
        Output::Text => Box::new(text::Text::new(out)),
        Output::Pdf => Box::new(pdf::Pdf::new(options, out)?),
        Output::Tiff => Box::new(Raster::new(tiff::Tiff::new(&options.fax, out)?, options)),
        Output::Postscript => Box::new(Press::new(postscript::PostScript::new(options, out)?, options)),
        Output::Pcl => Box::new(Press::new(pcl::Pcl::new(options, out)?, options)),
    })
}

/// What was odd in the data, and what the output could not show.
#[derive(Default)]
pub struct Remarks {
    pub of_data: Vec<String>,
    pub of_output: Vec<String>,
}

/// Writes all of `source` as `output`, after the pages of a `cover`. What is asked for as it already is, is copied.
pub fn convert(
    mut source: impl Read + Seek,
    decoding: &Decoding,
    output: Output,
    options: &Options,
    cover: &[Page],
    out: &mut dyn Write,
) -> anyhow::Result<Remarks> {
    if (output, decoding.data()) == (Output::Raw, Data::Scs) {
        scs::unwrap(&mut source, out)?;
        return Ok(Remarks::default());
    }
    let is_ready = decoding.data() == Data::Pdf && cover.is_empty() && options.filled_password.is_none();
    if output.is_as_it_came() || output == Output::Pdf && is_ready {
        io::copy(&mut source, out)?;
        return Ok(Remarks::default());
    }
    let mut pages = Pages::in_detail(source, decoding, output.detail())?;
    let mut renderer = renderer(output, options, out)?;
    cover.iter().try_for_each(|page| renderer.put(page))?;
    while let Some(page) = pages.next()? {
        renderer.put(page)?;
    }
    Ok(Remarks { of_data: pages.remarks(), of_output: renderer.finish()? })
}
