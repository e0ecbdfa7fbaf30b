//! Putting a bundle together: its documents in their order and with their masks, between the pages that it adds.
//!
//! Every page that a recipient gets of the archive passes through [`Composer::read`].

use std::collections::HashMap;
use std::io::Write;
use std::ops::Range;

use serde_json::{Value, json};

use super::sheets::Sheets;
use super::variables::{Tally, variables};
use crate::archive::{PageReader, Rendering, forms, render_job};
use crate::db::bundle_entries::{self, Entry};
use crate::db::bundles::Bundle;
use crate::db::jobs;
use crate::db::loads::{self, RunFormat};
use crate::decode::{Detail, Format, Undecodable};
use crate::model::error::{Error, Result, bail};
use crate::model::ids::BundleId;
use crate::model::page::Page;
use crate::pipeline::distribute::{each_entry, visible_fields};
use crate::render::{self, Binding, CONTENTS, Extract, Insert, Options, Output, Section, Separate, banner};
use crate::rules::{Rules, Target};
use crate::split::{Mask, fields_json};
use crate::store::BlockingStore;

pub struct Composer<'a> {
    store: &'a BlockingStore,
    rules: &'a Rules,
    binding: &'a Binding,
    variables: &'a Value,
    reader: PageReader<'a>,
    /// Goes ahead, to learn what a mask has to hide.
    scout: PageReader<'a>,
}

/// Calls `visit` with each document that has some of `pages`, and with which those are. Both count from 0.
pub fn each_document(
    store: &BlockingStore,
    bundle: BundleId,
    pages: Option<&Range<u64>>,
    mut visit: impl FnMut(&Entry, Range<u64>) -> Result<()>,
) -> Result<()> {
    let Range { start, end } = pages.cloned().unwrap_or(0..u64::MAX);
    let mut at = 0;
    each_entry(store, bundle, |entry| {
        let count = entry.stored.document.pages.count();
        let own = start.saturating_sub(at)..end.saturating_sub(at).min(count);
        at += count;
        if own.is_empty() { Ok(()) } else { visit(entry, own) }
    })
}

impl<'a> Composer<'a> {
    pub fn new(store: &'a BlockingStore, rules: &'a Rules, binding: &'a Binding, variables: &'a Value) -> Self {
        Self { store, rules, binding, variables, reader: PageReader::new(store), scout: PageReader::new(store) }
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
        let encoding = self.run_of(entry)?.decoding.encoding();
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
        let form = self.store.wait(forms::for_document(self.store, &entry.stored, options))?;
        let detail = match &form {
            Some(form) if entry.mask.is_empty() => output.detail_for(Some(form), &self.run_of(entry)?.decoding),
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
            return render_job(
                self.store,
                entry.stored.job,
                &Format::default(),
                output,
                options,
                &Extract::default(),
                out,
            )
            .map(drop);
        }
        let output = if output.is_as_it_came() && self.is_pdf(entry)? { Output::Pdf } else { output };
        let mut renderer = render::renderer(output, options, out)?;
        self.pages(entry, pages, output, options, &mut |page| renderer.put(page))?;
        Ok(renderer.finish().map(drop)?)
    }

    fn run_of(&self, entry: &Entry) -> Result<RunFormat> {
        self.store.wait(loads::format(&self.store.db, entry.stored.load))
    }

    fn is_a_whole_job(&self, entry: &Entry, pages: &Range<u64>) -> Result<bool> {
        let all = self.run_of(entry)?.pages;
        Ok(entry.mask.is_empty() && *pages == (0..all))
    }

    fn is_pdf(&self, entry: &Entry) -> Result<bool> {
        Ok(self.run_of(entry)?.decoding.is_cut_as_pdf())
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
        if self.variables["documents"] == 1 {
            return each_document(self.store, bundle, pages, |entry, own| {
                self.document(entry, own, output, options, out)
            });
        }
        let first = self.store.wait(bundle_entries::list(&self.store.db, bundle, None))?.into_iter().next();
        let is_pdf = first.map(|first| self.is_pdf(&first)).transpose()?.unwrap_or_default();
        let output = if is_pdf { Output::Pdf } else { output };
        let mut renderer = render::renderer(output, options, out)?;
        let mut load = None;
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
        let is_two_sided = options.is_two_sided() && output != Output::Tiff;
        let mut sheets = Sheets::new(render::renderer(output, options, out)?, is_two_sided);
        let binding = self.binding;
        let values = self.values(bundle)?;
        let Range { start, end } = wanted.pages.clone().unwrap_or(0..u64::MAX);
        wanted.cover.iter().try_for_each(|page| sheets.put(page))?;
        if start == 0 && binding.header.is_wanted() {
            sheets.section("Header")?;
            sheets.insert(&binding.header, &values, || banner::banner("START OF BUNDLE", &values))?;
        }
        if start == 0 && binding.manifest.is_wanted() {
            sheets.section("Manifest")?;
            match binding.manifest {
                Insert::BuiltIn(_) => self.manifest(bundle, &mut sheets)?,
                ref template => sheets.insert(template, &values, Vec::new)?,
            }
        }
        self.documents(bundle, start..end, output, options, &mut sheets)?;
        if Some(end) >= self.variables["pages"].as_u64() && binding.trailer.is_wanted() {
            sheets.section("Trailer")?;
            sheets.insert(&binding.trailer, &values, || banner::banner("END OF BUNDLE", &values))?;
        }
        Ok(Rendering { decoded: None, remarks: sheets.renderer.finish()? })
    }

    fn documents(
        &mut self,
        bundle: BundleId,
        pages: Range<u64>,
        output: Output,
        options: &Options,
        sheets: &mut Sheets,
    ) -> Result<()> {
        let binding = self.binding;
        let mut reports = HashMap::<String, Tally>::new();
        let by_report = binding.separator.is_wanted() && binding.separate == Separate::Reports;
        if by_report {
            each_entry(self.store, bundle, |entry| {
                reports.entry(entry.stored.report.clone()).or_default().add(entry);
                Ok(())
            })?;
        }
        let mut report = None;
        let mut at = 0;
        let mut number = 0;
        each_entry(self.store, bundle, |entry| {
            let count = entry.stored.document.pages.count();
            let own = pages.start.saturating_sub(at)..pages.end.saturating_sub(at).min(count);
            at += count;
            number += 1;
            if own.is_empty() {
                return Ok(());
            }
            let name = &entry.stored.report;
            let mut values = self.variables.clone();
            self.describe(entry, number, &mut values)?;
            sheets.front()?;
            if report.replace(name.clone()).as_ref() != Some(name) {
                sheets.section(name)?;
                if let Some(tally) = reports.get(name) {
                    let mut values = values.clone();
                    tally.put_into(&mut values);
                    sheets.insert(&binding.separator, &values, || banner::separator(&values, false))?;
                    sheets.front()?;
                }
            }
            sheets.renderer.start(Section::Document(values["label"].as_str().unwrap_or_default().to_owned()));
            if !by_report && own.start == 0 {
                sheets.insert(&binding.separator, &values, || banner::separator(&values, true))?;
                sheets.front()?;
            }
            self.pages(entry, own, output, options, &mut |page| sheets.put(page))
        })
    }

    fn manifest(&self, bundle: BundleId, sheets: &mut Sheets) -> Result<()> {
        let mut manifest = banner::Manifest::new(self.variables);
        self.each_description(bundle, |document| manifest.add(&document).iter().try_for_each(|page| sheets.put(page)))?;
        manifest.finish(self.variables).iter().try_for_each(|page| sheets.put(page))
    }

    /// The variables, with the list of documents if a template reads that.
    fn values(&self, bundle: BundleId) -> Result<Value> {
        let mut values = self.variables.clone();
        let mut contents = Vec::new();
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
        each_entry(self.store, bundle, |entry| {
            let mut values = self.variables.clone();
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
        let stored = &entry.stored;
        let fields = visible_fields(entry);
        values["number"] = json!(number);
        values["report"] = json!(stored.report);
        values["pages"] = json!(stored.document.pages.count());
        values["fields"] = fields_json(&fields);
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

/// Writes a bundle as its recipient would get it, though without a password.
pub fn preview(
    store: &BlockingStore,
    rules: &Rules,
    bundle: Bundle,
    output: Output,
    out: &mut dyn Write,
) -> Result<Rendering> {
    let first_job = store.wait(bundle_entries::first_job(&store.db, bundle.id))?;
    let first_job = first_job.ok_or_else(|| Error::conflict("it has no documents left"))?;
    let mut job = store.wait(jobs::get(&store.db, first_job))?;
    let target = bundle.targets.into_iter().next().unwrap_or_else(|| Target::online(bundle.recipient));
    let variables = store.wait(variables(store, Some(bundle.id), &target, bundle.made, &mut job))?;
    let options = rules.with_form(&target.destination.options)?;
    let form = store.wait(forms::for_bundle(store, bundle.id, &options))?;
    let mut composer = Composer::new(store, rules, &target.binding, &variables);
    composer.bundle(bundle.id, &Extract::default(), output, &options.for_form(form.as_deref()), out)
}
