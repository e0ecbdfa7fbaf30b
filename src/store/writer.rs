//! The one writer, and group commit: changes that wait at the same time share a transaction and its sync.

use std::sync::{Arc, Mutex, PoisonError};

use futures_util::future::BoxFuture;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use super::engine::{self, Engine};
use super::{Connection, Store, duty};
use crate::model::error::{Context, Result, failure};

const LARGEST_GROUP: usize = 256;
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(90);

/// Tells a change's caller how the commit went.
type Answer = Box<dyn FnOnce(Result<(), &str>) + Send>;
/// Runs a change, if the transaction is still sound, and says whether it succeeded.
type Change = Box<dyn for<'c> FnOnce(Option<&'c mut Connection>) -> BoxFuture<'c, (bool, Answer)> + Send>;

pub struct Writer {
    changes: mpsc::UnboundedSender<Change>,
    last_failure: Arc<Mutex<Option<String>>>,
}

impl Writer {
    pub fn start(engine: Engine, mut connection: Connection) -> Self {
        let (changes, mut waiting) = mpsc::unbounded_channel();
        let last_failure = Arc::<Mutex<_>>::default();
        let failure = last_failure.clone();
        tokio::spawn(async move {
            let mut group = Vec::new();
            while waiting.recv_many(&mut group, LARGEST_GROUP).await > 0 {
                let begun = begin(&engine, &mut connection).await;
                // What has come while another node was writing.
                group.extend(std::iter::from_fn(|| waiting.try_recv().ok()).take(LARGEST_GROUP));
                let outcome = commit(&mut connection, begun, std::mem::take(&mut group)).await;
                *failure.lock().unwrap_or_else(PoisonError::into_inner) = outcome.err();
            }
        });
        Self { changes, last_failure }
    }

    pub fn health(&self) -> Result<()> {
        let failure = self.last_failure.lock().unwrap_or_else(PoisonError::into_inner);
        failure.as_ref().map_or(Ok(()), |cause| Err(failure!("the database cannot be written: {cause}")))
    }
}

async fn run(connection: &mut Connection, statement: &'static str) -> Result<(), String> {
    sqlx::query(statement).execute(connection).await.map(drop).map_err(|error| error.to_string())
}

/// Connects again if the server has restarted or dropped us.
async fn begin(engine: &Engine, connection: &mut Connection) -> Result<(), String> {
    if !engine.is_shared() {
        return run(connection, "BEGIN IMMEDIATE").await;
    }
    if let Ok(Ok(())) = timeout(PATIENCE, engine::run(connection, engine.begin())).await {
        return Ok(());
    }
    let again = async {
        *connection = engine.connect().await?;
        engine::run(connection, engine.begin()).await
    };
    timeout(PATIENCE, again).await.map_err(|_| "it does not answer".to_owned())?.map_err(|error| error.to_string())
}

async fn commit(connection: &mut Connection, mut sound: Result<(), String>, group: Vec<Change>) -> Result<(), String> {
    let (shared, mut answers) = (group.len() > 1, Vec::new());
    let mut end = "COMMIT";
    for change in group {
        // A savepoint keeps one change's failure from the others. Some failures, such as a full disk, end the whole
        // transaction; going back to the savepoint then fails too, and so does the group.
        if shared && sound.is_ok() {
            sound = run(connection, "SAVEPOINT change").await;
        }
        let (succeeded, answer) = change(sound.is_ok().then_some(connection)).await;
        answers.push(answer);
        match (succeeded, shared) {
            (false, true) if sound.is_ok() => sound = run(connection, "ROLLBACK TO change").await,
            (false, false) => end = "ROLLBACK",
            _ => {}
        }
    }
    if sound.is_ok() {
        sound = run(connection, end).await;
    }
    if sound.is_err() {
        _ = timeout(PATIENCE, run(connection, "ROLLBACK")).await;
    }
    answers.into_iter().for_each(|answer| answer(sound.as_ref().map_err(String::as_str).copied()));
    sound
}

impl Store {
    /// Runs `change` in a transaction, and returns once it is synced. It goes through even if the caller stops
    /// waiting, and its result lives until the commit is over.
    pub(super) async fn write<T: Send + 'static>(
        &self,
        change: impl for<'c> FnOnce(&'c mut Connection) -> BoxFuture<'c, Result<T>> + Send + 'static,
    ) -> Result<T> {
        let ((reply, replied), duty) = (oneshot::channel(), self.1.duty);
        let change: Change = Box::new(move |connection| {
            Box::pin(async move {
                let result = match connection {
                    Some(connection) => Some(match duty::ensure_held(connection, duty).await {
                        Ok(()) => change(connection).await,
                        Err(lost) => Err(lost),
                    }),
                    None => None,
                };
                let succeeded = matches!(result, Some(Ok(_)));
                let answer: Answer = Box::new(|committed| {
                    _ = reply.send(match (result, committed) {
                        (Some(result), Ok(())) | (Some(result @ Err(_)), _) => result,
                        (_, cause) => Err(std::io::Error::other(format!(
                            "the database cannot be written: {}",
                            cause.err().unwrap_or_default()
                        ))
                        .into()),
                    });
                });
                (succeeded, answer)
            })
        });
        _ = self.0.writer.changes.send(change);
        replied.await.context("the database's writer has stopped")?
    }
}

/// `change!(store, |db| { … })` runs the block, which owns what it uses, through [`Store::write`].
macro_rules! change {
    ($store:expr, |$db:ident| $body:block) => {
        $store.write(move |$db| Box::pin(async move $body))
    };
}

pub(super) use change;

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_failed_change_leaves_nothing_and_spares_the_rest_of_its_group() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(folder.path(), &Default::default()).await.unwrap();
        let insert = async |number: i64| {
            change!(store, |db| {
                sqlx::query("INSERT INTO node (lease_until) VALUES ($1)").bind(number).execute(db).await?;
                crate::model::error::ensure!(number % 3 != 0, "refused");
                Ok(())
            })
            .await
        };
        let outcomes = futures_util::future::join_all((1..=7).map(insert)).await;
        assert_eq!(
            outcomes.iter().map(Result::is_ok).collect::<Vec<_>>(),
            [true, true, false, true, true, false, true]
        );
        assert!(insert(9).await.is_err());
        let kept: Vec<i64> =
            sqlx::query_scalar("SELECT lease_until FROM node ORDER BY id").fetch_all(store.readers()).await.unwrap();
        assert_eq!(kept, [1, 2, 4, 5, 7]);
    }
}
