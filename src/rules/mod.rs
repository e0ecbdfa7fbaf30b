//! The rules: which jobs go where, how reports are split, and who gets which documents.
//!
//! Rule files are parsed as `written`, then compiled as a whole into types in which every name is already looked up
//! and every condition checked. Rule files are trusted; the jobs and documents that they are applied to are not.

mod address;
mod compile;
mod compile_destination;
mod compile_item;
mod compile_report;
mod decide;
mod destination;
mod written;
mod written_report;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::attributes::Attributes;
use crate::condition::{Condition, Type, Value};
use crate::decode::{Format, Undecodable};
use crate::problem::{Problem, Problems, Source, suggest};
use crate::report::{Document, DocumentFacts, DocumentScope, Layout, Table};
use crate::units::{Period, Size, counted};
pub use address::Address;
pub use decide::{Decision, Question, UNMATCHED};
use decide::{Mapping, Step, When};
pub use destination::{Destination, Target};
pub use written_report::Duplicates;

#[derive(Debug, Default)]
pub struct Rules {
    mappings: Vec<Mapping>,
    selectors: BTreeMap<String, Selector>,
    routes: Vec<Route>,
    interceptors: Vec<Interceptor>,
    reports: BTreeMap<String, Arc<Report>>,
    /// Reports that are searched together.
    folders: BTreeMap<String, Vec<String>>,
    destinations: BTreeMap<String, Destination>,
    recipients: BTreeMap<String, Target>,
    tests: Vec<RuleTest>,
    /// Where an email address is first named, for when there is no mail server.
    first_mail: Option<Problem>,
}

#[derive(Debug)]
struct Route {
    when: When,
    to: Vec<Target>,
}

#[derive(Debug)]
struct Interceptor {
    when: When,
    report: Arc<Report>,
    consume: bool,
}

#[derive(Debug)]
pub struct Report {
    pub name: String,
    pub format: Format,
    pub layout: Layout,
    pub scope: DocumentScope,
    pub table: Option<Table>,
    pub postprocess: Option<Program>,
    keep: Period,
    /// The date field from which `keep` counts, if not from arrival.
    keep_from: Option<String>,
    pub versions: Option<u32>,
    pub full_text: bool,
    pub duplicates: Duplicates,
    /// The fields that link its documents to others.
    pub related_by: Vec<String>,
    distributions: Vec<Route>,
}

#[derive(Debug)]
pub struct Program {
    pub command: Vec<String>,
    /// Where it runs.
    pub folder: PathBuf,
    pub timeout: Period,
    pub memory: Size,
}

/// A sample, and what must become of it. What is `None` is not looked at.
#[derive(Debug)]
pub struct RuleTest {
    pub sample: PathBuf,
    pub job: Attributes,
    /// The job goes through the interceptors and routes, and not straight to `report`.
    pub by_rules: bool,
    pub report: Option<Arc<Report>>,
    pub held: bool,
    pub to: Option<Vec<String>>,
    pub documents: Option<Vec<ExpectedDocument>>,
    /// The start of what is said if it fails.
    pub failure: Problem,
}

#[derive(Debug, Default, Clone, serde::Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct ExpectedDocument {
    pub pages: Option<String>,
    pub fields: toml::Table,
    pub to: Option<Vec<String>>,
    pub unmatched: bool,
}

#[derive(Debug)]
pub struct Selector {
    pub name: String,
    pub when: Condition,
    pub report: Arc<Report>,
    pub every: Option<Period>,
    pub keep_source: bool,
    pub line_limit: Option<u64>,
    /// Jobs that agree in these attributes are files of one job.
    pub combine: Vec<String>,
    pub exists: Exists,
}

/// What a selector does when the report already has a job of the same name.
#[derive(Debug, Default, Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Exists {
    Keep,
    Replace,
    #[default]
    Extend,
}

impl Rules {
    /// Loads one file, or every `*.toml` of a folder in name order.
    pub fn load(path: &Path) -> Result<Self, Problems> {
        let sources = rule_files(path)?.iter().map(|file| Source::read(file)).collect::<Result<Vec<_>, _>>()?;
        compile::compile(&sources)
    }

    /// The rules of one text that is not in a file.
    pub fn of(text: &str) -> Result<Self, Problems> {
        compile::compile(&[Source { path: "rules.toml".into(), text: text.into() }])
    }

    pub fn tests(&self) -> &[RuleTest] {
        &self.tests
    }

    pub fn selectors(&self) -> impl Iterator<Item = &Selector> {
        self.selectors.values()
    }

    pub fn report(&self, name: &str) -> Result<&Arc<Report>, Problem> {
        self.reports.get(name).ok_or_else(|| {
            Problem::new(format!("there is no report \"{name}\"")).hint(suggest(name, self.reports.keys()))
        })
    }

    /// The names of a folder's reports.
    pub fn folder(&self, name: &str) -> Result<&[String], Problem> {
        self.folders.get(name).map(Vec::as_slice).ok_or_else(|| {
            Problem::new(format!("there is no folder \"{name}\"")).hint(suggest(name, self.folders.keys()))
        })
    }

    pub fn reports(&self) -> impl Iterator<Item = &Report> {
        self.reports.values().map(|report| &**report)
    }

    pub fn destination(&self, name: &str) -> Option<&Destination> {
        self.destinations.get(name)
    }

    /// Rules that send mail are wrong where there is no mail server.
    pub fn without_mail(self) -> Result<Self, Problems> {
        self.first_mail.clone().map_or(Ok(self), |problem| Err(problem.into()))
    }

    pub fn summary(&self) -> String {
        let distributions: usize = self.reports().map(|report| report.distributions.len()).sum();
        let counts = [
            (self.routes.len(), "route"),
            (self.interceptors.len(), "interceptor"),
            (self.selectors.len(), "selector"),
            (self.reports.len(), "report"),
            (distributions, "distribution"),
        ];
        counts.map(|(count, noun)| counted(count, noun)).join(", ")
    }
}

impl Report {
    /// A day counts from its end, and a document with several dates from the latest.
    pub fn keep_until(&self, document: &Document, arrived: Timestamp) -> Option<Timestamp> {
        let dates = self.keep_from.iter().filter_map(|field| document.fields.get(field)).flat_map(|fact| fact.values());
        let end_of = |value: &Value| {
            if let Value::Date(date) = value {
                Some(date.tomorrow().ok()?.to_zoned_datetime(TimeZone::system()).ok()?.timestamp())
            } else {
                None
            }
        };
        self.keep.after(dates.filter_map(end_of).max().unwrap_or(arrived))
    }

    /// Who gets `document`, each once. Nobody gets the unmatched pages.
    pub fn targets(&self, document: &Document, job: &Attributes, today: Date) -> Result<Vec<&Target>, Undecodable> {
        if document.unmatched || document.pages.count() == 0 {
            return Ok(Vec::new());
        }
        // Choosing by the first of several values would send everybody's pages to the first.
        let is_tested = |name: &&String| self.distributions.iter().any(|rule| rule.when.condition.mentions(name));
        // Within one statement, amounts and dates may well change; names and numbers that choose the reader may not.
        let names_somebody = |name: &&String| {
            !self.layout.splits() || matches!(self.scope.0.get(*name), Some(Type::Text | Type::Integer))
        };
        if let Some(name) =
            document.varying.iter().filter(is_tested).find(names_somebody).filter(|_| !self.layout.has_key())
        {
            return Err(Undecodable(format!(
                "a distribution chooses by {name}, which changes within pages {}; add it to split_by",
                document.pages
            )));
        }
        let facts = DocumentFacts { scope: &self.scope, document, job };
        let chosen = self.distributions.iter().filter(|rule| rule.when.condition.holds(&facts, today));
        let by_name: BTreeMap<&str, &Target> =
            chosen.flat_map(|rule| &rule.to).map(|target| (target.name(), target)).collect();
        Ok(by_name.into_values().collect())
    }

    /// Why each distribution takes a document or leaves it.
    pub fn explain(&self, facts: &DocumentFacts, today: Date) -> Vec<Step> {
        let step = |Route { when: When { condition, place }, .. }: &Route| Step {
            rule: "distribution",
            place: place.clone(),
            matched: condition.holds(facts, today),
            why: condition.why(facts, today),
        };
        self.distributions
            .iter()
            .filter(|_| !facts.document.unmatched && facts.document.pages.count() > 0)
            .map(step)
            .collect()
    }
}

fn rule_files(path: &Path) -> Result<Vec<PathBuf>, Problem> {
    if path.is_file() {
        return Ok(vec![path.to_owned()]);
    }
    let unreadable = |error| Problem::new(format!("cannot read the rules in {}: {error}", path.display()));
    let mut files = path
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>())
        .map_err(unreadable)?;
    // Editors leave hidden copies beside the file that they have open.
    let hidden = |file: &PathBuf| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    files.retain(|file| {
        file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) && !hidden(file)
    });
    files.sort();
    Ok(files)
}

/// The rules in force in a running service. Each piece of work takes them once, and so sees one set.
#[derive(Clone)]
pub struct Current(Arc<RwLock<Arc<Rules>>>);

impl Current {
    pub fn new(rules: Rules) -> Self {
        Self(Arc::new(RwLock::new(Arc::new(rules))))
    }

    pub fn get(&self) -> Arc<Rules> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn replace(&self, rules: Rules) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(rules);
    }
}

#[cfg(test)]
mod tests;
