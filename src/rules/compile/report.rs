//! Compiling a report: how it splits, how long it is kept, its table and its post-processor.

use std::sync::Arc;

use super::checker::{Checker, Table};
use super::item::{Items, Written};
use crate::decode::Format;
use crate::model::condition::{Condition, Type};
use crate::model::units::{Period, Size};
use crate::render::Form;
use crate::rules::program::Program;
use crate::rules::report::Report;
use crate::rules::written::{self, BadValue, Name, Named, Spanned};
use crate::split::{self, Layout, PART, Part, Take};

fn listed(items: &Named<written::Item>, is_trigger: bool) -> impl Iterator<Item = Written<'_>> {
    items.iter().map(move |(name, keys)| Written { name, keys: keys.clone(), is_trigger })
}

impl Checker<'_> {
    pub fn report(
        &mut self,
        name: &Name,
        rule: &written::Report,
        formats: &Table<Format>,
        forms: &Table<Arc<Form>>,
    ) -> Option<Report> {
        // Each part is checked before any `?`, so that all of their problems are reported.
        let mut items = Items::new(self, name.get_ref());
        let added = items.add(listed(&rule.trigger, true).chain(listed(&rule.field, false)).collect());
        let keyed = items.mark_key(&rule.split_by);
        let keep_from = items.keep_from(rule);
        let related_by: Option<Vec<String>> = rule.related_by.iter().map(|field| items.related_by(field)).collect();
        let page_number = items.page_evidence(rule.page_number.as_ref());
        let page_count = items.page_evidence(rule.page_count.as_ref());
        let mut layout = Layout { items: items.items.clone(), ..Layout::default() };
        let table = match &rule.table {
            Some(table) => items.into_table(table).map(Some),
            None => Some(None),
        };
        let keep = match &rule.keep {
            Some(keep) => self.keep(keep),
            None => Some(Period::Forever),
        };
        let format = self.optional(formats, &rule.format);
        let postprocess = match &rule.postprocess {
            Some(program) => self.program(program).map(Some),
            None => Some(None),
        };
        // A condition on the page would report a wrong item again, as an unknown name.
        if added.is_none() || keyed.is_none() {
            return None;
        }
        self.splitting(rule, &mut layout)?;
        layout.page_number = page_number?;
        layout.page_count = page_count?;
        Some(Report {
            name: name.to_string(),
            format: format?.unwrap_or_default(),
            form: self.optional(forms, &rule.form)?,
            scope: layout.scope(),
            layout,
            table: table?,
            postprocess: postprocess?,
            keep: keep?,
            keep_from: keep_from?,
            versions: rule.keep_versions.map(|count| count.get().into()),
            full_text: rule.full_text.unwrap_or(true),
            duplicates: rule.duplicates,
            related_by: related_by?,
            awaited_by: Vec::new(),
            distributions: Vec::new(),
        })
    }

    fn splitting(&mut self, rule: &written::Report, layout: &mut Layout) -> Option<()> {
        let continues = self.continues(rule, layout)?;
        if !rule.part.is_empty()
            && let Some(field) = rule.field.keys().find(|name| name.get_ref().eq_ignore_ascii_case(PART))
        {
            let message = "the field \"part\" holds the name of the custom report";
            return self.wrong(field.span(), message, "give this one another name".to_owned());
        }
        let split_on = self.optional_condition(&rule.split_on, layout);
        let skip = self.optional_condition(&rule.skip, layout);
        let mut parts = Vec::new();
        for (name, part) in &rule.part {
            let when = self.condition(&Some(part.when.clone()), layout)?;
            parts.push(Part { name: name.to_string(), when, expected: part.expected });
        }
        layout.parts = parts;
        layout.split_on = split_on?;
        layout.skip = skip?;
        layout.continues = continues;
        layout.skip_first = rule.skip_first.into();
        layout.skip_last = rule.skip_last.into();
        layout.max_pages = rule.max_pages.map_or(u64::MAX, Into::into);
        layout.holds_on_bad_values = rule.bad_value != Some(BadValue::Remark);
        layout.holds_on_bad_keys = rule.bad_value == Some(BadValue::Hold);
        layout.is_shared = rule.shared;
        Some(())
    }

    /// `Some(None)` if no page continues a document.
    fn continues(&mut self, rule: &written::Report, layout: &Layout) -> Option<Option<Condition>> {
        let Some(continues) = &rule.continues else { return Some(None) };
        match continues.get_ref() {
            toml::Value::Boolean(false) => Some(None),
            toml::Value::Boolean(true) => Some(Some(Condition::always())),
            toml::Value::String(text) => {
                self.optional_condition(&Some(Spanned::new(continues.span(), text.clone())), layout)
            }
            _ => self.wrong(continues.span(), "continues is true, false or a condition on the page", None),
        }
    }

    fn keep(&mut self, keep: &Spanned<String>) -> Option<Period> {
        let period = self.accept(keep.get_ref().parse::<Period>(), keep.span())?;
        // Minutes where months were meant would destroy an archive.
        if let Some(count) = keep.get_ref().strip_suffix(['m', 'M']) {
            let hint = format!("write \"{count}mo\" or \"{count}min\"");
            return self.wrong(keep.span(), "this could be months or minutes", hint);
        }
        Some(period)
    }

    fn program(&mut self, rule: &written::Postprocess) -> Option<Program> {
        let folder = self.source.resolve(".");
        let command = rule.command.get_ref().clone();
        if command.first().is_none_or(|program| program.contains('/') && !folder.join(program).is_file()) {
            return self.wrong(
                rule.command.span(),
                "there is no such program",
                "a relative path starts at this file's folder".to_owned(),
            );
        }
        Some(Program {
            command,
            folder,
            timeout: rule.timeout.unwrap_or(Period::seconds(300)),
            memory: rule.memory.or(Some(Size(1 << 30))),
        })
    }

    /// The names of a folder's reports.
    pub fn folder(&mut self, name: &Name, rule: &written::Folder, reports: &Table<Arc<Report>>) -> Option<Vec<String>> {
        if rule.reports.is_empty() {
            let message = format!("folder \"{name}\" has no reports");
            return self.wrong(name.span(), message, "name at least one".to_owned());
        }
        let found = self.find_all(reports, &rule.reports)?;
        Some(found.into_iter().map(|report| report.name.clone()).collect())
    }
}

impl<'a> Items<'a, '_> {
    /// Marks the fields of `split_by`, and those that they are made of.
    fn mark_key(&mut self, split_by: &[Name]) -> Option<()> {
        let marked: Vec<_> = split_by.iter().map(|field| self.mark_key_field(field)).collect();
        // An item comes after those that it uses, so one pass from the end reaches them all.
        for index in (0..self.items.len()).rev() {
            if self.items[index].identifies {
                for part in self.items[index].origin.uses().to_vec() {
                    self.items[part].identifies = true;
                }
            }
        }
        marked.into_iter().collect()
    }

    fn mark_key_field(&mut self, field: &Name) -> Option<()> {
        let index = self.index(field, "field")?;
        let item = &mut self.items[index];
        if item.is_trigger {
            let message = format!("\"{field}\" is a trigger");
            return self.checker.wrong(field.span(), message, "name it in split_on".to_owned());
        }
        if item.take != Take::First || item.per_page {
            let message = "a field that splits has one value, so neither take nor per_page";
            return self.checker.wrong(field.span(), message, None);
        }
        item.is_key = true;
        item.identifies = true;
        Some(())
    }

    /// `Some(None)` if `keep` counts from the arrival.
    fn keep_from(&mut self, rule: &written::Report) -> Option<Option<String>> {
        let Some(field) = &rule.keep_from else { return Some(None) };
        let index = self.index(field, "field")?;
        let item = &self.items[index];
        if rule.keep.is_none() {
            return self.checker.wrong(field.span(), "keep_from needs keep", None);
        }
        if item.parser.kind() != Type::Date || item.hidden {
            return self.checker.wrong(field.span(), "keep_from needs a date field that is not hidden", None);
        }
        Some(Some(item.name.clone()))
    }

    /// `Some(None)` if no field is named.
    fn page_evidence(&mut self, field: Option<&Name>) -> Option<Option<usize>> {
        let Some(field) = field else { return Some(None) };
        let index = self.index(field, "field")?;
        if self.items[index].parser.kind() != Type::Integer {
            return self.checker.wrong(field.span(), "this needs a field of type \"integer\"", None);
        }
        Some(Some(index))
    }

    fn related_by(&mut self, field: &Name) -> Option<String> {
        let index = self.index(field, "field")?;
        let item = &self.items[index];
        if item.is_trigger || item.hidden || item.take == Take::Range {
            let message = "related_by needs a field that is neither hidden nor a range";
            return self.checker.wrong(field.span(), message, None);
        }
        Some(item.name.clone())
    }

    fn into_table(mut self, rule: &'a written::Table) -> Option<split::Table> {
        let row = self.index(&rule.row, "trigger")?;
        let carried = self.indexes(&rule.carry, "field")?;
        let mut columns: Vec<_> = listed(&rule.column, false).collect();
        for column in &mut columns {
            column.keys.from = Some(rule.row.clone());
        }
        let columns = self.add(columns)?;
        for &index in carried.iter().chain(&columns).chain([&row]) {
            self.items[index].wants_all = true;
        }
        Some(split::Table { layout: Layout { items: self.items, ..Layout::default() }, row, carried, columns })
    }
}
