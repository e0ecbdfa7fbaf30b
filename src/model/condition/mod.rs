//! The one condition language, for job rules, distributions and search.
//!
//! A condition is checked against the names and types in its scope when it is compiled, so judging it cannot fail.
//! A name without a value passes no test, negated or not, except `= ''`: an unreadable key must not select a page.

mod check;
mod parse;
mod value;

use std::borrow::Cow;
use std::ops::{Bound, Range};

use jiff::Span;
use jiff::civil::Date;
use regex::Regex;

use crate::model::problem::Problem;
pub use value::{Fact, Type, Value};

/// The names that a condition may use. They are asked for in lower case.
pub trait Scope {
    fn type_of(&self, name: &str) -> Option<Type>;
    /// Whether the name is a condition by itself, which holds if it has a value.
    fn stands_alone(&self, _name: &str) -> bool {
        false
    }

    /// For hints.
    fn names(&self) -> Vec<String>;
}

/// What a condition is judged on.
pub trait Facts {
    fn fact(&self, name: &str) -> Option<Cow<'_, Fact>>;
}

#[derive(Debug, Clone)]
pub struct Condition {
    root: Node,
    text: String,
}

#[derive(Debug, Clone)]
enum Node {
    All(Vec<Node>),
    Any(Vec<Node>),
    Test { name: String, test: Test, negated: bool },
}

#[derive(Debug, Clone)]
enum Test {
    Blank,
    Within(Vec<Interval<Constant>>),
    /// With the text that every match starts with.
    Pattern(Regex, String),
}

#[derive(Debug, Clone)]
enum Constant {
    Value(Value),
    Today(Span),
}

pub type Interval<T> = (Bound<T>, Bound<T>);

/// A name that must have a value in one of some intervals for the condition to hold. An index can answer it.
#[derive(Debug, PartialEq)]
pub struct Requirement {
    pub name: String,
    pub intervals: Vec<Interval<Value>>,
}

/// A mistake at `span` of a condition's text.
#[derive(Debug)]
pub struct Mistake {
    pub span: Range<usize>,
    pub problem: Problem,
}

impl Condition {
    pub fn compile(text: &str, scope: &dyn Scope) -> Result<Self, Mistake> {
        check::check(parse::parse(text)?, false, scope).map(|root| Self { root, text: text.to_owned() })
    }

    pub fn always() -> Self {
        Self { root: Node::All(Vec::new()), text: String::new() }
    }

    pub fn holds(&self, facts: &dyn Facts, today: Date) -> bool {
        self.root.holds(facts, today)
    }

    pub fn requirements(&self, today: Date) -> Vec<Requirement> {
        self.root.requirements(today)
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.root.names(&|_| true).contains(&name)
    }

    /// The condition, and the values that decided it.
    pub fn why(&self, facts: &dyn Facts, today: Date) -> String {
        let holds = self.holds(facts, today);
        let mut names = self.root.names(&|node| node.holds(facts, today) == holds);
        names.dedup();
        let value = |name: &&str| {
            facts.fact(name).map_or(format!("{name} has no value"), |fact| format!("{name} is {}", fact.to_json()))
        };
        match names.iter().map(value).collect::<Vec<_>>().join(" and ") {
            values if values.is_empty() => "it has no condition".into(),
            values => {
                let text = self.text.split_whitespace().collect::<Vec<_>>().join(" ");
                format!("{text} is {holds}, since {values}")
            }
        }
    }
}

impl Node {
    fn holds(&self, facts: &dyn Facts, today: Date) -> bool {
        match self {
            Self::All(nodes) => nodes.iter().all(|node| node.holds(facts, today)),
            Self::Any(nodes) => nodes.iter().any(|node| node.holds(facts, today)),
            Self::Test { name, test, negated } => {
                match (facts.fact(name).filter(|fact| !fact.values().is_empty()), test) {
                    (fact, Test::Blank) => {
                        fact.is_none_or(|fact| fact.values().iter().all(|value| value.is_blank())) != *negated
                    }
                    (None, _) => false,
                    (Some(fact), Test::Pattern(pattern, _)) => {
                        fact.values().iter().any(|value| pattern.is_match(&value.to_string())) != *negated
                    }
                    (Some(fact), Test::Within(intervals)) => {
                        intervals.iter().any(|interval| fact.meets(&on(interval, today))) != *negated
                    }
                }
            }
        }
    }

    /// The names in the tests that `wanted` lets through at every level.
    fn names(&self, wanted: &dyn Fn(&Self) -> bool) -> Vec<&str> {
        match self {
            Self::All(nodes) | Self::Any(nodes) => {
                nodes.iter().filter(|node| wanted(node)).flat_map(|node| node.names(wanted)).collect()
            }
            Self::Test { name, .. } => vec![name],
        }
    }

    fn requirements(&self, today: Date) -> Vec<Requirement> {
        let (name, intervals) = match self {
            Self::All(nodes) => return nodes.iter().flat_map(|node| node.requirements(today)).collect(),
            Self::Test { name, test: Test::Within(intervals), negated: false } => {
                (name, intervals.iter().map(|interval| on(interval, today)).collect())
            }
            Self::Test { name, test: Test::Pattern(_, start), negated: false } if !start.is_empty() => {
                let ends =
                    [start.clone(), format!("{start}{}", char::MAX)].map(|end| Bound::Included(Value::Text(end)));
                (name, vec![ends.into()])
            }
            _ => return Vec::new(),
        };
        vec![Requirement { name: name.clone(), intervals }]
    }
}

/// Compiles a user's regular expression. The error is one line.
pub fn pattern(text: &str) -> Result<Regex, String> {
    Regex::new(text).map_err(|error| {
        let cause = error.to_string();
        format!(
            "this is not a valid pattern: {}",
            cause.lines().last().unwrap_or_default().trim_start_matches("error: ")
        )
    })
}

fn on((low, high): &Interval<Constant>, today: Date) -> Interval<Value> {
    let value = |constant: &Constant| match constant {
        Constant::Value(value) => value.clone(),
        Constant::Today(offset) => Value::Date(today.saturating_add(*offset)),
    };
    (low.as_ref().map(value), high.as_ref().map(value))
}

#[cfg(test)]
mod tests;
