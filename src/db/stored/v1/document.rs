//! A document's pages and values.

use std::collections::BTreeMap;

use jiff::civil::Date;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::db::stored::Stored;
use crate::model::condition;
use crate::model::page::{PageRange, PageRanges};
use crate::split::{self, Fields, PageValues};

impl Stored for PageRanges {
    /// The first and the last page of each range.
    type Json = Vec<(u64, u64)>;

    fn to_stored(&self) -> Self::Json {
        let Self(ranges) = self;
        ranges.iter().map(|&PageRange(first, last)| (first, last)).collect()
    }

    fn from_stored(ranges: Self::Json) -> Self {
        Self(ranges.into_iter().map(|(first, last)| PageRange(first, last)).collect())
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Value {
    Text(String),
    Integer(i64),
    Decimal(Decimal),
    Date(Date),
}

impl Stored for condition::Value {
    type Json = Value;

    fn to_stored(&self) -> Value {
        match self {
            Self::Text(text) => Value::Text(text.clone()),
            Self::Integer(number) => Value::Integer(*number),
            Self::Decimal(number) => Value::Decimal(*number),
            Self::Date(date) => Value::Date(*date),
        }
    }

    fn from_stored(json: Value) -> Self {
        match json {
            Value::Text(text) => Self::Text(text),
            Value::Integer(number) => Self::Integer(number),
            Value::Decimal(number) => Self::Decimal(number),
            Value::Date(date) => Self::Date(date),
        }
    }
}

/// One value is stored as a [`Value`] is. Repeating its variants here lets serde read it in one pass.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fact {
    Text(String),
    Integer(i64),
    Decimal(Decimal),
    Date(Date),
    List(Vec<Value>),
    Range(Value, Value),
}

impl Stored for condition::Fact {
    type Json = Fact;

    fn to_stored(&self) -> Fact {
        match self {
            Self::One(condition::Value::Text(text)) => Fact::Text(text.clone()),
            Self::One(condition::Value::Integer(number)) => Fact::Integer(*number),
            Self::One(condition::Value::Decimal(number)) => Fact::Decimal(*number),
            Self::One(condition::Value::Date(date)) => Fact::Date(*date),
            Self::List(values) => Fact::List(values.iter().map(Stored::to_stored).collect()),
            Self::Range(low, high) => Fact::Range(low.to_stored(), high.to_stored()),
        }
    }

    fn from_stored(json: Fact) -> Self {
        match json {
            Fact::Text(text) => Self::One(condition::Value::Text(text)),
            Fact::Integer(number) => Self::One(condition::Value::Integer(number)),
            Fact::Decimal(number) => Self::One(condition::Value::Decimal(number)),
            Fact::Date(date) => Self::One(condition::Value::Date(date)),
            Fact::List(values) => Self::List(values.into_iter().map(condition::Value::from_stored).collect()),
            Fact::Range(low, high) => {
                Self::Range(condition::Value::from_stored(low), condition::Value::from_stored(high))
            }
        }
    }
}

impl Stored for Fields {
    type Json = BTreeMap<String, Fact>;

    fn to_stored(&self) -> Self::Json {
        self.iter().map(|(name, fact)| (name.clone(), fact.to_stored())).collect()
    }

    fn from_stored(json: Self::Json) -> Self {
        json.into_iter().map(|(name, fact)| (name, condition::Fact::from_stored(fact))).collect()
    }
}

impl Stored for PageValues {
    /// Each value comes after its page.
    type Json = BTreeMap<String, Vec<(u64, Value)>>;

    fn to_stored(&self) -> Self::Json {
        let mut json = BTreeMap::new();
        for (name, values) in self {
            json.insert(name.clone(), values.iter().map(|(page, value)| (*page, value.to_stored())).collect());
        }
        json
    }

    fn from_stored(json: Self::Json) -> Self {
        let mut fields = Self::new();
        for (name, values) in json {
            let values = values.into_iter().map(|(page, value)| (page, condition::Value::from_stored(value)));
            fields.insert(name, values.collect());
        }
        fields
    }
}

#[derive(Serialize, Deserialize)]
pub struct Doubt {
    reason: String,
    field: Option<String>,
}

impl Stored for Vec<split::Doubt> {
    type Json = Vec<Doubt>;

    fn to_stored(&self) -> Self::Json {
        self.iter().cloned().map(|split::Doubt { reason, field }| Doubt { reason, field }).collect()
    }

    fn from_stored(json: Self::Json) -> Self {
        json.into_iter().map(|Doubt { reason, field }| split::Doubt { reason, field }).collect()
    }
}
