//! Finding documents by report and condition, among those that somebody may read.

use jiff::Timestamp;
use jiff::civil::Date;

use crate::auth::Access;
use crate::db::documents::{self, Narrowing, StoredDocument};
use crate::db::field_index::{self, KnownField};
use crate::db::{Window, loads};
use crate::model::condition::{Condition, Scope, Type};
use crate::model::error::{Error, Result, ensure};
use crate::model::ids::{DocumentId, LoadId};
use crate::model::problem::{Problem, suggest};
use crate::model::units::local_date;
use crate::rules::Rules;
use crate::split::{DocumentFacts, DocumentScope};
use crate::store::Store;

pub struct Search {
    pub(super) store: Store,
    narrowing: Narrowing,
    window: Window,
    /// If the search is within some loads, those after the one that it is in, last first.
    later_loads: Vec<LoadId>,
    scope: DocumentScope,
    /// The fields whose types differ between the reports.
    ambiguous: Vec<String>,
    condition: Condition,
    access: Access,
    today: Date,
}

fn different_types(name: &str) -> Problem {
    Problem::new(format!("\"{name}\" has different types in different reports"))
        .hint("name one with --report".to_owned())
}

/// To somebody who may not see everything, a report that they cannot read does not exist.
fn within_reach(access: &Access, reports: Vec<String>) -> Result<Vec<String>> {
    let Some(own) = access.reports() else { return Ok(reports) };
    if let Some(name) = reports.iter().find(|name| !own.contains(*name)) {
        return Err(Error::not_found(format!("report \"{name}\"")));
    }
    ensure!(!own.is_empty(), Error::not_found("report that you can read"));
    Ok(if reports.is_empty() { Vec::from_iter(own) } else { reports })
}

/// The fields that a condition may name: those in the archive, and those in the rules that it has none of yet.
fn fields_of(reports: &[String], catalog: Vec<KnownField>, rules: &Rules) -> Vec<(String, Type)> {
    let is_wanted = |name: &String| reports.is_empty() || reports.contains(name);
    let stored = catalog.into_iter().filter(|field| is_wanted(&field.report)).map(|field| (field.name, field.kind));
    let declared = rules.reports().filter(|report| is_wanted(&report.name)).flat_map(|report| report.scope.0.clone());
    stored.chain(declared).collect()
}

impl Search {
    /// Searches these reports, or all if none is named.
    pub async fn new(
        store: &Store,
        rules: &Rules,
        access: &Access,
        reports: Vec<String>,
        condition: Option<&str>,
    ) -> Result<Self> {
        let reports = within_reach(access, reports)?;
        let catalog = field_index::catalog(store).await?;
        for name in &reports {
            if rules.report(name).is_err() && !loads::has_report(store, name).await? {
                let known = rules.reports().map(|report| &report.name).chain(catalog.iter().map(|field| &field.report));
                return Err(Problem::new(format!("there is no report \"{name}\"")).hint(suggest(name, known)).into());
            }
        }
        let fields = fields_of(&reports, catalog, rules);
        let scope = DocumentScope(fields.iter().cloned().collect());
        let condition = match condition {
            Some(text) => Condition::compile(text, &scope)
                .map_err(|mistake| mistake.problem.at("condition", text, mistake.span))?,
            None => Condition::always(),
        };
        // Reports may use one name for fields of different types, and a condition has only one of them.
        let is_number = |kind: Type| matches!(kind, Type::Integer | Type::Decimal);
        let clashes = |(name, kind): &(String, Type)| {
            reports.len() != 1 && *kind != scope.0[name] && !(is_number(*kind) && is_number(scope.0[name]))
        };
        let ambiguous: Vec<String> = fields.into_iter().filter(clashes).map(|(name, _)| name).collect();
        if let Some(name) = ambiguous.iter().find(|name| condition.mentions(name)) {
            return Err(different_types(name).into());
        }
        let today = local_date(Timestamp::now());
        let mut requirements = condition.requirements(today);
        requirements.retain(|requirement| scope.0.contains_key(&requirement.name));
        requirements.extend(access.requirements(&reports, today));
        Ok(Self {
            store: store.clone(),
            narrowing: Narrowing { reports, requirements, ..Narrowing::default() },
            window: Window::FIRST,
            later_loads: Vec::new(),
            scope,
            ambiguous,
            condition,
            access: access.clone(),
            today,
        })
    }

    /// Those that can be tested and sorted by.
    pub fn fields(&self) -> impl Iterator<Item = (&String, &Type)> {
        self.scope.0.iter().filter(|(name, _)| !self.ambiguous.contains(name))
    }

    pub fn scope(&self) -> &DocumentScope {
        &self.scope
    }

    /// Checks that the documents' values of a lower-case name can be compared with each other.
    pub(super) fn check_sortable(&self, name: &str) -> Result<(), Problem> {
        if self.scope.type_of(name).is_none() {
            let hint = suggest(name, self.scope.names());
            return Err(Problem::new(format!("there is no field \"{name}\" to sort by")).hint(hint));
        }
        if self.ambiguous.iter().any(|field| field == name) { Err(different_types(name)) } else { Ok(()) }
    }

    pub(super) fn start(&mut self, after: Option<DocumentId>, newest_first: bool) {
        self.window = Window { after: after.map(i64::from), newest_first, ..Window::FIRST };
    }

    pub(super) fn include_withdrawn(&mut self) {
        self.narrowing.with_withdrawn = true;
    }

    pub(super) fn keep_within(&mut self, loads: impl DoubleEndedIterator<Item = LoadId>) {
        self.later_loads = loads.rev().collect();
        self.narrowing.load = Some(self.later_loads.pop().unwrap_or_default());
    }

    /// The next few documents; none when there are no more.
    pub async fn next(&mut self) -> Result<Vec<StoredDocument>> {
        loop {
            let mut found = documents::find(&self.store, &self.narrowing, self.window).await?;
            let Some(last) = found.last() else {
                let Some(load) = self.later_loads.pop() else { return Ok(found) };
                self.narrowing.load = Some(load);
                self.window.after = None;
                continue;
            };
            self.window.after = Some(last.id.0);
            found.retain(|stored| {
                let facts = DocumentFacts { scope: &self.scope, document: &stored.document, job: &stored.attributes };
                self.access.may_read_on(stored, self.today) && self.condition.holds(&facts, self.today)
            });
            if !found.is_empty() {
                return Ok(found);
            }
        }
    }
}
