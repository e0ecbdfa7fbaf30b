//! Pages in, bytes out. A renderer takes a page at a time and keeps none of them.

mod binding;
mod excerpt;
mod options;
mod original;
mod pdf;
mod sheet;
mod text;

use std::io::{self, Read, Seek, Write};

use crate::decode::{Data, Decoding, Pages, scs};
use crate::page::Page;
pub use binding::Binding;
pub use excerpt::Excerpt;
pub use options::{Options, Output};
pub use pdf::named_font;
pub use sheet::{Sheet, SheetKind};

pub trait Renderer {
    fn page(&mut self, page: &Page) -> io::Result<()>;

    /// Ends the output, and says what could not be shown.
    fn finish(self: Box<Self>) -> io::Result<Vec<String>>;
}

pub fn renderer<'a>(output: Output, options: &Options, out: &'a mut dyn Write) -> io::Result<Box<dyn Renderer + 'a>> {
    Ok(match output {
        Output::Original | Output::Raw => Box::new(original::Original::new(out)),
        Output::Text => Box::new(text::Text::new(out)),
        Output::Pdf => Box::new(pdf::Pdf::new(options, out)?),
    })
}

/// What was odd in the data, and what the output could not show.
#[derive(Default)]
pub struct Remarks {
    pub of_data: Vec<String>,
    pub of_output: Vec<String>,
}

/// Writes all of `source` as `output`. What is asked for as it already is, is copied.
pub fn convert(
    mut source: impl Read + Seek,
    decoding: &Decoding,
    output: Output,
    options: &Options,
    out: &mut dyn Write,
) -> anyhow::Result<Remarks> {
    if (output, decoding.data()) == (Output::Raw, Data::Scs) {
        scs::unwrap(&mut source, out)?;
        return Ok(Remarks::default());
    }
    if matches!(output, Output::Original | Output::Raw) || (output, decoding.data()) == (Output::Pdf, Data::Pdf) {
        io::copy(&mut source, out)?;
        return Ok(Remarks::default());
    }
    let mut pages = Pages::new(source, decoding, false)?;
    let mut renderer = renderer(output, options, out)?;
    while let Some(page) = pages.next()? {
        renderer.page(page)?;
    }
    Ok(Remarks { of_data: pages.remarks(), of_output: renderer.finish()? })
}
