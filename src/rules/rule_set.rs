//! One whole set of compiled rules, and looking things up in it.

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

use jiff::civil::Date;

use super::address::Address;
use super::destination::Destination;
use super::job_rules::{Interceptor, Mapping, Route, Selector};
use super::need::Need;
use super::recipient::{Place, Roster};
use super::report::Report;
use super::role::{ADMIN, OPERATOR, Role};
use super::rule_test::RuleTest;
use super::schedule::Schedule;
use super::transform::Transform;
use crate::model::attributes::Attributes;
use crate::model::problem::{Problem, Problems, suggest};
use crate::model::units::counted;
use crate::render::{Form, Options};

#[derive(Debug, Default)]
pub struct Rules {
    /// The same for the same files.
    pub fingerprint: String,
    pub(super) mappings: Vec<Mapping>,
    pub(super) selectors: BTreeMap<String, Selector>,
    pub(super) routes: Vec<Route>,
    pub(super) interceptors: Vec<Interceptor>,
    pub(super) reports: BTreeMap<String, Arc<Report>>,
    /// Reports that are searched together.
    pub(super) folders: BTreeMap<String, Vec<String>>,
    pub(super) destinations: BTreeMap<String, Destination>,
    pub(super) options: BTreeMap<String, Options>,
    pub(super) forms: BTreeMap<String, Arc<Form>>,
    pub(super) transforms: BTreeMap<String, Transform>,
    pub(super) roster: Arc<Roster>,
    pub(super) roles: BTreeMap<String, Arc<Role>>,
    pub(super) schedules: BTreeMap<String, Schedule>,
    pub(super) tests: Vec<RuleTest>,
    /// What to say if the settings lack something, with where it is first needed.
    pub(super) needs: BTreeMap<Need, Problem>,
}

/// `missing` starts the message for a name that is not there.
fn look_up<'a, T>(all: &'a BTreeMap<String, T>, name: &str, missing: &str) -> Result<&'a T, Problem> {
    all.get(name).ok_or_else(|| Problem::new(format!("{missing} \"{name}\"")).hint(suggest(name, all.keys())))
}

impl Rules {
    pub fn tests(&self) -> &[RuleTest] {
        &self.tests
    }

    pub fn selectors(&self) -> impl Iterator<Item = &Selector> {
        self.selectors.values()
    }

    pub fn report(&self, name: &str) -> Result<&Arc<Report>, Problem> {
        look_up(&self.reports, name, "there is no report")
    }

    pub fn reports(&self) -> impl Iterator<Item = &Arc<Report>> {
        self.reports.values()
    }

    /// The names of a folder's reports.
    pub fn folder(&self, name: &str) -> Result<&[String], Problem> {
        look_up(&self.folders, name, "there is no folder").map(Vec::as_slice)
    }

    pub fn folders(&self) -> impl Iterator<Item = (&String, &Vec<String>)> {
        self.folders.iter()
    }

    pub fn schedule(&self, name: &str) -> Result<&Schedule, Problem> {
        look_up(&self.schedules, name, "there is no schedule")
    }

    pub fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        self.schedules.values()
    }

    pub fn options(&self, name: &str) -> Result<&Options, Problem> {
        look_up(&self.options, name, "there are no options")
    }

    /// The options, with the form that they name as it is in these rules.
    pub fn with_form(&self, options: &Options) -> Result<Options, Problem> {
        let found_form = match &options.form {
            Some(name) => Some(look_up(&self.forms, name, "there is no form")?.clone()),
            None => None,
        };
        Ok(Options { found_form, ..options.clone() })
    }

    pub fn form_names(&self) -> Vec<&String> {
        self.forms.keys().collect()
    }

    /// A role of the rules. The built-in ones are not among them.
    pub fn role(&self, name: &str) -> Option<&Arc<Role>> {
        self.roles.get(name)
    }

    pub fn check_role(&self, name: &str) -> Result<(), Problem> {
        let known: Vec<&str> = self.roles.keys().map(String::as_str).chain([ADMIN, OPERATOR]).collect();
        if known.contains(&name) {
            Ok(())
        } else {
            Err(Problem::new(format!("there is no role \"{name}\"")).hint(suggest(name, known)))
        }
    }

    pub fn destination(&self, name: &str) -> Option<&Destination> {
        self.destinations.get(name)
    }

    pub fn destinations(&self) -> impl Iterator<Item = &Destination> {
        self.destinations.values()
    }

    /// The destination that an operator means by a name or a URL. A relative folder starts at the working one.
    pub fn destination_or_url(&self, text: &str) -> Result<Destination, Problem> {
        match (self.destinations.get(text), text.parse()) {
            (Some(destination), _) => Ok(destination.clone()),
            (None, Ok(Address::Folder(path))) => {
                let address = Address::Folder(std::path::absolute(&path).unwrap_or(path));
                Ok(Destination::at(&address.to_string(), address))
            }
            (None, Ok(address)) => Ok(Destination::at(text, address)),
            (None, Err(cause)) if text.contains(':') => Err(Problem::new(cause)),
            (None, Err(_)) => {
                let as_mail = text.contains('@').then(|| format!("did you mean \"mailto:{text}\"?"));
                let hint = as_mail.or_else(|| suggest(text, self.destinations.keys()));
                Err(Problem::new(format!("there is no destination \"{text}\"")).hint(hint))
            }
        }
    }

    /// Every address that the rules spell out, by its name.
    pub fn addresses(&self) -> BTreeMap<String, Address> {
        let distributions = self.reports.values().flat_map(|report| &report.distributions);
        let distributed_to = distributions.flat_map(|distribution| &distribution.to).map(|member| &member.recipient);
        let routed_to = self.routes.iter().flat_map(|route| &route.to);

        let mut destinations: Vec<&Destination> = self.destinations().collect();
        for recipient in routed_to.chain(distributed_to) {
            for place in recipient.terms.places.iter().flatten() {
                if let Place::Fixed(destination) = place {
                    destinations.push(destination);
                }
            }
        }
        let mut addresses = BTreeMap::new();
        for destination in destinations {
            if let Some(failover) = &destination.failover {
                addresses.insert(failover.to.name.clone(), failover.to.address.clone());
            }
            addresses.insert(destination.name.clone(), destination.address.clone());
        }
        addresses
    }

    pub fn transform(&self, name: &str) -> Option<&Transform> {
        self.transforms.get(name)
    }

    /// Each transform's name and program: a path, or a bare name for `PATH`.
    pub fn transform_programs(&self) -> impl Iterator<Item = (&str, PathBuf)> {
        self.transforms.values().filter_map(|transform| Some((transform.name.as_str(), transform.executable()?)))
    }

    /// The shortest chain from a kind to one that `is_wanted`; among equals, the first by name. It may be empty.
    pub fn chain(
        &self,
        from: &str,
        is_wanted: impl Fn(&str) -> bool,
        job: &Attributes,
        today: Date,
    ) -> Option<Vec<&Transform>> {
        let mut open = VecDeque::from([(from, Vec::new())]);
        let mut seen = vec![from];
        while let Some((kind, chain)) = open.pop_front() {
            if is_wanted(kind) {
                return Some(chain);
            }
            for next in self.transforms.values().filter(|transform| transform.takes(kind, job, today)) {
                // One that keeps the kind leads nowhere, and runs only where options name it.
                if !seen.contains(&&*next.to) {
                    seen.push(&next.to);
                    open.push_back((&next.to, [&chain[..], &[next]].concat()));
                }
            }
        }
        None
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
