//! The one writer, and group commit: changes that wait at the same time share a transaction and its sync.
//!
//! A change that fails or panics is rolled back alone. The writer goes on, and so does the rest of its group.

use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use super::engine::{self, Engine};
use super::notifier::{Notifier, Work};
use super::{Connection, Fetching, Read, Row, Sql, nodes};
use crate::model::error::{Error, Result, bail, ensure, failure};
use crate::system::lock;

const LARGEST_GROUP: usize = 256;
const PATIENCE: Duration = Duration::from_secs(90);

/// What the writer, its changes and its health check share.
struct Shared {
    engine: Engine,
    connection: tokio::sync::Mutex<Connection>,
    rules_folder: Arc<Path>,
    notifier: Notifier,
    activity: Mutex<Activity>,
}

#[derive(Default)]
struct Activity {
    /// When the transaction under way began.
    busy_since: Option<Instant>,
    /// Why the last transaction failed as a whole.
    last_failure: Option<Error>,
}

/// One change's part of a transaction.
pub struct Tx {
    shared: Arc<Shared>,
    after_commit: Arc<Mutex<AfterCommit>>,
}

#[derive(Default)]
struct AfterCommit {
    work: Vec<Work>,
    dropped_files: Vec<String>,
}

/// The result of a change that is durable.
pub struct Committed<T> {
    pub value: T,
    /// Stored files that no row names any more.
    pub dropped_files: Vec<String>,
}

impl Tx {
    /// Wakes a stage after the commit.
    pub fn notify(&self, work: Work) {
        let waiting = &mut lock(&self.after_commit).work;
        if !waiting.contains(&work) {
            waiting.push(work);
        }
    }

    /// Has a stored file removed after the commit, so that a crash never leaves a row without its bytes.
    pub fn drop_file(&self, name: String) {
        lock(&self.after_commit).dropped_files.push(name);
    }

    pub(super) fn rules_folder(&self) -> &Path {
        &self.shared.rules_folder
    }

    pub(super) async fn execute(&self, sql: Sql) -> Result<u64> {
        let mut connection = self.shared.connection.lock().await;
        Ok(sql.into_query().execute(&mut *connection).await?.rows_affected())
    }

    /// Runs several statements that take no values.
    pub(super) async fn execute_script(&self, statements: &str) -> Result<()> {
        let mut connection = self.shared.connection.lock().await;
        Ok(engine::run(&mut connection, statements).await?)
    }
}

impl Read for Tx {
    fn fetch(&self, sql: Sql) -> Fetching<'_> {
        Box::pin(async move {
            let mut connection = self.shared.connection.lock().await;
            let rows = sql.into_query().fetch_all(&mut *connection).await?;
            Ok(Row::all(rows, &self.shared.rules_folder))
        })
    }

    fn engine(&self) -> &Engine {
        &self.shared.engine
    }
}

/// A change that waits for its turn. It is given an error in place of a transaction if that has failed already.
type Change = Box<dyn FnOnce(Result<Tx>) -> BoxFuture<'static, Applied> + Send>;

/// A change that has run, and waits for the commit.
struct Applied {
    succeeded: bool,
    /// Tells its caller how the commit went.
    reply: Box<dyn FnOnce(Result<AfterCommit>) + Send>,
}

pub struct Writer {
    changes: mpsc::UnboundedSender<Change>,
    shared: Arc<Shared>,
}

impl Writer {
    pub fn start(engine: Engine, connection: Connection, rules_folder: Arc<Path>) -> Self {
        let (changes, waiting) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared {
            engine,
            connection: connection.into(),
            rules_folder,
            notifier: Notifier::default(),
            activity: Mutex::default(),
        });
        tokio::spawn(shared.clone().serve(waiting));
        Self { changes, shared }
    }

    pub fn notifier(&self) -> &Notifier {
        &self.shared.notifier
    }

    pub fn health(&self, patience: Duration) -> Result<()> {
        ensure!(!self.changes.is_closed(), stopped());
        let activity = lock(&self.shared.activity);
        if let Some(since) = activity.busy_since.filter(|since| since.elapsed() > patience) {
            bail!(Unavailable, "one write has been under way for {} s", since.elapsed().as_secs());
        }
        activity.last_failure.clone().map_or(Ok(()), Err)
    }

    pub async fn run<T, F>(
        &self,
        duty: Option<i64>,
        change: impl FnOnce(Tx) -> F + Send + 'static,
    ) -> Result<Committed<T>>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let (answer, answered) = oneshot::channel();
        let apply = async move |tx: Result<Tx>| {
            let fenced = async move {
                let tx = tx?;
                if let Some(duty) = duty {
                    ensure!(nodes::has_duty(&tx, duty).await?, Unavailable, "another node has taken this duty over");
                }
                change(tx).await
            };
            let result =
                AssertUnwindSafe(fenced).catch_unwind().await.unwrap_or_else(|panic| Err(Error::of_panic(panic)));
            let succeeded = result.is_ok();
            let reply = move |commit: Result<AfterCommit>| {
                let committed = result.and_then(|value| Ok(Committed { value, dropped_files: commit?.dropped_files }));
                _ = answer.send(committed);
            };
            Applied { succeeded, reply: Box::new(reply) }
        };
        _ = self.changes.send(Box::new(move |tx| Box::pin(apply(tx))));
        answered.await.map_err(|_| stopped())?
    }
}

fn stopped() -> Error {
    failure!(Unavailable, "the database's writer has stopped")
}

fn unwritable(cause: impl std::fmt::Display) -> Error {
    failure!(Unavailable, "the database cannot be written: {cause}")
}

impl Shared {
    async fn serve(self: Arc<Self>, mut waiting: mpsc::UnboundedReceiver<Change>) {
        let mut group = Vec::new();
        while waiting.recv_many(&mut group, LARGEST_GROUP).await > 0 {
            lock(&self.activity).busy_since = Some(Instant::now());
            let begun = self.begin().await;
            // More may have come while another node was writing.
            group.extend(std::iter::from_fn(|| waiting.try_recv().ok()).take(LARGEST_GROUP));
            let outcome = self.commit(begun, std::mem::take(&mut group)).await;
            *lock(&self.activity) = Activity { busy_since: None, last_failure: outcome.err() };
        }
    }

    async fn statement(&self, statement: &'static str) -> Result<()> {
        let mut connection = self.connection.lock().await;
        sqlx::query(statement).execute(&mut *connection).await.map(drop).map_err(unwritable)
    }

    /// Connects again if the server has restarted or dropped us.
    async fn begin(&self) -> Result<()> {
        if !self.engine.is_shared() {
            return self.statement("BEGIN IMMEDIATE").await;
        }
        let mut connection = self.connection.lock().await;
        if let Ok(Ok(())) = timeout(PATIENCE, engine::run(&mut connection, self.engine.begin())).await {
            return Ok(());
        }
        let again = async {
            *connection = self.engine.connect().await?;
            engine::run(&mut connection, self.engine.begin()).await
        };
        timeout(PATIENCE, again).await.map_err(|_| unwritable("it does not answer"))?.map_err(unwritable)
    }

    /// `transaction` is how things stand: once it is an error, the whole group fails.
    async fn commit(self: &Arc<Self>, mut transaction: Result<()>, group: Vec<Change>) -> Result<()> {
        let is_alone = group.len() == 1;
        let mut applied = Vec::new();
        let mut end = "COMMIT";
        for change in group {
            // A savepoint keeps one change's failure from the others. Some failures, such as a full disk, end the
            // whole transaction; going back to the savepoint then fails too, and so does the group.
            if !is_alone && transaction.is_ok() {
                transaction = self.statement("SAVEPOINT change").await;
            }
            let after_commit = Arc::<Mutex<AfterCommit>>::default();
            let tx = Tx { shared: self.clone(), after_commit: after_commit.clone() };
            let Applied { succeeded, reply } = change(transaction.clone().map(|()| tx)).await;
            applied.push((reply, std::mem::take(&mut *lock(&after_commit))));
            if !succeeded && is_alone {
                end = "ROLLBACK";
            } else if !succeeded && transaction.is_ok() {
                transaction = self.statement("ROLLBACK TO change").await;
            }
        }
        if transaction.is_ok() {
            transaction = self.statement(end).await;
        }
        if transaction.is_err() {
            _ = timeout(PATIENCE, self.statement("ROLLBACK")).await;
        }
        for (reply, after_commit) in applied {
            for &work in &after_commit.work {
                self.notifier.notify(work);
            }
            reply(transaction.clone().map(|()| after_commit));
        }
        transaction
    }
}

#[cfg(test)]
mod tests {
    use crate::db::sql;
    use crate::model::error::{Kind, ensure};
    use crate::store::Store;

    #[tokio::test]
    async fn a_change_that_fails_or_panics_leaves_nothing_and_spares_the_rest_of_its_group() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::temporary(folder.path(), folder.path()).await.unwrap();
        let insert = |number: i64| {
            store.write(async move |tx| {
                sql("INSERT INTO node (lease_until) VALUES ($1)").bind(number).run(&tx).await?;
                ensure!(number % 3 != 0, Conflict, "refused");
                assert_ne!(number, 5, "a fault in the change");
                Ok(())
            })
        };
        let outcomes = futures_util::future::join_all((1..=7).map(insert)).await;
        let kinds: Vec<_> = outcomes.into_iter().map(|outcome| outcome.err().map(|error| error.kind())).collect();
        assert_eq!(kinds, [None, None, Some(Kind::Conflict), None, Some(Kind::Crashed), Some(Kind::Conflict), None]);
        assert!(insert(9).await.is_err());
        assert!(insert(5).await.is_err());
        insert(10).await.unwrap();
        let kept: Vec<i64> = sql("SELECT lease_until FROM node ORDER BY id").all(&store).await.unwrap();
        assert_eq!(kept, [1, 2, 4, 7, 10]);
    }
}
