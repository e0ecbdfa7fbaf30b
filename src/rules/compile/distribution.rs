//! Checking distributions against their reports.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::checker::{Checker, Table};
use super::item::typed_key;
use super::recipient::{Known, People};
use crate::model::attributes::JobScope;
use crate::model::condition::Scope;
use crate::model::problem::suggest;
use crate::render::{Binding, Output};
use crate::rules::distribution::{Distribution, Member, OrderKey, REPORT};
use crate::rules::recipient::{Directory, Recipient, Roster};
use crate::rules::report::Report;
use crate::rules::schedule::Schedule;
use crate::rules::written::{self, Name};
use crate::split::Parser;

/// All that a distribution can name.
pub struct Around<'a> {
    pub known: &'a Known<'a>,
    pub people: &'a People,
    pub roster: &'a Arc<Roster>,
    pub reports: &'a Table<Report>,
    pub schedules: &'a Table<Schedule>,
}

impl Checker<'_> {
    pub fn binding(&mut self, name: &Name, binding: &Binding, reports: &Table<Report>) -> Option<Binding> {
        self.accept(binding.check(), name.span())?;
        let fields = reports.sound().flat_map(|report| report.scope.names());
        let known: Vec<String> = fields.chain(JobScope.names()).chain([REPORT.to_owned()]).collect();
        let all_are_sound = reports.entries.values().all(Option::is_some);
        match binding.order.iter().map(|key| OrderKey::parse(key).name).find(|key| !known.contains(key)) {
            Some(key) if all_are_sound && JobScope.type_of(&key).is_none() => {
                self.wrong(name.span(), format!("no report has a field \"{key}\" to order by"), suggest(&key, known))
            }
            _ => Some(binding.clone()),
        }
    }

    /// With the name of its report.
    pub fn distribution(
        &mut self,
        span: Range<usize>,
        rule: &written::Distribution,
        around: &Around,
    ) -> Option<(String, Distribution)> {
        let to = self.addressees(&rule.to, around.people, around.known.destinations);
        let binding = self.optional(around.known.bindings, &rule.bundle);
        let schedule = self.optional(around.schedules, &rule.schedule);
        let report = self.find(around.reports, &rule.report)?;
        let when = self.when(span, &rule.when, &report.scope);
        let mask = rule.mask.iter().map(|name| self.masked(name, report)).collect::<Option<Vec<_>>>()?;
        let binding = binding?;
        let mut members = Vec::new();
        for (mut recipient, span) in to? {
            recipient.terms.binding = recipient.terms.binding.or_else(|| binding.clone());
            let gets_the_original = recipient
                .targets()
                .iter()
                .any(|target| target.destination.options.output.is_some_and(Output::is_as_it_came));
            if gets_the_original && !mask.is_empty() {
                let message =
                    format!("\"{}\" gets the host's own bytes, in which nothing can be masked", recipient.name);
                return self.wrong(span, message, "send it text or PDF".to_owned());
            }
            members.push(self.member(recipient, span, report)?);
        }
        let distribution = Distribution {
            when: when?,
            rank: 0,
            to: members,
            schedule: schedule?.map(|schedule| schedule.name),
            needs_approval: rule.approval,
            mask,
            roster: around.roster.clone(),
        };
        Some((report.name.clone(), distribution))
    }

    fn masked(&mut self, name: &Name, report: &Report) -> Option<String> {
        let field = name.get_ref().to_lowercase();
        if report.scope.0.contains_key(&field) {
            return Some(field);
        }
        let message = format!("report \"{}\" has no field \"{name}\" to mask", report.name);
        self.wrong(name.span(), message, suggest(&field, report.scope.0.keys()))
    }

    fn member(&mut self, recipient: Recipient, span: Range<usize>, report: &Report) -> Option<Member> {
        let Some(origin) = &recipient.origin else { return Some(Member { recipient, rows: HashMap::new() }) };
        let name = &recipient.name;
        let by = &origin.by;
        if report.scope.type_of(by).is_none() {
            let message = format!("\"{name}\" is chosen by {by}, but report \"{}\" has no such field", report.name);
            return self.wrong(span, message, suggest(by, report.scope.names()));
        }
        let columns = origin.table.as_ref().map_or(&[][..], |table| &table.header);
        // A missing column such as "name" must not become the job's attribute of that name.
        let is_known = |value: &String| {
            report.scope.0.contains_key(value) || value.starts_with("job.") && report.scope.type_of(value).is_some()
        };
        let is_unknown = |value: &&String| !columns.contains(value) && *value != by && !is_known(value);
        if let Some(value) = recipient.terms.texts().flat_map(|text| text.names()).find(is_unknown) {
            let table = origin.table.as_ref().map(|table| format!("no column of {} and ", table.file));
            let message = format!(
                "\"{name}\" uses {{{value}}}, which is {}no field of report \"{}\"",
                table.unwrap_or_default(),
                report.name
            );
            return self.wrong(span, message, suggest(value, columns.iter().chain(report.scope.0.keys())));
        }
        let Some(table) = &origin.table else { return Some(Member { recipient, rows: HashMap::new() }) };
        let field = report.layout.fields().find(|(field, _)| field.to_lowercase() == *by);
        let parser = field.map_or(&Parser::Text, |(_, parser)| parser);
        match rows_by_key(table, parser) {
            Ok(rows) => Some(Member { recipient, rows }),
            Err(cause) => {
                self.wrong(span, cause, "if each row is to get the document, give the table several = true".to_owned())
            }
        }
    }
}

fn rows_by_key(table: &Directory, parser: &Parser) -> Result<HashMap<String, Vec<usize>>, String> {
    let mut by_key: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, (line, row)) in table.rows.iter().enumerate() {
        let key = &row[table.key];
        let earlier = by_key.entry(typed_key(key, parser)).or_default();
        let is_repeated = earlier.iter().any(|&other| table.rows[other].1 == *row);
        if is_repeated {
            continue;
        }
        if !table.several
            && let Some(&first) = earlier.first()
        {
            let (first_line, _) = table.rows[first];
            return Err(format!("{}, lines {first_line} and {line}: {key:?} has two different rows", table.file));
        }
        earlier.push(index);
    }
    Ok(by_key)
}
