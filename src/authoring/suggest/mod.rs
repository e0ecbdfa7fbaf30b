//! Pages in, a report definition out.
//!
//! `scan` sees what may be labels and values on each page. `fields` keeps those that hold across pages, each with a
//! `place` that the real finder has been tried on and a `kind` that all its values have. `breaks` chooses the field
//! that parts documents, `marks` recognises the pages that lack it, and `write` says it all in TOML.
//!
//! It is a guess from a sample. Whoever shows it should run it on that sample, and show the documents too.

mod breaks;
mod draft;
mod fields;
mod kind;
mod marks;
mod place;
mod scan;
mod words;
mod write;

use crate::model::page::Page;
use breaks::Breaks;
pub use draft::Draft;
use fields::Field;
use marks::Marks;
use scan::Scan;

/// More pages than this teach nothing new.
pub const MAX_PAGES: usize = 500;
const MAX_FIELDS: usize = 16;

pub struct Definition {
    fields: Vec<Field>,
    breaks: Breaks,
    marks: Marks,
    /// A value that does not parse is a remark, and does not hold the job.
    pub lenient: bool,
}

impl Definition {
    pub fn of(pages: &[Page]) -> Self {
        let mut scans: Vec<_> = pages.iter().take(MAX_PAGES).map(Scan::new).collect();
        scan::find_strangers(&mut scans);
        let mut fields = fields::find(&scans);
        let mut breaks = Breaks::choose(&fields, &scans);
        // The key comes first, and so is never cut off.
        let key = breaks.key.as_mut().map(|key| fields.remove(std::mem::take(key)));
        fields.retain(|field| field.is_worth_keeping);
        fields.splice(..0, key);
        fields.truncate(MAX_FIELDS);
        fields::name_apart(&mut fields);
        let marks = Marks::find(&scans, breaks.key.map(|key| &fields[key]), breaks.restarts);
        fields.iter_mut().for_each(|field| field.settle(&marks.skipped, &breaks.starts));
        Self { fields, breaks, marks, lenient: false }
    }

    /// What was decided and why, and what to check.
    pub fn remarks(&self) -> Vec<String> {
        let doubts = self.fields.iter().filter_map(|field| Some(format!("{}: {}", field.name, field.kind.doubt?)));
        [self.reason()].into_iter().chain(doubts).collect()
    }

    fn reason(&self) -> String {
        match self.breaks.key {
            Some(key) => format!("documents are split by {}, which {}", self.fields[key].name, self.breaks.why),
            None if self.breaks.on_page_one => "documents start where the page numbers start again".into(),
            None => "no break field was found, so each job is one document; try a sample with several".into(),
        }
    }
}
