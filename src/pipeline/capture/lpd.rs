//! The LPD listener: drives one protocol session for each connection.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_util::codec::FramedRead;

use super::listener::{Gate, refused};
use super::{Arrival, Receipt, accept, lpd_queue};
use crate::blobs::Draft;
use crate::config::{Lpd, Networks};
use crate::db::Work;
use crate::model::error::{Error, Result};
use crate::protocol::lpd::{ACCEPT, Event, FileId, Limits, REFUSE, Session, Ticket};
use crate::store::Store;
use crate::system::shutdown::Shutdown;

const SOURCE: &str = "lpd";
/// How long a lone zero byte must stay alone to be the end of an empty file.
const SILENCE: Duration = Duration::from_secs(1);

pub fn start(listeners: Vec<TcpListener>, settings: &Lpd, proxies: &Networks, store: &Store, shutdown: &Shutdown) {
    let gate = Gate {
        source: SOURCE,
        allow: settings.allow.clone(),
        proxies: proxies.clone(),
        max_connections: settings.max_connections,
        refusal: Some(refusal),
    };
    let shared = Arc::new(Shared { settings: settings.clone(), store: store.clone(), shutdown: shutdown.clone() });
    gate.open(listeners, shutdown, move |stream, peer| {
        let Lpd { max_job_size, max_control_size, max_line_length, encoding, .. } = shared.settings;
        let session =
            Session::new(Limits { job: max_job_size, control: max_control_size, line: max_line_length }, encoding);
        Connection {
            wire: FramedRead::with_capacity(stream, session, 1024),
            peer,
            drafts: HashMap::new(),
            shared: shared.clone(),
        }
        .serve()
    });
}

/// Some senders show the words after the refusing byte.
fn refusal(reason: &str) -> Vec<u8> {
    [&[REFUSE], reason.as_bytes(), b"\n"].concat()
}

struct Shared {
    settings: Lpd,
    store: Store,
    shutdown: Shutdown,
}

struct Connection {
    wire: FramedRead<TcpStream, Session>,
    peer: IpAddr,
    drafts: HashMap<FileId, Draft>,
    shared: Arc<Shared>,
}

/// Why a conversation stopped early.
enum Stop {
    /// The sender is told why.
    Refused(String),
    /// Nobody is there to tell.
    Broken(String),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        tracing::error!(error = error.to_string(), "the store failed a sender");
        Self::Refused("the spool cannot take this now".into())
    }
}

impl Connection {
    async fn serve(mut self) {
        let cause = match self.converse().await {
            Ok(()) => "the sender closed the connection".to_owned(),
            Err(Stop::Broken(cause)) => cause,
            Err(Stop::Refused(reason)) => return self.refuse(&reason).await,
        };
        let between_jobs = self.wire.decoder().is_between_jobs();
        let tickets = self.wire.decoder_mut().broken();
        if !tickets.is_empty() {
            _ = self.commit(tickets, Some(format!("incomplete: {cause}"))).await.map_err(Stop::from);
        } else if !between_jobs {
            tracing::warn!(source = SOURCE, peer = %self.peer, cause, "dropped an unfinished transfer");
        }
    }

    async fn converse(&mut self) -> Result<(), Stop> {
        let store = self.shared.store.clone();
        while let Some(event) = self.next().await? {
            match event {
                Event::Accept => self.send(&[ACCEPT]).await?,
                Event::Data(file, bytes) => {
                    self.drafts.entry(file).or_insert_with(|| store.blobs.draft()).append(&bytes).await?
                }
                Event::Discard(files) => self.drafts.retain(|file, _| !files.contains(file)),
                Event::Complete(tickets) => {
                    let receipt = self.commit(tickets, None).await?;
                    self.acknowledge(receipt).await?;
                }
                Event::Start => {
                    store.db.notify(Work::Deliveries);
                    return self.send(&[ACCEPT]).await;
                }
                Event::State { request, long } => {
                    return self.send(lpd_queue::state(&store, &request, long).await?.as_bytes()).await;
                }
                Event::Remove(request) => {
                    return self.send(lpd_queue::remove(&store, &request, self.peer).await?.as_bytes()).await;
                }
            }
        }
        Ok(())
    }

    async fn next(&mut self) -> Result<Option<Event>, Stop> {
        let Shared { settings, shutdown, .. } = &*self.shared;
        let idle = settings.idle_timeout.duration();
        let mut waited = Duration::ZERO;
        loop {
            // A silence may end an empty file, or an idle connection while the service drains, so wait in steps.
            let was_quiet = self.wire.decoder().awaits_silence();
            let unread = self.wire.read_buffer().len();
            let patience = SILENCE.min(idle);
            match shutdown.halting.run_until_cancelled(timeout(patience, self.wire.next())).await {
                None => return Err(Stop::Broken("the service stopped".into())),
                Some(Ok(Some(Err(error)))) if error.kind() == ErrorKind::InvalidData => {
                    return Err(Stop::Refused(error.to_string()));
                }
                Some(Ok(event)) => return event.transpose().map_err(|error| Stop::Broken(error.to_string())),
                Some(Err(_)) if was_quiet && self.wire.decoder().awaits_silence() => {
                    return Ok(Some(self.wire.decoder_mut().silence()));
                }
                Some(Err(_)) if self.wire.read_buffer().len() != unread || self.wire.decoder().awaits_silence() => {
                    waited = Duration::ZERO
                }
                Some(Err(_)) if shutdown.draining.is_cancelled() && self.wire.decoder().is_between_jobs() => {
                    return Ok(None);
                }
                Some(Err(_)) => waited += patience,
            }
            if waited >= idle {
                return Err(Stop::Broken(format!("the sender was silent for idle_timeout, {}", settings.idle_timeout)));
            }
        }
    }

    async fn commit(&mut self, tickets: Vec<Ticket>, held: Option<String>) -> Result<Receipt> {
        let arrival = |Ticket { file, mut attributes, orphan }| {
            attributes.set("source", SOURCE);
            attributes.set("address", self.peer);
            let held =
                held.clone().or(orphan.then(|| "the sender's control file does not print this data file".into()));
            Arrival {
                held,
                ..Arrival::new(self.drafts.remove(&file).unwrap_or_else(|| self.shared.store.blobs.draft()), attributes)
            }
        };
        let arrivals = tickets.into_iter().map(arrival).collect();
        accept(&self.shared.store, arrivals).await
    }

    async fn acknowledge(&mut self, _durable: Receipt) -> Result<(), Stop> {
        self.send(&[ACCEPT]).await
    }

    async fn send(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        match timeout(self.shared.settings.idle_timeout.duration(), self.wire.get_mut().write_all(bytes)).await {
            Ok(sent) => sent.map_err(|error| Stop::Broken(error.to_string())),
            Err(_) => Err(Stop::Broken("the sender does not read its answers".into())),
        }
    }

    async fn refuse(mut self, reason: &str) {
        refused(SOURCE, self.peer, reason);
        self.drafts.clear();
        let stream = self.wire.get_mut();
        let farewell = async {
            stream.write_all(&refusal(reason)).await?;
            stream.shutdown().await?;
            // Closing over unread bytes resets the connection, and the sender would not see why.
            tokio::io::copy(&mut stream.take(1 << 20), &mut tokio::io::sink()).await
        };
        _ = timeout(Duration::from_secs(1), farewell).await;
    }
}
