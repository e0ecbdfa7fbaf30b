//! Statements with bound values, and rows with typed columns.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use jiff::Timestamp;
use sqlx::any::{AnyArguments, AnyRow};
use sqlx::{Any, Arguments, AssertSqlSafe, Encode, Row as _, Type, ValueRef};

use super::engine::Engine;
use super::stored::{self, Stored};
use super::{BATCH, Tx};
use crate::model::error::{Context, Error, Kind, Result};
use crate::model::ids::{BundleId, DeliveryId, DocumentId, JobId, LoadId, NodeId, TransferId};
use crate::model::state::{BundleState, DeliveryState, JobState, Outcome, ReviewStatus, SessionState};
use crate::rules::Target;

pub type Fetching<'a> = BoxFuture<'a, Result<Vec<Row>>>;

/// Where rows can be read: the pool of readers, or a transaction, which also sees its own changes.
pub trait Read: Sync {
    fn fetch(&self, sql: Sql) -> Fetching<'_>;

    fn engine(&self) -> &Engine;
}

/// A stretch of a table, by the rows' ids.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    /// The last id of the stretch before.
    pub after: Option<i64>,
    pub newest_first: bool,
    pub limit: usize,
}

impl Window {
    /// The oldest batch of rows.
    pub const FIRST: Self = Self { after: None, newest_first: false, limit: BATCH };

    /// Every row, oldest first.
    pub const ALL: Self = Self { limit: usize::MAX, ..Self::FIRST };

    /// The batch that follows a row, oldest first.
    pub fn after(id: impl Into<i64>) -> Self {
        Self { after: Some(id.into()), ..Self::FIRST }
    }
}

/// A statement. Its values are `$1`, `$2` and so on, on both engines.
pub struct Sql {
    text: Cow<'static, str>,
    arguments: AnyArguments,
    is_cached: bool,
}

/// The text is always our own. Whatever comes from outside goes through [`Sql::bind`].
pub fn sql(text: impl Into<Cow<'static, str>>) -> Sql {
    Sql { text: text.into(), arguments: AnyArguments::default(), is_cached: true }
}

impl Sql {
    pub fn bind(mut self, value: impl Param) -> Self {
        self.add(value);
        self
    }

    /// Returns the value's number.
    fn add(&mut self, value: impl Param) -> usize {
        self.arguments.add(value.into_sql()).expect("numbers, text and bytes can be encoded");
        self.arguments.len()
    }

    /// Adds to a statement that is put together from optional parts.
    pub fn push(&mut self, text: &str) -> &mut Self {
        self.text.to_mut().push_str(text);
        self
    }

    pub fn push_bind(&mut self, value: impl Param) -> &mut Self {
        let number = self.add(value);
        self.push(&format!("${number}"))
    }

    /// Adds the values in brackets, for `IN`. No values match nothing.
    pub fn push_list(&mut self, values: impl IntoIterator<Item = impl Param>) -> &mut Self {
        let places: Vec<String> = values.into_iter().map(|value| format!("${}", self.add(value))).collect();
        if places.is_empty() { self.push("(NULL)") } else { self.push(&format!("({})", places.join(", "))) }
    }

    /// Ends a `WHERE` clause with the stretch of ids in `column`, and adds their order and limit.
    pub fn push_window(&mut self, column: &str, window: Window) -> &mut Self {
        let (beyond, start, direction) = if window.newest_first { ("<", i64::MAX, "DESC") } else { (">", 0, "ASC") };
        self.push(&format!(" AND {column} {beyond} ")).push_bind(window.after.unwrap_or(start));
        self.push(&format!(" ORDER BY {column} {direction} LIMIT ")).push_bind(window.limit)
    }

    /// For a statement whose text is seldom the same twice, and would push the others out of the cache.
    pub fn uncached(mut self) -> Self {
        self.is_cached = false;
        self
    }

    pub(super) fn into_query(self) -> sqlx::query::Query<'static, Any, AnyArguments> {
        sqlx::query_with(AssertSqlSafe(self.text), self.arguments).persistent(self.is_cached)
    }

    pub async fn rows(self, db: &dyn Read) -> Result<Vec<Row>> {
        db.fetch(self).await
    }

    pub async fn all<T: FromRow>(self, db: &dyn Read) -> Result<Vec<T>> {
        db.fetch(self).await?.iter().map(T::from_row).collect()
    }

    /// For a statement that gives one row at most.
    pub async fn optional<T: FromRow>(self, db: &dyn Read) -> Result<Option<T>> {
        db.fetch(self).await?.first().map(T::from_row).transpose()
    }

    pub async fn one<T: FromRow>(self, db: &dyn Read) -> Result<T> {
        self.optional(db).await?.context("a row that must be there is missing from the database")
    }

    /// For a statement that gives one row at most.
    pub async fn exists(self, db: &dyn Read) -> Result<bool> {
        Ok(!db.fetch(self).await?.is_empty())
    }

    pub async fn run(self, tx: &Tx) -> Result<()> {
        tx.execute(self).await.map(drop)
    }

    /// Runs it, and returns how many rows it changed.
    pub async fn changed(self, tx: &Tx) -> Result<u64> {
        tx.execute(self).await
    }
}

/// A name with `*` and `?`, for `lower(…) LIKE … ESCAPE '\'`. A column's `lower` knows only ASCII.
pub fn like(pattern: &str) -> String {
    let escaped = pattern.to_ascii_lowercase().replace('\\', r"\\").replace('%', r"\%").replace('_', r"\_");
    escaped.replace('*', "%").replace('?', "_")
}

/// A value that can be bound. Times are milliseconds since 1970, and truth values are 0 and 1.
pub trait Param {
    type Sql: for<'q> Encode<'q, Any> + Type<Any>;

    fn into_sql(self) -> Self::Sql;
}

macro_rules! params {
    ($($type:ty => $sql:ty: $convert:expr;)*) => {$(
        impl Param for $type {
            type Sql = $sql;

            fn into_sql(self) -> $sql {
                let convert: fn(Self) -> $sql = $convert;
                convert(self)
            }
        }
    )*};
}

params! {
    i64 => i64: |number| number;
    u64 => i64: |number| number.try_into().unwrap_or(i64::MAX);
    usize => i64: |number| number.try_into().unwrap_or(i64::MAX);
    u32 => i64: i64::from;
    u8 => i64: i64::from;
    bool => i64: i64::from;
    Timestamp => i64: Timestamp::as_millisecond;
    String => String: |text| text;
    &String => String: String::clone;
    &str => String: str::to_owned;
    Vec<u8> => Vec<u8>: |bytes| bytes;
    &[u8] => Vec<u8>: <[u8]>::to_vec;
}

impl<T: Param> Param for Option<T>
where
    Option<T::Sql>: for<'q> Encode<'q, Any> + Type<Any>,
{
    type Sql = Option<T::Sql>;

    fn into_sql(self) -> Self::Sql {
        self.map(T::into_sql)
    }
}

pub struct Row {
    columns: AnyRow,
    rules_folder: Arc<Path>,
}

impl Row {
    pub(super) fn all(rows: Vec<AnyRow>, rules_folder: &Arc<Path>) -> Vec<Self> {
        rows.into_iter().map(|columns| Self { columns, rules_folder: rules_folder.clone() }).collect()
    }

    pub fn get<T: Column>(&self, name: &str) -> Result<T> {
        let index = sqlx::Column::ordinal(self.columns.try_column(name)?);
        T::read(&self.columns, index).with_context(|| unreadable(name))
    }

    pub fn at<T: Column>(&self, index: usize) -> Result<T> {
        T::read(&self.columns, index)
    }

    /// A column of JSON. `NULL` reads as JSON's `null`.
    pub fn json<T: Stored>(&self, name: &str) -> Result<T> {
        let text: Option<&str> = self.columns.try_get(name)?;
        stored::decode(text.unwrap_or("null")).with_context(|| unreadable(name))
    }

    pub fn target(&self, name: &str) -> Result<Target> {
        stored::decode_target(self.columns.try_get(name)?, &self.rules_folder).with_context(|| unreadable(name))
    }

    pub fn targets(&self, name: &str) -> Result<Vec<Target>> {
        stored::decode_targets(self.columns.try_get(name)?, &self.rules_folder).with_context(|| unreadable(name))
    }
}

fn unreadable(column: &str) -> String {
    format!("the stored {column} cannot be read")
}

/// A value that one column can hold.
pub trait Column: Sized {
    fn read(row: &AnyRow, index: usize) -> Result<Self>;
}

macro_rules! columns {
    ($($type:ty: |$value:ident: $sql:ty| $convert:expr;)*) => {$(
        impl Column for $type {
            fn read(row: &AnyRow, index: usize) -> Result<Self> {
                let $value: $sql = row.try_get(index)?;
                Ok($convert)
            }
        }
    )*};
}

columns! {
    i64: |number: i64| number;
    u64: |number: i64| number.try_into()?;
    u32: |number: i64| number.try_into()?;
    u8: |number: i64| number.try_into()?;
    Timestamp: |milliseconds: i64| Timestamp::from_millisecond(milliseconds)?;
    String: |text: String| text;
    Vec<u8>: |bytes: Vec<u8>| bytes;
}

/// A stored flag is a number. A comparison gives a number on SQLite, and a truth value on PostgreSQL.
impl Column for bool {
    fn read(row: &AnyRow, index: usize) -> Result<Self> {
        match row.try_get::<i64, _>(index) {
            Ok(number) => Ok(number != 0),
            Err(_) => Ok(row.try_get(index)?),
        }
    }
}

impl<T: Column> Column for Option<T> {
    fn read(row: &AnyRow, index: usize) -> Result<Self> {
        if row.try_get_raw(index)?.is_null() { Ok(None) } else { T::read(row, index).map(Some) }
    }
}

macro_rules! id_columns {
    ($($id:ident),*) => {$(
        params! { $id => i64: i64::from; }
        columns! { $id: |number: i64| $id(number); }
    )*};
}

id_columns!(JobId, LoadId, DocumentId, BundleId, DeliveryId, TransferId, NodeId);

/// Lets an enum be stored as its serde name, which users see too, so that it cannot change.
macro_rules! name_columns {
    ($($type:ty),*) => {$(
        impl $crate::db::sql::Param for $type {
            type Sql = String;

            fn into_sql(self) -> String {
                serde_plain::to_string(&self).expect("a plain name")
            }
        }

        impl $crate::db::sql::Column for $type {
            fn read(row: &sqlx::any::AnyRow, index: usize) -> $crate::model::error::Result<Self> {
                Ok(serde_plain::from_str(sqlx::Row::try_get(row, index)?)?)
            }
        }
    )*};
}

pub(super) use name_columns;

name_columns!(JobState, DeliveryState, BundleState, Outcome, ReviewStatus, SessionState, crate::model::condition::Type);

/// What a whole row can be read as: a struct, its first column, or its first two.
pub trait FromRow: Sized {
    fn from_row(row: &Row) -> Result<Self>;
}

impl<T: Column> FromRow for T {
    fn from_row(row: &Row) -> Result<Self> {
        row.at(0)
    }
}

impl<A: Column, B: Column> FromRow for (A, B) {
    fn from_row(row: &Row) -> Result<Self> {
        Ok((row.at(0)?, row.at(1)?))
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::{ColumnDecode, ColumnNotFound, Database, Decode, RowNotFound};
        // The same statement would fail in the same way again.
        let is_lasting = match &error {
            Database(refusal) => refusal.kind() != sqlx::error::ErrorKind::Other,
            ColumnDecode { .. } | ColumnNotFound(_) | Decode(_) | RowNotFound => true,
            _ => false,
        };
        Self::caused_by(if is_lasting { Kind::Internal } else { Kind::Unavailable }, &error)
    }
}
