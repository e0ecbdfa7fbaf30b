//! A job's bytes to its documents. Loads, dry runs, rule tests and replays all come through here, and so agree.

use std::borrow::Cow;
use std::io::{Read, Seek};

use jiff::Timestamp;
use jiff::civil::Date;

use super::postprocess::Postprocessor;
use crate::decode::{BYTES_BETWEEN_MARKS, Decoding, Mark, Pages, Undecodable};
use crate::model::attributes::Attributes;
use crate::model::error::{Error, Result};
use crate::model::page::Page;
use crate::model::units::local_date;
use crate::render::unmet;
use crate::rules::{Addressing, Report};
use crate::split::{Document, Splitter};

pub enum Found {
    /// With those who get it.
    Document(Document, Addressing),
    Mark(Mark),
}

pub struct Indexer<'a> {
    pub report: &'a Report,
    pub job: &'a Attributes,
    pub decoding: &'a Decoding,
    pub line_limit: Option<u64>,
}

impl Indexer<'_> {
    /// Returns the number of pages, and what was odd. This blocks.
    pub fn run(
        &self,
        bytes: impl Read + Seek,
        sink: &mut dyn FnMut(Found) -> Result<()>,
    ) -> Result<(u64, Vec<String>)> {
        let Self { report, job, decoding, .. } = *self;
        if let Some(doubt) = decoding.doubt().filter(|_| report.layout.splits()) {
            return Err(doubt.into());
        }
        let today = local_date(Timestamp::now());
        let mut splitter = self.splitter(today);
        let mut postprocessor =
            report.postprocess.as_ref().map(|program| Postprocessor::new(program, &report.layout)).transpose()?;
        let addressed = |document| {
            Ok::<_, Error>(
                report.address(&document, job, today).map(|addressing| Found::Document(document, addressing))?,
            )
        };
        let mut pass_on = |documents: Vec<Document>, sink: &mut dyn FnMut(Found) -> Result<()>| {
            documents.into_iter().try_for_each(|document| match &mut postprocessor {
                Some(postprocessor) => postprocessor.add(&document),
                None => sink(addressed(document)?),
            })
        };

        let (mut count, mut remarks) = (0, Vec::new());
        if decoding.has_pages() || report.layout.reads_pages() {
            let (mut pages, mut marked) = (Pages::new(bytes, decoding, false)?, 0);
            while let Some(page) = pages.next()? {
                count = page.number;
                let (mut page, unmet) = (Cow::Borrowed(page), unmet(report.form.as_deref(), &page.directions));
                if !unmet.is_empty() {
                    page.to_mut().remarks.extend(unmet);
                }
                pass_on(splitter.page(&page)?, sink)?;
                if pages.offset() - marked >= BYTES_BETWEEN_MARKS {
                    marked = pages.offset();
                    sink(Found::Mark(pages.mark()))?;
                }
            }
            remarks = pages.remarks();
        } else {
            // A file that cannot be cut counts as one page.
            count = 1;
            pass_on(splitter.page(&Page::blank(1))?, sink)?;
        }
        if count == 0 && !report.layout.parts.iter().any(|part| part.expected) {
            return Err(Undecodable([vec!["it prints no page".to_owned()], remarks].concat().join("; ")).into());
        }
        let (last, more_remarks) = splitter.finish()?;
        pass_on(last, sink)?;
        if let Some(postprocessor) = postprocessor {
            postprocessor.run(&mut |document| sink(addressed(document)?))?;
        }
        Ok((count, [remarks, more_remarks].concat()))
    }

    /// Splits and addresses pages that are decoded already. The post-processor does not run.
    pub fn split<'p>(&self, pages: impl Iterator<Item = &'p Page>) -> Result<Vec<(Document, Addressing)>> {
        let today = local_date(Timestamp::now());
        let mut splitter = self.splitter(today);
        let mut documents = Vec::new();
        for page in pages {
            documents.extend(splitter.page(page)?);
        }
        documents.extend(splitter.finish()?.0);
        let mut addressed = Vec::new();
        for document in documents {
            let addressing = self.report.address(&document, self.job, today)?;
            addressed.push((document, addressing));
        }
        Ok(addressed)
    }

    fn splitter(&self, today: Date) -> Splitter<'_> {
        Splitter::new(&self.report.layout, self.job, self.decoding.encoding(), today, self.line_limit)
    }
}
