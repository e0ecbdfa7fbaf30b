//! Checks a syntax tree's names and types, and moves its negations down to its tests.

use std::ops::Bound::{Excluded, Included, Unbounded};

use jiff::Span;
use regex::Regex;
use rust_decimal::Decimal;

use super::parse::{Kind, Literal, Operation, Token, Tree};
use super::{Constant, Mistake, Node, Scope, Test, Type, Value};
use crate::model::problem::suggest;
use crate::model::units::Period;

pub fn check(tree: Tree, negated: bool, scope: &dyn Scope) -> Result<Node, Mistake> {
    let (trees, all) = match tree {
        Tree::Not(inner) => return check(*inner, !negated, scope),
        Tree::Test(name, operation) => return test(&name, *operation, negated, scope),
        Tree::And(trees) => (trees, !negated),
        Tree::Or(trees) => (trees, negated),
    };
    let mut nodes = trees.into_iter().map(|tree| check(tree, negated, scope)).collect::<Result<Vec<_>, _>>()?;
    Ok(match (nodes.len(), all) {
        (1, _) => nodes.remove(0),
        (_, true) => Node::All(nodes),
        (_, false) => Node::Any(nodes),
    })
}

fn test(token: &Token, operation: Operation, mut negated: bool, scope: &dyn Scope) -> Result<Node, Mistake> {
    let name = token.text.to_lowercase();
    let unknown = || token.mistake(format!("unknown name \"{}\"", token.text), suggest(&name, scope.names()));
    let kind = scope.type_of(&name).ok_or_else(unknown)?;
    let constant = |literal: &Literal| constant(literal, &name, kind);
    let exactly = |constant: Constant| (Included(constant.clone()), Included(constant));

    negated ^= matches!(operation, Operation::Compare("!=", _) | Operation::Present);
    let test = match &operation {
        Operation::Present if scope.stands_alone(&name) => Test::Blank,
        Operation::Present => {
            return Err(token.mistake(
                format!("\"{name}\" is compared with nothing"),
                "add =, like, in or another test".to_owned(),
            ));
        }
        Operation::Compare("=" | "!=", Literal::Plain(literal)) if literal.text.is_empty() => Test::Blank,
        Operation::Compare(symbol, literal) => {
            let constant = constant(literal)?;
            Test::Within(vec![match *symbol {
                "<" => (Unbounded, Excluded(constant)),
                "<=" => (Unbounded, Included(constant)),
                ">" => (Excluded(constant), Unbounded),
                ">=" => (Included(constant), Unbounded),
                _ => exactly(constant),
            }])
        }
        Operation::In(list) => {
            Test::Within(list.iter().map(|literal| constant(literal).map(exactly)).collect::<Result<_, _>>()?)
        }
        Operation::Between(low, high) => Test::Within(vec![(Included(constant(low)?), Included(constant(high)?))]),
        Operation::Like(_) | Operation::Matches(_) if kind != Type::Text => {
            let hint = "compare it with =, <, > or between".to_owned();
            return Err(token.mistake(format!("\"{name}\" is {}, and only text has patterns", described(kind)), hint));
        }
        Operation::Like(literal) => {
            let wildcards = literal.token().text.as_str();
            constant(literal)?;
            let pattern = regex::escape(wildcards).replace(r"\*", ".*").replace(r"\?", ".");
            let start = wildcards.split(['*', '?']).next().unwrap_or_default();
            Test::Pattern(regex(&format!("(?s)^{pattern}$"), literal.token())?, start.to_owned())
        }
        Operation::Matches(literal) => {
            constant(literal)?;
            Test::Pattern(regex(&literal.token().text, literal.token())?, String::new())
        }
    };
    Ok(Node::Test { name, test, negated })
}

fn regex(pattern: &str, token: &Token) -> Result<Regex, Mistake> {
    super::pattern(pattern).map_err(|cause| token.mistake(cause, None))
}

fn described(kind: Type) -> &'static str {
    match kind {
        Type::Text => "text",
        Type::Integer | Type::Decimal => "a number",
        Type::Date => "a date",
    }
}

fn constant(literal: &Literal, name: &str, kind: Type) -> Result<Constant, Mistake> {
    let token = literal.token();
    let value = match (literal, kind, token.kind) {
        (Literal::Today(_, offset), Type::Date, _) => {
            return offset.as_ref().map_or(Ok(Span::new()), days).map(Constant::Today);
        }
        (_, Type::Text, Kind::Quoted) => Some(Value::Text(token.text.clone())),
        (_, Type::Integer | Type::Decimal, Kind::Digits) => {
            Decimal::from_str_exact(&token.text).ok().map(Value::Decimal)
        }
        (_, Type::Date, _) if token.text.len() == "2026-03-31".len() => token.text.parse().ok().map(Value::Date),
        _ => None,
    };
    value.map(Constant::Value).ok_or_else(|| {
        let hint = match kind {
            Type::Text => format!("put it in quotes: '{}'", token.text),
            Type::Integer | Type::Decimal => "write a number without quotes, such as 1250.50".to_owned(),
            Type::Date => "write a date as '2026-03-31', today or today - 7d".to_owned(),
        };
        token.mistake(format!("\"{name}\" is {}, and this is not", described(kind)), hint)
    })
}

fn days((minus, token): &(bool, Token)) -> Result<Span, Mistake> {
    let span = token.text.parse().ok().and_then(Period::whole_days);
    let span =
        span.ok_or_else(|| token.mistake("this is not a number of days", "write 7d, 2w, 3mo or 1y".to_owned()))?;
    Ok(if *minus { span.negate() } else { span })
}

impl Literal {
    fn token(&self) -> &Token {
        match self {
            Self::Plain(token) | Self::Today(token, _) => token,
        }
    }
}
