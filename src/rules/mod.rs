//! The rules: which jobs go where, how reports are split, and who gets which documents.
//!
//! Rule files are parsed as `written`, then compiled as a whole into types in which every name is already looked up
//! and every condition checked. Rule files are trusted; the jobs and documents that they are applied to are not.

mod access;
mod address;
mod calendar;
mod compile;
mod compile_destination;
mod compile_distribution;
mod compile_item;
mod compile_mail;
mod compile_recipient;
mod compile_report;
mod compile_schedule;
mod decide;
mod destination;
mod distribution;
mod diversion;
mod local;
mod recipient;
mod role;
mod schedule;
mod transform;
mod written;
mod written_recipient;
mod written_report;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::model::condition::{Condition, Value};
use crate::model::problem::{Problem, Problems, Source, suggest};
use crate::model::units::{Period, Size, counted};
use crate::render::{Form, Options};
use crate::split::{Document, DocumentScope, Layout, Table};
pub use access::Access;
pub use address::Address;
pub use decide::{Decision, Question, UNMATCHED};
use decide::{Mapping, When};
pub use destination::{Destination, Retain, Retry, Target};
use distribution::Distribution;
pub use distribution::{Addressing, Share};
pub use diversion::Failover;
pub use local::{SAMPLES, check_nothing_local_is_added, is_plain_name};
use recipient::{Recipient, Roster};
pub use role::{ADMIN, OPERATOR, Role, USER_PLACEHOLDER};
pub use schedule::{Cycle, Schedule};
pub use transform::Transform;
pub use written_report::Duplicates;

#[derive(Debug, Default)]
pub struct Rules {
    /// The same for the same files.
    pub fingerprint: String,
    mappings: Vec<Mapping>,
    selectors: BTreeMap<String, Selector>,
    routes: Vec<Route>,
    interceptors: Vec<Interceptor>,
    reports: BTreeMap<String, Arc<Report>>,
    /// Reports that are searched together.
    folders: BTreeMap<String, Vec<String>>,
    destinations: BTreeMap<String, Destination>,
    options: BTreeMap<String, Options>,
    forms: BTreeMap<String, Arc<Form>>,
    transforms: BTreeMap<String, Transform>,
    roster: Arc<Roster>,
    roles: BTreeMap<String, Arc<role::Role>>,
    schedules: BTreeMap<String, Schedule>,
    tests: Vec<RuleTest>,
    /// What to say if the settings lack something, with where it is first needed.
    needs: BTreeMap<Need, Problem>,
}

/// What rules can need of the settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Mail,
    Link,
    Fax,
}

impl Need {
    /// The complaint if it is lacking, and the remedy.
    pub fn lack(self) -> (&'static str, &'static str) {
        match self {
            Self::Mail => ("this sends mail, but the settings name no mail server", "add an [smtp] section to them"),
            Self::Link => {
                ("these options mail a link, but the settings do not say where to", "add url to their [web] section")
            }
            Self::Fax => ("this sends faxes, but the settings name no fax server", "add a [fax] section to them"),
        }
    }
}

#[derive(Debug)]
struct Route {
    when: When,
    to: Vec<Recipient>,
    format: Format,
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
    pub form: Option<Arc<Form>>,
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
    /// The schedules that wait for it.
    pub awaited_by: Vec<String>,
    distributions: Vec<Distribution>,
}

#[derive(Debug, Clone)]
pub struct Program {
    pub command: Vec<String>,
    /// Where it runs.
    pub folder: PathBuf,
    pub timeout: Period,
    pub memory: Option<Size>,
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
        Self::load_with(path, None)
    }

    /// The same, with `changed` in the place of the file of its path.
    pub fn load_with(path: &Path, changed: Option<Source>) -> Result<Self, Problems> {
        let others =
            Self::files(path)?.into_iter().filter(|file| changed.as_ref().is_none_or(|changed| changed.path != *file));
        let mut sources = others.map(|file| Source::read(&file)).collect::<Result<Vec<_>, _>>()?;
        sources.extend(changed);
        sources.sort_by(|a, b| a.path.cmp(&b.path));
        compile::compile(&sources)
    }

    pub fn files(path: &Path) -> Result<Vec<PathBuf>, Problem> {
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

    /// The rules of one text that is not in a file.
    pub fn of(text: &str) -> Result<Self, Problems> {
        compile::compile(&[Source { path: "rules.toml".into(), text: text.into() }])
    }

    pub fn schema() -> serde_json::Value {
        crate::model::schema::of::<written::File>("Spoolgate's rules")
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

    pub fn folders(&self) -> impl Iterator<Item = (&String, &Vec<String>)> {
        self.folders.iter()
    }

    pub fn reports(&self) -> impl Iterator<Item = &Report> {
        self.reports.values().map(|report| &**report)
    }

    pub fn schedule(&self, name: &str) -> Result<&Schedule, Problem> {
        self.schedules.get(name).ok_or_else(|| {
            Problem::new(format!("there is no schedule \"{name}\"")).hint(suggest(name, self.schedules.keys()))
        })
    }

    pub fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        self.schedules.values()
    }

    pub fn options(&self, name: &str) -> Result<&Options, Problem> {
        self.options.get(name).ok_or_else(|| {
            Problem::new(format!("there are no options \"{name}\"")).hint(suggest(name, self.options.keys()))
        })
    }

    /// The options, with the form that they name as it is in these rules.
    pub fn with_form(&self, options: &Options) -> Result<Options, Problem> {
        let find = |name: &String| {
            let unknown =
                || Problem::new(format!("there is no form \"{name}\"")).hint(suggest(name, self.forms.keys()));
            self.forms.get(name).cloned().ok_or_else(unknown)
        };
        Ok(Options { found_form: options.form.as_ref().map(find).transpose()?, ..options.clone() })
    }

    pub fn form_names(&self) -> Vec<&String> {
        self.forms.keys().collect()
    }

    pub fn destination(&self, name: &str) -> Option<&Destination> {
        self.destinations.get(name)
    }

    /// Rules are wrong where the settings lack what they need.
    pub fn given(self, has: impl Fn(Need) -> bool) -> Result<Self, Problems> {
        let lacks: Vec<_> = self.needs.iter().filter(|(need, _)| !has(**need)).map(|(_, lack)| lack.clone()).collect();
        if lacks.is_empty() { Ok(self) } else { Err(Problems(lacks)) }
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
                // 9999-12-31 is how hosts write "never".
                let end = date.tomorrow().and_then(|day| day.to_zoned_datetime(TimeZone::system()));
                Some(end.map_or(Timestamp::MAX, |end| end.timestamp()))
            } else {
                None
            }
        };
        self.keep.after(dates.filter_map(end_of).max().unwrap_or(arrived))
    }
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
