//! Typed values of fields and attributes.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Bound, RangeBounds};

use jiff::civil::Date;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::Interval;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Type {
    #[default]
    Text,
    Integer,
    Decimal,
    Date,
}

serde_plain::derive_display_from_serialize!(Type);
serde_plain::derive_fromstr_from_deserialize!(Type);

/// Its serde form names its type, for storing; [`Value::to_json`] is the form that users see.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Value {
    Text(String),
    Integer(i64),
    Decimal(Decimal),
    Date(Date),
}

impl Value {
    /// Reads a value in the form that listings give it.
    pub fn parse(text: &str, kind: Type) -> Option<Self> {
        match kind {
            Type::Text => (!text.is_empty() && !text.contains(char::is_control)).then(|| Self::Text(text.to_owned())),
            Type::Integer => text.parse().ok().map(Self::Integer),
            Type::Decimal => Decimal::from_str_exact(text).ok().map(Self::Decimal),
            Type::Date => text.parse().ok().filter(|date: &Date| date.to_string() == text).map(Self::Date),
        }
    }

    pub fn kind(&self) -> Type {
        match self {
            Self::Text(_) => Type::Text,
            Self::Integer(_) => Type::Integer,
            Self::Decimal(_) => Type::Decimal,
            Self::Date(_) => Type::Date,
        }
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }

    fn number(&self) -> Option<Decimal> {
        match self {
            Self::Integer(integer) => Some(Decimal::from(*integer)),
            Self::Decimal(decimal) => Some(*decimal),
            _ => None,
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Integer(integer) => (*integer).into(),
            other => other.to_string().into(),
        }
    }

    /// Text that sorts, byte by byte, as values of one type do, so that one index serves every type.
    pub fn sort_key(&self) -> String {
        let Some(number) = self.number() else { return self.to_string() };
        let digits = number.abs().normalize().to_string();
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let key = format!("{:02}{whole}{fraction}", whole.len());
        if number < Decimal::ZERO {
            let inverted: String = key.bytes().map(|digit| char::from(b'9' - digit + b'0')).collect();
            format!("-{inverted}~")
        } else {
            key
        }
    }
}

/// What a name stands for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fact {
    /// A test holds if it holds for any of them.
    List(Vec<Value>),
    /// A test holds if it holds for anything from the low value to the high.
    Range(Value, Value),
    #[serde(untagged)]
    One(Value),
}

impl Fact {
    pub fn values(&self) -> Vec<&Value> {
        match self {
            Self::One(value) => vec![value],
            Self::List(values) => values.iter().collect(),
            Self::Range(low, high) => vec![low, high],
        }
    }

    /// The same in another type, if each value can be read as that.
    pub fn converted(&self, kind: Type) -> Option<Self> {
        let convert = |value: &Value| Value::parse(&value.to_string(), kind);
        Some(match self {
            Self::One(value) => Self::One(convert(value)?),
            Self::List(values) => Self::List(values.iter().map(convert).collect::<Option<_>>()?),
            Self::Range(low, high) => Self::Range(convert(low)?, convert(high)?),
        })
    }

    pub(super) fn meets(&self, interval: &Interval<Value>) -> bool {
        match self {
            Self::Range(low, high) => {
                (interval.0.as_ref(), Bound::Unbounded).contains(high)
                    && (Bound::Unbounded, interval.1.as_ref()).contains(low)
            }
            _ => self.values().into_iter().any(|value| interval.contains(value)),
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::One(value) => value.to_json(),
            _ => self.values().into_iter().map(Value::to_json).collect(),
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => a.partial_cmp(b),
            (Self::Date(a), Self::Date(b)) => a.partial_cmp(b),
            (a, b) => a.number()?.partial_cmp(&b.number()?),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(f),
            Self::Integer(integer) => integer.fmt(f),
            Self::Decimal(decimal) => decimal.fmt(f),
            Self::Date(date) => date.fmt(f),
        }
    }
}
