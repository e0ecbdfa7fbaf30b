//! Queries that are put together, and columns that hold more than a plain value.

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use sqlx::any::{AnyArguments, AnyTypeInfo, AnyValueRef};
use sqlx::error::BoxDynError;
use sqlx::{Any, Arguments, AssertSqlSafe, Decode, Encode, Row as _, Type};

use super::Row;
use crate::model::error::{Context, Result};

/// sqlx's own builder writes `?` for a value, which PostgreSQL does not take.
pub struct Query(String, AnyArguments);

impl Query {
    pub fn new(start: &str) -> Self {
        Self(start.into(), AnyArguments::default())
    }

    pub fn push(&mut self, sql: impl AsRef<str>) -> &mut Self {
        self.0 += sql.as_ref();
        self
    }

    pub fn push_bind<'a>(&mut self, value: impl Encode<'a, Any> + Type<Any>) -> &mut Self {
        self.1.add(value).expect("numbers and text can be encoded");
        self.push(format!("${}", self.1.len()))
    }

    /// The values in brackets. No values match nothing.
    pub fn push_list<'a>(&mut self, values: impl IntoIterator<Item = impl Encode<'a, Any> + Type<Any>>) -> &mut Self {
        let mut before = "(";
        values.into_iter().for_each(|value| _ = self.push(std::mem::replace(&mut before, ", ")).push_bind(value));
        self.push(if before == "(" { "(NULL)" } else { ")" })
    }

    pub fn build(self) -> sqlx::query::Query<'static, Any, AnyArguments> {
        sqlx::query_with(AssertSqlSafe(self.0), self.1)
    }
}

/// A truth value, which SQLite gives as a number.
pub struct Flag(pub bool);

impl Type<Any> for Flag {
    fn type_info() -> AnyTypeInfo {
        <bool as Type<Any>>::type_info()
    }

    fn compatible(_: &AnyTypeInfo) -> bool {
        true
    }
}

impl Decode<'_, Any> for Flag {
    fn decode(value: AnyValueRef<'_>) -> Result<Self, BoxDynError> {
        <i64 as Decode<Any>>::decode(value.clone())
            .map(|number| number != 0)
            .or_else(|_| <bool as Decode<Any>>::decode(value))
            .map(Self)
    }
}

pub trait Columns {
    fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T>;
    fn time(&self, column: &str) -> Result<Option<Timestamp>>;
    fn count(&self, column: &str) -> Result<u64>;
    fn flag(&self, column: &str) -> Result<bool>;
}

impl Columns for Row {
    fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        let text: Option<&str> = self.try_get(column)?;
        serde_json::from_str(text.unwrap_or("null")).with_context(|| format!("the stored {column} cannot be read"))
    }

    fn time(&self, column: &str) -> Result<Option<Timestamp>> {
        Ok(self.try_get::<Option<i64>, _>(column)?.map(Timestamp::from_millisecond).transpose()?)
    }

    fn count(&self, column: &str) -> Result<u64> {
        Ok(self.try_get::<i64, _>(column)?.try_into()?)
    }

    fn flag(&self, column: &str) -> Result<bool> {
        Ok(self.try_get::<Flag, _>(column)?.0)
    }
}
