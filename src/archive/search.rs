//! Finding documents by report and condition.

use jiff::Timestamp;
use jiff::civil::Date;

use crate::model::condition::{Condition, Scope, Type};
use crate::model::error::{Result, ensure};
use crate::model::problem::{Problem, suggest};
use crate::model::units::local_date;
use crate::rules::{Access, Rules};
use crate::split::{DocumentFacts, DocumentScope};
use crate::store::{DocumentId, LoadId, Missing, Narrowing, Store, StoredDocument};

pub struct Search {
    store: Store,
    narrowing: Narrowing,
    /// If the search is within some loads, those after the one that it is in, last first.
    loads: Vec<LoadId>,
    scope: DocumentScope,
    /// The fields whose types differ between the reports.
    ambiguous: Vec<String>,
    condition: Condition,
    /// Whose search it is, unless it is a command's.
    access: Option<Access>,
    today: Date,
    after: DocumentId,
}

fn different_types(name: &str) -> Problem {
    Problem::new(format!("\"{name}\" has different types in different reports"))
        .hint("name one with --report".to_owned())
}

impl Search {
    pub async fn new(store: &Store, rules: &Rules, report: Option<String>, condition: Option<&str>) -> Result<Self> {
        Self::across(store, rules, Vec::from_iter(report), condition).await
    }

    /// Searches these reports, or all if none is named.
    ///
    /// The fields that a condition may name are those in the archive, and those in the rules that it has none of yet.
    pub async fn across(store: &Store, rules: &Rules, reports: Vec<String>, condition: Option<&str>) -> Result<Self> {
        let catalog = store.catalog().await?;
        for name in &reports {
            if rules.report(name).is_ok() || store.has_report(name).await? {
                continue;
            }
            let known = rules.reports().map(|report| &report.name).chain(catalog.iter().map(|field| &field.0));
            return Err(Problem::new(format!("there is no report \"{name}\"")).hint(suggest(name, known)).into());
        }
        let wanted = |name: &String| reports.is_empty() || reports.contains(name);
        let stored = catalog.into_iter().filter(|field| wanted(&field.0)).map(|(_, name, kind)| (name, kind));
        let declared = rules.reports().filter(|report| wanted(&report.name)).flat_map(|report| report.scope.0.clone());
        let fields: Vec<(String, Type)> = stored.chain(declared).collect();
        let scope = DocumentScope(fields.iter().cloned().collect());

        let compile = |text| {
            Condition::compile(text, &scope).map_err(|mistake| mistake.problem.at("condition", text, mistake.span))
        };
        let condition = condition.map_or(Ok(Condition::always()), compile)?;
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
        let narrowing = Narrowing { reports, requirements, ..Narrowing::default() };
        Ok(Self {
            store: store.clone(),
            narrowing,
            loads: Vec::new(),
            scope,
            ambiguous,
            condition,
            access: None,
            today,
            after: DocumentId::default(),
        })
    }

    /// The same for somebody who may not see everything. To them, a report that they cannot read does not exist.
    pub async fn within_reach(
        store: &Store,
        rules: &Rules,
        access: &Access,
        mut reports: Vec<String>,
        condition: Option<&str>,
    ) -> Result<Self> {
        if let Some(own) = access.reports() {
            reports
                .iter()
                .find(|name| !own.contains(*name))
                .map_or(Ok(()), |name| Err(Missing(format!("report \"{name}\""))))?;
            reports = if reports.is_empty() { Vec::from_iter(own) } else { reports };
            ensure!(!reports.is_empty(), Missing("report that you can read".into()));
        }
        let mut search = Self::across(store, rules, reports, condition).await?;
        let needed = access.requirements(&search.narrowing.reports, search.today);
        search.narrowing.requirements.extend(needed);
        Ok(Self { access: Some(access.clone()), ..search })
    }

    /// Those that can be tested and sorted by.
    pub fn fields(&self) -> impl Iterator<Item = (&String, &Type)> {
        self.scope.0.iter().filter(|(name, _)| !self.ambiguous.contains(name))
    }

    pub(super) fn newest_first(mut self) -> Self {
        self.narrowing.newest_first = true;
        self.starting_after(DocumentId(i64::MAX))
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

    pub(super) fn starting_after(self, after: DocumentId) -> Self {
        Self { after, ..self }
    }

    pub(super) fn with_withdrawn(mut self) -> Self {
        self.narrowing.with_withdrawn = true;
        self
    }

    pub fn within(mut self, loads: impl DoubleEndedIterator<Item = LoadId>) -> Self {
        self.loads = loads.rev().collect();
        self.narrowing.load = Some(self.loads.pop().unwrap_or_default());
        self
    }

    /// The next few documents, oldest first; none when there are no more.
    pub async fn next(&mut self) -> Result<Vec<StoredDocument>> {
        loop {
            let mut found = self.store.documents(&self.narrowing, self.after).await?;
            let Some(last) = found.last() else {
                let Some(load) = self.loads.pop() else { return Ok(found) };
                (self.narrowing.load, self.after) = (Some(load), DocumentId::default());
                continue;
            };
            self.after = last.id;
            let is_allowed = |stored: &StoredDocument, access: &Access| {
                access.allows(&stored.report, &stored.document, &stored.attributes, self.today)
            };
            found.retain(|stored| self.access.as_ref().is_none_or(|access| is_allowed(stored, access)));
            found.retain(|stored| {
                self.condition.holds(
                    &DocumentFacts { scope: &self.scope, document: &stored.document, job: &stored.attributes },
                    self.today,
                )
            });
            if !found.is_empty() {
                return Ok(found);
            }
        }
    }
}
