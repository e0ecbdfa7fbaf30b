//! What the rules make of an arriving job, and why.

use std::sync::Arc;

use jiff::civil::Date;
use rhai::{Array, Dynamic, Map};

use super::address::Address;
use super::destination::{Destination, Target};
use super::job_rules::{Interceptor, Mapping, ROUTING_FUNCTION, Route};
use super::report::Report;
use super::rule_set::Rules;
use super::when::{Step, When};
use crate::model::attributes::{Attributes, JobScope, is_settable};
use crate::model::condition::Scope;
use crate::model::problem::{Problem, suggest};
use crate::model::script::Script;

pub const UNMATCHED: &str = "no route or interceptor matches it";

#[derive(Default)]
pub struct Decision {
    pub attributes: Attributes,
    pub report: Option<Arc<Report>>,
    pub targets: Vec<Target>,
    /// Why a routing script failed.
    pub failure: Option<String>,
    /// Filled only if asked for.
    pub steps: Vec<Step>,
}

impl Decision {
    /// Why the job is held, if it is.
    pub fn held(&self) -> Option<String> {
        if self.failure.is_some() {
            self.failure.clone()
        } else if self.report.is_none() && self.targets.is_empty() {
            Some(UNMATCHED.into())
        } else {
            None
        }
    }
}

/// A job, as far as deciding needs it.
pub struct Question<'a> {
    pub as_sent: &'a Attributes,
    pub today: Date,
    /// Called only for a script.
    pub first_page: &'a mut dyn FnMut() -> Vec<String>,
    pub explain: bool,
}

/// What a script chose in place of the rules.
#[derive(Default)]
struct Choice {
    /// `Some(None)` if it chose that the job is not archived.
    report: Option<Option<Arc<Report>>>,
    targets: Option<Vec<Target>>,
}

/// One job on its way through the rules.
struct Decider<'r, 'q> {
    rules: &'r Rules,
    question: Question<'q>,
    /// Its attributes, as the mappings have left them so far.
    job: Attributes,
    choice: Choice,
    steps: Vec<Step>,
}

impl<'r> Decider<'r, '_> {
    fn decide(mut self) -> Decision {
        for mapping in &self.rules.mappings {
            if let Err(cause) = self.apply(mapping) {
                let failure = Some(format!("{}: {cause}", mapping.when.place));
                return Decision { attributes: self.job, failure, steps: self.steps, ..Decision::default() };
            }
        }
        let interceptor = self.first_interceptor();
        let route = self.first_route(interceptor.is_some_and(|interceptor| interceptor.consume));

        let report = match self.choice.report {
            Some(chosen) => chosen,
            None => interceptor.map(|interceptor| interceptor.report.clone()),
        };
        let targets = match (self.choice.targets, route) {
            (Some(chosen), _) => chosen,
            (None, Some(route)) => {
                let targets = self.rules.roster.targets(&route.to, self.question.today);
                targets.into_iter().map(|target| Target { format: route.format.clone(), ..target }).collect()
            }
            (None, None) => Vec::new(),
        };
        Decision { attributes: self.job, report, targets, failure: None, steps: self.steps }
    }

    /// Whether a rule applies. `overruled` is why it cannot, whatever its condition says.
    fn judge(&mut self, rule: &'static str, when: &When, overruled: Option<&str>) -> bool {
        let today = self.question.today;
        let matched = overruled.is_none() && when.condition.holds(&self.job, today);
        if self.question.explain {
            let why = match overruled {
                Some(reason) => reason.to_owned(),
                None => when.condition.why(&self.job, today),
            };
            self.steps.push(Step { rule, place: when.place.clone(), matched, why });
        }
        matched
    }

    fn apply(&mut self, mapping: &Mapping) -> Result<(), String> {
        let mut with_groups = self.job.clone();
        let mut mismatch = None;
        for (name, pattern) in &mapping.from {
            let value = self.job.get(name);
            if !pattern.apply(value, &mut with_groups) {
                mismatch = Some(format!("{name} is {value:?}, which its pattern does not match"));
                break;
            }
        }
        if !self.judge("attributes", &mapping.when, mismatch.as_deref()) {
            return Ok(());
        }
        self.job = with_groups.clone();
        for (name, parts) in &mapping.set {
            let mut value = String::new();
            for (index, part) in parts.iter().enumerate() {
                value += if index % 2 == 0 { part } else { with_groups.get(part) };
            }
            self.job.set(name, value);
        }
        match &mapping.script {
            Some(script) => self.run(script),
            None => Ok(()),
        }
    }

    fn first_interceptor(&mut self) -> Option<&'r Interceptor> {
        let mut first = None;
        for rule in &self.rules.interceptors {
            let overruled = if self.choice.report.is_some() {
                Some("a script chose the report")
            } else if first.is_some() {
                Some("an earlier interceptor matched")
            } else {
                None
            };
            if self.judge("interceptor", &rule.when, overruled) {
                first = Some(rule);
            }
        }
        first
    }

    fn first_route(&mut self, is_consumed: bool) -> Option<&'r Route> {
        let mut first = None;
        for rule in &self.rules.routes {
            let overruled = if self.choice.targets.is_some() {
                Some("a script chose the destinations")
            } else if is_consumed {
                Some("the interceptor consumed the job")
            } else if first.is_some() {
                Some("an earlier route matched")
            } else {
                None
            };
            if self.judge("route", &rule.when, overruled) {
                first = Some(rule);
            }
        }
        first
    }

    /// Calls the routing exit, `route(lines)`, with the job's attributes as `this`.
    fn run(&mut self, script: &Script) -> Result<(), String> {
        let lines: Array = (self.question.first_page)().into_iter().map(Dynamic::from).collect();
        let names = JobScope.names().into_iter().chain(self.job.iter().map(|(name, _)| name.to_owned()));
        let before: Map = names.map(|name| (name.as_str().into(), self.job.get(&name).into())).collect();
        let mut this = Dynamic::from_map(before.clone());
        _ = script.call(ROUTING_FUNCTION, &mut this, (lines,))?;

        for (name, value) in this.try_cast::<Map>().ok_or("the script replaced this")? {
            let text = value.to_string();
            match name.as_str() {
                "to" => {
                    let mut targets = Vec::new();
                    for name in value.try_cast_result::<Array>().unwrap_or_else(|one| vec![one]) {
                        targets.extend(self.rules.chosen_by_script(&name.to_string(), self.question.today)?);
                    }
                    self.choice.targets = Some(targets);
                }
                "report" if text.is_empty() => self.choice.report = Some(None),
                "report" => {
                    let report = self.rules.report(&text).map_err(|problem| problem.to_string().replace("\n ", ";"))?;
                    self.choice.report = Some(Some(report.clone()));
                }
                _ if before.get(&name).is_some_and(|old| old.to_string() == text) => {}
                name if is_settable(name) => self.job.set(name, text),
                name => return Err(format!("the script set {name:?}, which is no attribute that can be set")),
            }
        }
        Ok(())
    }
}

impl Rules {
    pub fn decide(&self, question: Question) -> Decision {
        let job = question.as_sent.clone();
        Decider { rules: self, question, job, choice: Choice::default(), steps: Vec::new() }.decide()
    }

    /// A script may build a URL from a sender's text, so it cannot name a folder that way.
    fn chosen_by_script(&self, name: &str, today: Date) -> Result<Vec<Target>, String> {
        if let Some(targets) = self.targets(name, today) {
            return Ok(targets);
        }
        match Address::from_data(name) {
            Ok(address) => Ok(vec![Destination::at(name, address).into()]),
            Err(_) => {
                Err(format!("the script chose {name:?}, which is no recipient, destination, printer or email address"))
            }
        }
    }

    /// Where a name or a URL that an operator gave leads on a day.
    pub fn addressed(&self, name: &str, today: Date) -> Result<Vec<Target>, Problem> {
        match (self.targets(name, today), name.parse()) {
            (Some(targets), _) => Ok(targets),
            _ if self.roster.0.contains_key(name) => {
                Err(Problem::new(format!("\"{name}\" has no destination of its own")))
            }
            (_, Ok(Address::Folder(path))) if path.is_relative() => Err(Problem::new("give the folder's whole path")),
            (_, Ok(address)) => Ok(vec![Destination::at(name, address).into()]),
            (_, Err(cause)) => {
                let hint = suggest(name, self.roster.0.keys().chain(self.destinations.keys())).unwrap_or(cause);
                Err(Problem::new(format!("there is no recipient, list or destination \"{name}\"")).hint(hint))
            }
        }
    }

    /// Where a recipient, a list or a destination is sent to on a day. None if that takes a document to say.
    fn targets(&self, name: &str, today: Date) -> Option<Vec<Target>> {
        let Some(recipients) = self.roster.0.get(name) else {
            return Some(vec![self.destinations.get(name)?.clone().into()]);
        };
        if recipients.iter().any(|recipient| recipient.origin.is_some()) {
            return None;
        }
        let targets = self.roster.targets(recipients, today);
        if targets.is_empty() { None } else { Some(targets) }
    }
}
