//! What the rules make of an arriving job, and why.

use std::sync::Arc;

use jiff::civil::Date;
use rhai::{Array, Dynamic, Map};
use serde::Serialize;

use super::{Destination, Report, Route, Rules, Target};
use crate::model::attributes::{Attributes, JobScope, Pattern, is_settable};
use crate::model::condition::{Condition, Scope};
use crate::model::problem::{Problem, suggest};
use crate::model::script::Script;

pub const UNMATCHED: &str = "no route or interceptor matches it";
pub const ROUTING_FUNCTION: &str = "route";

/// A rule's condition, and where the rule is written.
#[derive(Debug)]
pub struct When {
    pub condition: Condition,
    /// File and line.
    pub place: String,
}

/// Derives attributes from what a sender said.
#[derive(Debug)]
pub struct Mapping {
    pub when: When,
    pub from: Vec<(String, Pattern)>,
    /// Each value is text and attribute names in turn.
    pub set: Vec<(String, Vec<String>)>,
    pub script: Option<Script>,
}

/// One rule's part in a decision.
#[derive(Debug, Serialize)]
pub struct Step {
    pub rule: &'static str,
    pub place: String,
    pub matched: bool,
    pub why: String,
}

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
    pub fn held(&self) -> Option<String> {
        self.failure.clone().or((self.report.is_none() && self.targets.is_empty()).then(|| UNMATCHED.into()))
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
    report: Option<Option<Arc<Report>>>,
    targets: Option<Vec<Target>>,
}

impl Rules {
    pub fn decide(&self, question: Question) -> Decision {
        let Question { as_sent, today, first_page, explain } = question;
        let (mut job, mut choice, mut steps) = (as_sent.clone(), Choice::default(), Vec::new());
        let mut judge = |rule, when: &When, job: &Attributes, overruled: Option<&str>| {
            let matched = overruled.is_none() && when.condition.holds(job, today);
            steps.extend(explain.then(|| Step {
                rule,
                place: when.place.clone(),
                matched,
                why: overruled.map_or_else(|| when.condition.why(job, today), str::to_owned),
            }));
            matched
        };
        let mut failure = None;
        for mapping in &self.mappings {
            let mut changed = job.clone();
            let unmatched = mapping.from.iter().find(|(name, pattern)| !pattern.apply(job.get(name), &mut changed));
            let unmatched =
                unmatched.map(|(name, _)| format!("{name} is {:?}, which its pattern does not match", job.get(name)));
            if failure.is_some() || !judge("attributes", &mapping.when, &job, unmatched.as_deref()) {
                continue;
            }
            job = changed.clone();
            for (name, parts) in &mapping.set {
                job.set(
                    name,
                    parts
                        .iter()
                        .enumerate()
                        .map(|(index, part)| if index % 2 == 0 { part } else { changed.get(part) })
                        .collect::<String>(),
                );
            }
            failure = mapping
                .script
                .as_ref()
                .and_then(|script| self.run(script, &mut job, first_page(), today, &mut choice).err());
            failure = failure.map(|cause| format!("{}: {cause}", mapping.when.place));
        }
        if failure.is_some() {
            return Decision { attributes: job, failure, steps, ..Decision::default() };
        }

        let mut interceptor = None;
        for rule in &self.interceptors {
            let overruled = if choice.report.is_some() {
                Some("a script chose the report")
            } else {
                interceptor.and(Some("an earlier interceptor matched"))
            };
            interceptor = interceptor.or(judge("interceptor", &rule.when, &job, overruled).then_some(rule));
        }
        let mut route = None;
        for rule in &self.routes {
            let consumed = interceptor
                .is_some_and(|interceptor| interceptor.consume)
                .then_some("the interceptor consumed the job");
            let overruled = choice
                .targets
                .as_ref()
                .and(Some("a script chose the destinations"))
                .or(consumed)
                .or(route.and(Some("an earlier route matched")));
            route = route.or(judge("route", &rule.when, &job, overruled).then_some(rule));
        }
        let report = choice.report.unwrap_or(interceptor.map(|interceptor| interceptor.report.clone()));
        let routed = |route: &Route| {
            let targets = self.roster.targets(&route.to, today).into_iter();
            targets.map(|target| Target { format: route.format.clone(), ..target }).collect()
        };
        let targets = choice.targets.or(route.map(routed)).unwrap_or_default();
        Decision { attributes: job, report, targets, failure: None, steps }
    }

    /// Calls the routing exit, `route(lines)`, with the job's attributes as `this`.
    fn run(
        &self,
        script: &Script,
        job: &mut Attributes,
        lines: Vec<String>,
        today: Date,
        choice: &mut Choice,
    ) -> Result<(), String> {
        let names = JobScope.names().into_iter().chain(job.iter().map(|(name, _)| name.to_owned()));
        let before: Map = names.map(|name| (name.as_str().into(), job.get(&name).into())).collect();
        let mut this = Dynamic::from_map(before.clone());
        _ = script.call(ROUTING_FUNCTION, &mut this, (lines.into_iter().map(Dynamic::from).collect::<Array>(),))?;
        for (name, value) in this.try_cast::<Map>().ok_or("the script replaced this")? {
            match (name.as_str(), value.to_string()) {
                ("to", _) => {
                    let names = value.try_cast_result::<Array>().unwrap_or_else(|one| vec![one]);
                    let chosen = names.iter().map(|name| self.chosen(&name.to_string(), today));
                    choice.targets = Some(chosen.collect::<Result<Vec<_>, _>>()?.concat());
                }
                ("report", name) if name.is_empty() => choice.report = Some(None),
                ("report", name) => {
                    choice.report = Some(Some(
                        self.report(&name).map_err(|problem| problem.to_string().replace("\n ", ";"))?.clone(),
                    ))
                }
                (_, text) if before.get(&name).is_some_and(|old| old.to_string() == text) => {}
                (name, text) if is_settable(name) => job.set(name, text),
                (name, _) => return Err(format!("the script set {name:?}, which is no attribute that can be set")),
            }
        }
        Ok(())
    }

    /// A script may build a URL from a sender's text, so it cannot name a folder that way.
    fn chosen(&self, name: &str, today: Date) -> Result<Vec<Target>, String> {
        let by_url = || super::Address::from_data(name).ok().map(|address| vec![Destination::at(name, address).into()]);
        self.targets(name, today).or_else(by_url).ok_or_else(|| {
            format!("the script chose {name:?}, which is no recipient, destination, printer or email address")
        })
    }

    /// Where a name or a URL that an operator gave leads on a day.
    pub fn addressed(&self, name: &str, today: Date) -> Result<Vec<Target>, Problem> {
        match (self.targets(name, today), name.parse()) {
            (Some(targets), _) => Ok(targets),
            _ if self.roster.0.contains_key(name) => {
                Err(Problem::new(format!("\"{name}\" has no destination of its own")))
            }
            (_, Ok(super::Address::Folder(path))) if path.is_relative() => {
                Err(Problem::new("give the folder's whole path"))
            }
            (_, Ok(address)) => Ok(vec![Destination::at(name, address).into()]),
            (_, Err(cause)) => {
                let hint = suggest(name, self.roster.0.keys().chain(self.destinations.keys())).unwrap_or(cause);
                Err(Problem::new(format!("there is no recipient, list or destination \"{name}\"")).hint(hint))
            }
        }
    }

    /// Where a recipient, a list or a destination is sent to on a day. None if that takes a document to say.
    fn targets(&self, name: &str, today: Date) -> Option<Vec<Target>> {
        match self.roster.0.get(name) {
            Some(named) if named.iter().any(|one| one.origin.is_some()) => None,
            Some(named) => Some(self.roster.targets(named, today)).filter(|targets| !targets.is_empty()),
            None => Some(vec![self.destinations.get(name)?.clone().into()]),
        }
    }
}
