//! Putting a bundle together: its documents in their order and with their masks, between the pages that it adds.
//!
//! Every page that a recipient gets of the archive passes through [`Composer::read`].

use std::collections::HashMap;
use std::io::Write;
use std::ops::Range;

use serde_json::{Value, json};
use tokio::runtime::Handle;

use super::letter::{Tally, letter};
use crate::decode::{Detail, Format, Undecodable};
use crate::model::error::{Context, Error, Result, bail};
use crate::model::page::{Drawing, Page, Sheet};
use crate::render::{self, Binding, CONTENTS, Extract, Insert, Options, Output, Renderer, Section, Separate, banner};
use crate::rules::Rules;
use crate::split::{Mask, fields_json};
use crate::store::{BundleId, Entry, Reader, Rendering, Store};

pub struct Composer<'a> {
    store: &'a Store,
    rules: &'a Rules,
    binding: &'a Binding,
    letter: &'a Value,
    reader: Reader<'a>,
    /// Goes ahead, to learn what a mask has to hide.
    scout: Reader<'a>,
}

/// The output, and how many sides of paper it has so far.
struct Book<'a> {
    renderer: Box<dyn Renderer + 'a>,
    is_two_sided: bool,
    sides: u64,
    /// So that a blank back lies the same way up.
    blank: Page,
}

impl Book<'_> {
    fn put(&mut self, page: &Page) -> Result<()> {
        self.sides += self.renderer.sides_of(page);
        self.blank.setup = page.setup;
        self.blank.drawing = match &page.drawing {
            Drawing::Sheet(sheet) => {
                Drawing::Sheet(Sheet { tray: sheet.tray.clone(), ..Sheet::blank(sheet.size) }.into())
            }
            _ => Drawing::Grid,
        };
        self.renderer.put(page)
    }

    /// What follows must not share a sheet with what came before.
    fn front(&mut self) -> Result<()> {
        if self.is_two_sided && self.sides % 2 == 1 { self.put(&self.blank.clone()) } else { Ok(()) }
    }

    fn insert(&mut self, insert: &Insert, values: &Value, built_in: impl FnOnce() -> Vec<Page>) -> Result<()> {
        match insert {
            Insert::BuiltIn(false) => Ok(()),
            Insert::BuiltIn(true) => built_in().iter().try_for_each(|page| self.put(page)),
            Insert::Template(template) => Page::printing(&template.fill(values)?).try_for_each(|page| self.put(&page)),
        }
    }

    fn section(&mut self, title: &str) -> Result<()> {
        self.front().map(|()| self.renderer.start(Section::Report(title.to_owned())))
    }
}

/// Calls `visit` with each document that has some of `pages`, and with which those are. Both count from 0.
pub fn each_document(
    store: &Store,
    bundle: BundleId,
    pages: Option<&Range<u64>>,
    mut visit: impl FnMut(&Entry, Range<u64>) -> Result<()>,
) -> Result<()> {
    let (Range { start, end }, mut at) = (pages.cloned().unwrap_or(0..u64::MAX), 0);
    store.each_entry(bundle, |entry| {
        let count = entry.stored.document.pages.count();
        let own = start.saturating_sub(at)..end.saturating_sub(at).min(count);
        at += count;
        if own.is_empty() { Ok(()) } else { visit(entry, own) }
    })
}

impl<'a> Composer<'a> {
    pub fn new(store: &'a Store, rules: &'a Rules, binding: &'a Binding, letter: &'a Value) -> Self {
        Self { store, rules, binding, letter, reader: store.reader(), scout: store.reader() }
    }

    /// Gives some of an entry's pages, counted from 0, without what is masked.
    pub fn read(
        &mut self,
        entry: &Entry,
        pages: Range<u64>,
        detail: Detail,
        visit: &mut dyn FnMut(&Page) -> Result<()>,
    ) -> Result<()> {
        let stored = &entry.stored;
        let wanted =
            stored.only(stored.document.pages.pages().take(pages.end as usize).skip(pages.start as usize).collect());
        if entry.mask.is_empty() {
            return self.reader.read(&wanted, detail, visit);
        }
        let unmaskable = |Undecodable(cause)| Undecodable(format!("document {} cannot be masked: {cause}", stored.id));
        let refuse = |cause: &str| unmaskable(Undecodable(cause.into()));
        if detail == Detail::Original {
            bail!(refuse("it would go as the host's own bytes"));
        }
        let report = self.rules.report(&stored.report).map_err(|_| refuse("its report is no longer in the rules"))?;
        let encoding = Handle::current().block_on(self.store.decoding_of(stored.load))?.0.encoding();
        let mut mask = Mask::new(&report.layout, encoding, &entry.mask, &stored.document, &stored.attributes)
            .map_err(unmaskable)?;
        self.scout.read(&stored.only(entry.whole.clone()), Detail::Text, &mut |page| {
            Ok(mask.learn(page).map_err(unmaskable)?)
        })?;
        self.reader.read(&wanted, Detail::Text, &mut |page| {
            visit(&mask.apply(page, detail == Detail::Drawing).map_err(unmaskable)?)
        })
    }

    /// Gives the same as `output` needs them, laid on their form.
    fn pages(
        &mut self,
        entry: &Entry,
        pages: Range<u64>,
        output: Output,
        options: &Options,
        sink: &mut dyn FnMut(&Page) -> Result<()>,
    ) -> Result<()> {
        let form = self.store.form_for(&entry.stored, options)?;
        let detail = match &form {
            Some(form) if entry.mask.is_empty() => {
                output.detail_for(Some(form), &Handle::current().block_on(self.store.decoding_of(entry.stored.load))?.0)
            }
            _ => output.detail(),
        };
        render::formed(form.as_deref(), output, options, sink, |sink| self.read(entry, pages, detail, sink))
    }

    /// Writes some of one document's pages, with nothing around them.
    pub fn document(
        &mut self,
        entry: &Entry,
        pages: Range<u64>,
        output: Output,
        options: &Options,
        out: &mut dyn Write,
    ) -> Result<()> {
        if output == Output::Original && self.is_a_whole_job(entry, &pages)? {
            return self
                .store
                .render_job(entry.stored.job, &Format::default(), output, options, &Extract::default(), out)
                .map(drop);
        }
        let output = if output.is_as_it_came() && self.is_pdf(entry)? { Output::Pdf } else { output };
        let mut renderer = render::renderer(output, options, out)?;
        self.pages(entry, pages, output, options, &mut |page| renderer.put(page))?;
        Ok(renderer.finish().map(drop)?)
    }

    fn is_a_whole_job(&self, entry: &Entry, pages: &Range<u64>) -> Result<bool> {
        let (_, all) = Handle::current().block_on(self.store.decoding_of(entry.stored.load))?;
        Ok(entry.mask.is_empty() && *pages == (0..all))
    }

    fn is_pdf(&self, entry: &Entry) -> Result<bool> {
        Ok(Handle::current().block_on(self.store.decoding_of(entry.stored.load))?.0.is_cut_as_pdf())
    }

    /// The host's own bytes have no room for other pages.
    fn as_it_came(
        &mut self,
        bundle: BundleId,
        wanted: &Extract,
        output: Output,
        options: &Options,
        out: &mut dyn Write,
    ) -> Result<()> {
        let pages = wanted.pages.as_ref();
        if self.letter["documents"] == 1 {
            return each_document(self.store, bundle, pages, |entry, own| {
                self.document(entry, own, output, options, out)
            });
        }
        let first = Handle::current().block_on(self.store.entries(bundle, None))?.into_iter().next();
        let is_pdf = first.map(|first| self.is_pdf(&first)).transpose()?.unwrap_or_default();
        let output = if is_pdf { Output::Pdf } else { output };
        let (mut renderer, mut load) = (render::renderer(output, options, out)?, None);
        each_document(self.store, bundle, pages, |entry, own| {
            if load.replace(entry.stored.load) != Some(entry.stored.load) {
                if self.is_pdf(entry)? != is_pdf {
                    bail!(Undecodable("pages of a PDF and of other data cannot go together as they came".into()));
                }
                renderer.start(Section::Job);
            }
            self.read(entry, own, output.detail(), &mut |page| renderer.put(page))
        })?;
        Ok(renderer.finish().map(drop)?)
    }

    /// Of a bundle in parts, the first has the header and the manifest, and the last the trailer.
    pub fn bundle(
        &mut self,
        bundle: BundleId,
        wanted: &Extract,
        output: Output,
        options: &Options,
        out: &mut dyn Write,
    ) -> Result<Rendering> {
        if output.is_as_it_came() {
            return self.as_it_came(bundle, wanted, output, options, out).map(|()| Rendering::default());
        }
        let (renderer, is_two_sided) =
            (render::renderer(output, options, out)?, options.is_two_sided() && output != Output::Tiff);
        let mut book = Book { renderer, is_two_sided, sides: 0, blank: Page::default() };
        let (binding, values) = (self.binding, self.values(bundle)?);
        let Range { start, end } = wanted.pages.clone().unwrap_or(0..u64::MAX);
        wanted.cover.iter().try_for_each(|page| book.put(page))?;
        if start == 0 && binding.header.is_wanted() {
            book.section("Header")?;
            book.insert(&binding.header, &values, || banner::banner("START OF BUNDLE", &values))?;
        }
        if start == 0 && binding.manifest.is_wanted() {
            book.section("Manifest")?;
            match binding.manifest {
                Insert::BuiltIn(_) => self.manifest(bundle, &mut book)?,
                ref template => book.insert(template, &values, Vec::new)?,
            }
        }
        self.documents(bundle, start..end, output, options, &mut book)?;
        if Some(end) >= self.letter["pages"].as_u64() && binding.trailer.is_wanted() {
            book.section("Trailer")?;
            book.insert(&binding.trailer, &values, || banner::banner("END OF BUNDLE", &values))?;
        }
        Ok(Rendering { decoded: None, remarks: book.renderer.finish()? })
    }

    fn documents(
        &mut self,
        bundle: BundleId,
        pages: Range<u64>,
        output: Output,
        options: &Options,
        book: &mut Book,
    ) -> Result<()> {
        let (binding, mut reports) = (self.binding, HashMap::<String, Tally>::new());
        let by_report = binding.separator.is_wanted() && binding.separate == Separate::Reports;
        if by_report {
            self.store.each_entry(bundle, |entry| {
                reports.entry(entry.stored.report.clone()).or_default().add(entry);
                Ok(())
            })?;
        }
        let (mut report, mut at, mut number) = (None, 0, 0);
        self.store.each_entry(bundle, |entry| {
            let count = entry.stored.document.pages.count();
            let own = pages.start.saturating_sub(at)..pages.end.saturating_sub(at).min(count);
            (at, number) = (at + count, number + 1);
            if own.is_empty() {
                return Ok(());
            }
            let (name, mut values) = (&entry.stored.report, self.letter.clone());
            self.describe(entry, number, &mut values)?;
            book.front()?;
            if report.replace(name.clone()).as_ref() != Some(name) {
                book.section(name)?;
                if let Some(tally) = reports.get(name) {
                    let mut values = values.clone();
                    tally.put_into(&mut values);
                    book.insert(&binding.separator, &values, || banner::separator(&values, false))?;
                    book.front()?;
                }
            }
            book.renderer.start(Section::Document(values["label"].as_str().unwrap_or_default().to_owned()));
            if !by_report && own.start == 0 {
                book.insert(&binding.separator, &values, || banner::separator(&values, true))?;
                book.front()?;
            }
            self.pages(entry, own, output, options, &mut |page| book.put(page))
        })
    }

    fn manifest(&self, bundle: BundleId, book: &mut Book) -> Result<()> {
        let mut manifest = banner::Manifest::new(self.letter);
        self.each_description(bundle, |document| manifest.add(&document).iter().try_for_each(|page| book.put(page)))?;
        manifest.finish(self.letter).iter().try_for_each(|page| book.put(page))
    }

    /// The letter, with the list of documents if a template reads that.
    fn values(&self, bundle: BundleId) -> Result<Value> {
        let (mut values, mut contents) = (self.letter.clone(), Vec::new());
        let templates = [&self.binding.header, &self.binding.manifest, &self.binding.trailer].map(Insert::template);
        if templates.into_iter().flatten().any(|template| template.to_string().contains(CONTENTS)) {
            self.each_description(bundle, |document| {
                contents.push(document);
                Ok(())
            })?;
        }
        values[CONTENTS] = contents.into();
        Ok(values)
    }

    fn each_description(&self, bundle: BundleId, mut visit: impl FnMut(Value) -> Result<()>) -> Result<()> {
        let mut number = 0;
        self.store.each_entry(bundle, |entry| {
            let mut values = self.letter.clone();
            number += 1;
            self.describe(entry, number, &mut values)?;
            visit(
                ["number", "report", "label", "pages", "fields"]
                    .into_iter()
                    .map(|key| (key, values[key].take()))
                    .collect(),
            )
        })
    }

    /// Makes `values` those of one document.
    fn describe(&self, entry: &Entry, number: u64, values: &mut Value) -> Result<()> {
        let (stored, fields) = (&entry.stored, entry.fields());
        (values["number"], values["report"]) = (json!(number), json!(stored.report));
        (values["pages"], values["fields"]) = (json!(stored.document.pages.count()), fields_json(&fields));
        let label = match &self.binding.label {
            Some(template) => template.line(values)?,
            None => {
                let items = self.rules.report(&stored.report).map_or(&[][..], |report| &report.layout.items);
                let keys = items.iter().filter(|item| item.is_key).map(|item| item.name.as_str());
                let facts = [crate::split::PART].into_iter().chain(keys).filter_map(|name| fields.get(name));
                facts.flat_map(|fact| fact.values()).map(ToString::to_string).collect::<Vec<_>>().join(", ")
            }
        };
        values["label"] = if label.is_empty() { format!("Document {number}") } else { label }.into();
        Ok(())
    }
}

/// Writes a bundle as its recipient would get it, though without a password. This blocks.
pub fn preview(store: &Store, rules: &Rules, id: BundleId, output: Output, out: &mut dyn Write) -> Result<Rendering> {
    let (target, letter) = Handle::current().block_on(async {
        let bundle = store.bundle(id).await?;
        let first = store.entries(id, None).await?.into_iter().next().context("it has no documents left")?;
        let target =
            bundle.targets.into_iter().next().unwrap_or_else(|| crate::rules::Target::online(bundle.recipient));
        let letter = letter(store, Some(id), &target, bundle.made, &mut store.job(first.stored.job).await?).await?;
        store.audit("view", json!({ "bundle": id })).await?;
        Ok::<_, Error>((target, letter))
    })?;
    let mut composer = Composer::new(store, rules, &target.binding, &letter);
    let options = rules.with_form(&target.destination.options)?;
    let form = options.found_form.clone().or(Handle::current().block_on(store.first_form(id))?);
    composer.bundle(id, &Extract::default(), output, &options.for_form(form.as_deref()), out)
}
