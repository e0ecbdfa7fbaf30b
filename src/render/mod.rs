//! Pages in, bytes out. A renderer takes a page at a time and keeps none of them.

pub mod banner;
mod binding;
mod form;
mod listing;
pub mod options;
mod original;
mod pcl;
mod pdf;
mod picture;
mod postscript;
mod press;
mod raster;
mod sheet;
#[cfg(test)]
mod tests;
mod text;
mod tiff;

use std::io::{self, Read, Seek, Write};
use std::ops::Range;

use crate::decode::{Data, Decoding, Detail, Pages, scs};
use crate::model::error::Result;
use crate::model::page::Page;
pub use binding::{Binding, CONTENTS, Insert, Separate};
use form::Former;
pub use form::{Definition, Form, PAINTS, unmet};
pub use listing::listing;
pub use options::{Attach, Carriage, Options, Output, Paper, Sides, TextOptions};
pub use pdf::named_font;
pub use picture::picture;
use press::Press;
use raster::Raster;
pub use sheet::{Sheet, SheetKind};

/// A failure that is not the output's own is one of our errors inside the `io::Error`, and so keeps its kind.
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
    /// Renders a page. A fault in the page itself is of the kind `Undecodable`.
    pub fn put(&mut self, page: &Page) -> Result<()> {
        Ok(self.page(page)?)
    }
}

/// Has `read` give pages to `sink`, by way of a form if there is one and the output can show it.
pub fn formed(
    form: Option<&Form>,
    output: Output,
    options: &Options,
    sink: &mut dyn FnMut(&Page) -> Result<()>,
    read: impl FnOnce(&mut dyn FnMut(&Page) -> Result<()>) -> Result<()>,
) -> Result<()> {
    let Some(form) = form.filter(|_| output.detail() == Detail::Drawing) else { return read(sink) };
    let mut former = Former::new(form, output, options);
    read(&mut |page| former.page(page, sink))?;
    former.finish(sink)
}

/// A part of a bundle, with the title of its bookmark.
pub enum Section {
    /// A report, or a page that stands beside the reports, such as the manifest.
    Report(String),
    Document(String),
    /// Pages of another job.
    Job,
}

pub fn renderer<'a>(output: Output, options: &Options, out: &'a mut dyn Write) -> Result<Box<dyn Renderer + 'a>> {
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

/// Which pages are rendered. The default is all of them, and no others.
#[derive(Default, Clone)]
pub struct Extract {
    /// Counted from 0.
    pub pages: Option<Range<u64>>,
    /// Comes before everything else.
    pub cover: Vec<Page>,
}

impl Extract {
    pub fn is_whole(&self) -> bool {
        self.pages.is_none() && self.cover.is_empty()
    }
}

/// Writes `source` as `output`. What is asked for as it already is, is copied.
pub fn convert(
    mut source: impl Read + Seek,
    decoding: &Decoding,
    output: Output,
    options: &Options,
    extract: &Extract,
    out: &mut dyn Write,
) -> Result<Remarks> {
    if (output, decoding.data()) == (Output::Raw, Data::Scs) {
        scs::unwrap(&mut source, out)?;
        return Ok(Remarks::default());
    }
    let form = options.found_form.as_deref();
    let mut head = Vec::new();
    source.by_ref().take(5).read_to_end(&mut head)?;
    let is_pdf = head == b"%PDF-" && decoding.data() == Data::Pdf;
    source.rewind()?;
    let is_ready = output == Output::Pdf && is_pdf && options.filled_password.is_none() && form.is_none();
    if extract.is_whole() && (output.is_as_it_came() || is_ready) {
        io::copy(&mut source, out)?;
        return Ok(Remarks::default());
    }
    let output = if output.is_as_it_came() && decoding.is_cut_as_pdf() { Output::Pdf } else { output };
    let mut pages = Pages::in_detail(source, decoding, output.detail_for(form, decoding))?;
    let mut renderer = renderer(output, &options.for_form(form), out)?;
    extract.cover.iter().try_for_each(|page| renderer.put(page))?;
    let wanted = extract.pages.clone().unwrap_or(0..u64::MAX);
    formed(form, output, options, &mut |page| renderer.put(page), |sink| {
        while let Some(page) = pages.next()?.filter(|page| page.number <= wanted.end) {
            if page.number > wanted.start {
                sink(page)?;
            }
        }
        Ok(())
    })?;
    let of_data = pages.remarks();
    let mut of_output = renderer.finish()?;
    of_output.retain(|remark| !of_data.contains(remark));
    Ok(Remarks { of_data, of_output })
}
