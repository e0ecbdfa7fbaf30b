//! SQLite and PostgreSQL: connecting, beginning a transaction, the clock and locks.
//!
//! On both, one transaction writes at a time, so whatever a change has read still holds when it commits.

use std::path::{Path, PathBuf};
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::{AssertSqlSafe, ConnectOptions, Executor};

use super::Connection;

#[derive(Clone)]
pub enum Engine {
    Sqlite(PathBuf),
    Postgres {
        url: String,
        /// How long a node may be silent in the middle of a change.
        patience: Duration,
    },
}

/// PostgreSQL's advisory locks, by their keys. Other releases take the same ones, so the keys never change.
#[derive(Clone, Copy)]
pub enum Lock {
    Writing = 0x5350_4701,
    Upkeep = 0x5350_4702,
    Removal = 0x5350_4703,
}

impl Lock {
    /// The statement that calls `function` on this lock. Stores in different schemas of one database have their own.
    pub fn query(self, function: &str) -> String {
        format!("SELECT {function}({}, hashtext(current_schema()))", self as i32)
    }
}

impl Engine {
    pub fn sqlite(file: &Path) -> Self {
        Self::Sqlite(file.into())
    }

    /// Whether several nodes can use it.
    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Postgres { .. })
    }

    pub async fn connect(&self) -> sqlx::Result<Connection> {
        let mut connection = self.options()?.connect().await?;
        run(&mut connection, self.session_settings()).await?;
        Ok(connection)
    }

    /// A pool for reading, which connects at its first use.
    pub fn readers(&self) -> sqlx::Result<sqlx::AnyPool> {
        let mut settings = self.session_settings();
        let pool = match self {
            Self::Sqlite(_) => {
                settings.push_str("; PRAGMA query_only = on");
                AnyPoolOptions::new().max_connections(4).test_before_acquire(false)
            }
            Self::Postgres { .. } => AnyPoolOptions::new().max_connections(8),
        };
        let pool = pool.after_connect(move |connection, _| Box::pin(run(connection, settings.clone())));
        Ok(pool.connect_lazy_with(self.options()?))
    }

    /// The statements that start a transaction, once no other is writing.
    pub fn begin(&self) -> String {
        match self {
            Self::Sqlite(_) => "BEGIN IMMEDIATE".into(),
            Self::Postgres { .. } => {
                format!("BEGIN ISOLATION LEVEL READ COMMITTED; {}", Lock::Writing.query("pg_advisory_xact_lock"))
            }
        }
    }

    /// An expression for the time in milliseconds, by the one clock that all nodes share.
    pub fn clock(&self) -> &'static str {
        match self {
            Self::Sqlite(_) => "CAST(unixepoch('subsec') * 1000 AS BIGINT)",
            Self::Postgres { .. } => "CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)",
        }
    }

    fn options(&self) -> sqlx::Result<AnyConnectOptions> {
        sqlx::any::install_default_drivers();
        let url = match self {
            Self::Sqlite(file) => {
                format!("sqlite:{}?mode=rwc", percent_encode(file.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC))
            }
            Self::Postgres { url, .. } => url.clone(),
        };
        Ok(url.parse::<AnyConnectOptions>()?.disable_statement_logging())
    }

    fn session_settings(&self) -> String {
        match self {
            Self::Sqlite(_) => "PRAGMA busy_timeout = 60000;
                 PRAGMA synchronous = FULL;
                 PRAGMA journal_size_limit = 67108864"
                .into(),
            // A node that is paused or cut off must not keep the others from writing.
            Self::Postgres { patience, .. } => format!(
                "SET idle_in_transaction_session_timeout = {0};
                 SET tcp_user_timeout = {0};
                 SET tcp_keepalives_idle = 10;
                 SET jit = off;
                 SELECT set_config('synchronous_commit', 'on', false)
                 WHERE current_setting('synchronous_commit') = 'off'",
                patience.as_millis()
            ),
        }
    }
}

/// Runs statements that take no values.
pub async fn run(connection: &mut Connection, statements: impl Into<String>) -> sqlx::Result<()> {
    connection.execute(AssertSqlSafe(statements.into())).await.map(drop)
}

pub fn is_postgres(connection: &Connection) -> bool {
    connection.backend_name() == "PostgreSQL"
}

/// A value for `installation.edition`, which tells a store from its restored copies.
pub fn new_edition() -> String {
    format!("{:032x}", fastrand::u128(..))
}
