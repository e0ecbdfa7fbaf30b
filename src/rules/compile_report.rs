//! Compiling a report: its items, how it splits, its table and its post-processor.

use std::sync::Arc;

use toml::Spanned;

use super::compile::{Checker, Table as Rules};
use super::compile_item::{Items, Written};
use super::written::Named;
use super::written_report::{self as written, BadValue};
use super::{Program, Report};
use crate::decode::Format;
use crate::model::condition::{Condition, Type};
use crate::model::units::{Period, Size};
use crate::render::Form;
use crate::split::{Layout, PART, Part, Table, Take};

fn listed(items: &Named<written::Item>, is_trigger: bool) -> impl Iterator<Item = Written<'_>> {
    items.iter().map(move |(name, keys)| Written { name, keys: keys.clone(), is_trigger })
}

impl Checker<'_> {
    pub(super) fn report(
        &mut self,
        name: &str,
        rule: &written::Report,
        formats: &Rules<Format>,
        forms: &Rules<Arc<Form>>,
    ) -> Option<Report> {
        let mut items = Items::new(self, name);
        let mut sound = items.add(listed(&rule.trigger, true).chain(listed(&rule.field, false)).collect()).is_some();
        for key in &rule.split_by {
            match items.index(key, "field").map(|index| &mut items.items[index]) {
                Some(item) if item.is_trigger => {
                    sound &= items
                        .checker
                        .wrong::<()>(key.span(), format!("\"{key}\" is a trigger"), "name it in split_on".to_owned())
                        .is_some()
                }
                Some(item) if item.take != Take::First || item.per_page => {
                    sound &= items
                        .checker
                        .wrong::<()>(
                            key.span(),
                            "a field that splits has one value, so neither take nor per_page",
                            None,
                        )
                        .is_some()
                }
                Some(item) => (item.is_key, item.identifies) = (true, true),
                None => sound = false,
            }
        }
        for index in (0..items.items.len()).rev() {
            for part in items.items[index].origin.uses().to_vec() {
                items.items[part].identifies |= items.items[index].identifies;
            }
        }
        let keep_from = rule.keep_from.as_ref().map(|field| {
            match items.index(field, "field").map(|index| &items.items[index])? {
                _ if rule.keep.is_none() => items.checker.wrong(field.span(), "keep_from needs keep", None),
                item if item.parser.kind() == Type::Date && !item.hidden => Some(item.name.clone()),
                _ => items.checker.wrong(field.span(), "keep_from needs a date field that is not hidden", None),
            }
        });
        let link = |field: &Spanned<String>| match items.index(field, "field").map(|index| &items.items[index])? {
            item if !item.is_trigger && !item.hidden && item.take != Take::Range => Some(item.name.clone()),
            _ => items.checker.wrong(field.span(), "related_by needs a field that is neither hidden nor a range", None),
        };
        let related_by: Option<Vec<String>> = rule.related_by.iter().map(link).collect();
        let mut layout = Layout { items: items.items.clone(), ..Layout::default() };
        let table = rule.table.as_ref().map(|table| compile_table(table, items));

        let keep = rule.keep.as_ref().map_or(Some(Period::Forever), |keep| self.keep(keep));
        let (format, postprocess) =
            (self.optional(formats, &rule.format), rule.postprocess.as_ref().map(|program| self.program(program)));
        sound.then(|| self.splitting(rule, &mut layout))??;
        Some(Report {
            name: name.to_owned(),
            format: format?.unwrap_or_default(),
            form: self.optional(forms, &rule.form)?,
            scope: layout.scope(),
            layout,
            table: table.map_or(Some(None), |table| table.map(Some))?,
            postprocess: postprocess.map_or(Some(None), |program| program.map(Some))?,
            keep: keep?,
            keep_from: keep_from.map_or(Some(None), |field| field.map(Some))?,
            versions: rule.keep_versions.map(|count| count.get().into()),
            full_text: rule.full_text.unwrap_or(true),
            duplicates: rule.duplicates,
            related_by: related_by?,
            awaited_by: Vec::new(),
            distributions: Vec::new(),
        })
    }

    fn splitting(&mut self, rule: &written::Report, layout: &mut Layout) -> Option<()> {
        let continues = match rule.continues.as_ref().map(|continues| (continues.get_ref(), continues.span())) {
            None => None,
            Some((toml::Value::Boolean(always), _)) => always.then(Condition::always),
            Some((toml::Value::String(text), span)) => {
                Some(self.condition(&Some(Spanned::new(span, text.clone())), layout)?)
            }
            Some((_, span)) => return self.wrong(span, "continues is true, false or a condition on the page", None),
        };
        if let Some((field, _)) =
            rule.field.iter().find(|(name, _)| name.get_ref().eq_ignore_ascii_case(PART) && !rule.part.is_empty())
        {
            return self.wrong(
                field.span(),
                "the field \"part\" holds the name of the custom report",
                "give this one another name".to_owned(),
            );
        }
        let mut on_pages = |when: &Option<Spanned<String>>| {
            when.as_ref().map_or(Some(None), |_| self.condition(when, layout).map(Some))
        };
        let (split_on, skip) = (on_pages(&rule.split_on), on_pages(&rule.skip));
        let part = |(name, part): (&Spanned<String>, &written::Part)| {
            Some(Part { name: name.to_string(), when: on_pages(&Some(part.when.clone()))??, expected: part.expected })
        };
        layout.parts = rule.part.iter().map(part).collect::<Option<_>>()?;
        (layout.split_on, layout.skip, layout.continues) = (split_on?, skip?, continues);
        (layout.skip_first, layout.skip_last) = (rule.skip_first.into(), rule.skip_last.into());
        layout.max_pages = rule.max_pages.map_or(u64::MAX, Into::into);
        layout.holds_on_bad_values = rule.bad_value == BadValue::Hold;
        Some(())
    }

    fn keep(&mut self, keep: &Spanned<String>) -> Option<Period> {
        match (keep.get_ref().parse(), keep.get_ref().strip_suffix(['m', 'M'])) {
            (Err(cause), _) => self.wrong(keep.span(), cause, None),
            // Minutes where months were meant would destroy an archive.
            (Ok(_), Some(count)) => self.wrong(
                keep.span(),
                "this could be months or minutes",
                format!("write \"{count}mo\" or \"{count}min\""),
            ),
            (Ok(period), None) => Some(period),
        }
    }

    fn program(&mut self, rule: &written::Postprocess) -> Option<Program> {
        let (folder, command) = (self.source.resolve("."), rule.command.get_ref().clone());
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
}

fn compile_table<'a>(rule: &'a written::Table, mut items: Items<'a, '_>) -> Option<Table> {
    let row = items.index(&rule.row, "trigger")?;
    let carried: Vec<usize> = rule.carry.iter().map(|name| items.index(name, "field")).collect::<Option<_>>()?;
    let on_the_row = |mut column: Written<'a>| {
        column.keys.from = Some(rule.row.clone());
        column
    };
    let columns = items.add(listed(&rule.column, false).map(on_the_row).collect())?;
    carried.iter().chain(&columns).chain([&row]).for_each(|&index| items.items[index].wants_all = true);
    Some(Table { layout: Layout { items: items.items, ..Layout::default() }, row, carried, columns })
}
