//! One printer session with a host: connect, negotiate, take jobs, and connect again.
//!
//! The host gets a positive response only for bytes that are durable.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{FutureExt, StreamExt};
use jiff::Timestamp;
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::codec::{Decoder, FramedRead};
use tracing::Instrument;

use super::dial::{Dialler, Stream};
use super::transfer::{self, Transfer};
use crate::config::{HostPrinter, Protocol};
use crate::db::sessions::{self, SessionStatus};
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::model::state::SessionState;
use crate::protocol::jobs::{self, Cutter, Jes2, Records};
use crate::protocol::printer::{Event, Kind, Printer, Step};
use crate::protocol::telnet::Telnet;
use crate::protocol::tn3270::Tn3270;
use crate::protocol::tn5250::Tn5250;
use crate::store::Node;
use crate::system::shutdown::Shutdown;

const NEGOTIATION: Duration = Duration::from_secs(30);
const FIRST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// Bytes that nobody waits for an answer to are saved together, up to this many.
const MOST_UNSAVED: usize = 256 << 10;

pub fn start(printers: &[(HostPrinter, Dialler)], node: &Node, shutdown: &Shutdown) {
    let printers: Vec<_> = printers.iter().cloned().map(Arc::new).collect();
    let sessions = printers.iter().flat_map(|printer| printer.0.devices().map(move |device| (printer, device)));
    for (place, (printer, device)) in sessions.enumerate() {
        let url = format!("{}://{}:{}/{device}", printer.0.url().protocol, printer.0.url().host, printer.0.port());
        let span = tracing::info_span!("session", url);

        let status = SessionStatus {
            url,
            state: SessionState::Connecting,
            device: device.clone(),
            application: String::new(),
            reason: None,
            since: Timestamp::now(),
        };
        let (printer, device, node, shutdown) = (printer.clone(), device.clone(), node.clone(), shutdown.clone());
        let (tasks, duty) = (shutdown.tasks.clone(), format!("session {} {}", place + 1, status.url));
        let serving = async move {
            let session = |node| Session {
                printer: printer.clone(),
                asked: device.clone(),
                place,
                status: status.clone(),
                transfer: None,
                node,
                shutdown: shutdown.clone(),
            };
            node.on_duty(&duty, &shutdown.draining, |node| session(node).run()).await;
        };
        tasks.spawn(serving.instrument(span));
    }
}

/// Turns bytes from the host into steps. Hercules has no protocol: its bytes are the data.
struct Wire(Option<(Telnet, Box<dyn Printer>)>);

impl Decoder for Wire {
    type Item = Step;
    type Error = std::io::Error;

    fn decode(&mut self, input: &mut bytes::BytesMut) -> std::io::Result<Option<Step>> {
        let Some((telnet, printer)) = &mut self.0 else {
            let event = (!input.is_empty()).then(|| Event::Data {
                kind: Kind::Stream,
                bytes: input.split().into(),
                ends_chain: false,
            });
            return Ok(event.map(|event| Step { event: Some(event), ..Step::default() }));
        };
        telnet.decode(input)?.map(|item| printer.receive(item).map_err(std::io::Error::other)).transpose()
    }

    fn decode_eof(&mut self, input: &mut bytes::BytesMut) -> std::io::Result<Option<Step>> {
        self.decode(input)
    }
}

/// Why a connection ended.
struct Ending {
    cause: String,
    orderly: bool,
}

fn broken(cause: impl ToString) -> Ending {
    Ending { cause: cause.to_string(), orderly: false }
}

struct Session {
    printer: Arc<(HostPrinter, Dialler)>,
    asked: String,
    place: usize,
    status: SessionStatus,
    transfer: Option<Transfer>,
    node: Node,
    shutdown: Shutdown,
}

impl Session {
    async fn run(mut self) {
        let (draining, mut wait) = (self.shutdown.draining.clone(), FIRST_WAIT);
        transfer::recover_all(&self.node.store).await;
        self.report(SessionState::Connecting, None).await;
        while let Some(dialled) = draining.run_until_cancelled(self.printer.1.dial()).await {
            let (began, mut was_of_use) = (Instant::now(), false);
            let cause = match dialled {
                Ok(stream) => self.serve(stream, &mut was_of_use).await,
                Err(error) => format!("cannot connect: {error}"),
            };
            if draining.is_cancelled() {
                break;
            }
            if was_of_use || self.status.state == SessionState::Connected && began.elapsed() > LONGEST_WAIT {
                wait = FIRST_WAIT;
            }
            self.status.application.clear();
            self.report(SessionState::Retrying, Some(cause.replace(char::is_control, " "))).await;
            // A hundred sessions that lost the same host do not all call it at once.
            draining.run_until_cancelled(sleep(wait.mul_f64(0.5 + fastrand::f64() / 2.0))).await;
            wait = (wait * 2).min(LONGEST_WAIT);
        }
    }

    async fn report(&mut self, state: SessionState, reason: Option<String>) {
        if (state, &reason) != (self.status.state, &self.status.reason) {
            match &reason {
                Some(reason) => tracing::warn!(reason, "{state}"),
                None => tracing::info!(device = self.status.device, "{state}"),
            }
            self.status.since = if state == self.status.state { self.status.since } else { Timestamp::now() };
        }
        self.status.state = state;
        self.status.reason = reason;
        let Self { node: Node { id: node, .. }, place, .. } = *self;
        let status = self.status.clone();
        if let Err(error) = self.node.store.write(async move |tx| sessions::set(&tx, node, place, status).await).await {
            tracing::error!(error = error.to_string(), "cannot record the session's state");
        }
    }

    /// Runs one connection to its end, and returns the cause of that.
    async fn serve(&mut self, stream: Stream, was_of_use: &mut bool) -> String {
        let settings = &self.printer.0;
        let printer: Option<Box<dyn Printer>> = match settings.url().protocol {
            protocol @ (Protocol::Tn3270e | Protocol::Tn3287) => {
                Some(Box::new(Tn3270::new(&self.asked, settings.associate, protocol == Protocol::Tn3270e)))
            }
            Protocol::Tn5250e => Some(Box::new(Tn5250::new(
                &self.asked,
                settings.format.encoding,
                settings.transform.as_deref(),
                &settings.variables,
            ))),
            Protocol::Hercules => None,
        };
        let mut cutter: Box<dyn Cutter> = match printer {
            Some(_) => Box::new(Records::new(settings.rules.clone(), settings.format.clone())),
            None => Box::new(Jes2::new(settings.rules.idle, settings.format.clone())),
        };
        if printer.is_none() {
            self.report(SessionState::Connected, None).await;
        }
        let mut wire = FramedRead::new(stream, Wire(printer.map(|printer| (Telnet::default(), printer))));
        let Err(Ending { cause, orderly }) = self.converse(&mut wire, &mut *cutter, was_of_use).await;

        let mut steps = Vec::new();
        cutter.closed(orderly, &cause, &mut steps);
        // After a failure of the store, the job may be open although the cutter has ended it.
        steps.push(jobs::Step::End { omit: Vec::new(), incomplete: Some(cause.clone()) });
        while let Err(error) = self.apply(&steps).await {
            tracing::error!(error = error.to_string(), "cannot store the session's last job");
            if self.shutdown.draining.run_until_cancelled(sleep(Duration::from_secs(5))).await.is_none() {
                break;
            }
        }
        cause
    }

    async fn converse(
        &mut self,
        wire: &mut FramedRead<Stream, Wire>,
        cutter: &mut dyn Cutter,
        was_of_use: &mut bool,
    ) -> Result<std::convert::Infallible, Ending> {
        let (began, mut last_data) = (Instant::now(), Instant::now());
        loop {
            let mut steps = Vec::new();
            let step =
                self.next(wire, began + NEGOTIATION, cutter.patience().map(|patience| last_data + patience)).await?;
            let Step { event, answer, refusal } = step.unwrap_or_else(|| {
                cutter.silence(&mut steps);
                Step::default()
            });
            if let Some(event) = event {
                match &event {
                    Event::Ready(device) if !device.is_empty() => {
                        self.status.device = device.replace(char::is_control, " ")
                    }
                    Event::Bound(application) => self.status.application = application.replace(char::is_control, " "),
                    Event::Unbound { .. } => self.status.application.clear(),
                    Event::Data { .. } => (last_data, *was_of_use) = (Instant::now(), true),
                    _ => {}
                }
                if matches!(event, Event::Ready(_) | Event::Bound(_) | Event::Unbound { .. })
                    || self.status.state != SessionState::Connected
                {
                    self.report(SessionState::Connected, None).await;
                }
                cutter.event(event, began.elapsed(), &mut steps);
            }
            let stored = async {
                self.apply(&steps).await?;
                let limit = self.printer.0.max_job_size;
                ensure!(
                    self.transfer.as_ref().is_none_or(|open| open.length() <= limit.0),
                    "the job is larger than max_job_size, {limit}"
                );
                let is_due =
                    !answer.is_empty() || self.transfer.as_ref().is_some_and(|open| open.unsaved.len() > MOST_UNSAVED);
                if is_due { self.save().await } else { Ok(()) }
            }
            .await;
            let (stream, reply) = (wire.get_mut(), if stored.is_ok() { &answer } else { &refusal });
            let sent = timeout(NEGOTIATION, async { stream.write_all(reply).await.and(stream.flush().await) }).await;
            stored.map_err(|error| broken(error.to_string()))?;
            sent.map_err(|_| broken("the host does not read its answers"))?.map_err(broken)?;
        }
    }

    /// The host's next step, or `None` if it has been silent until `idle_at`.
    async fn next(
        &mut self,
        wire: &mut FramedRead<Stream, Wire>,
        ready_by: Instant,
        idle_at: Option<Instant>,
    ) -> Result<Option<Step>, Ending> {
        let stop = if self.transfer.is_some() { &self.shutdown.halting } else { &self.shutdown.draining }.clone();
        let connected = self.status.state == SessionState::Connected;
        let read = match (!stop.is_cancelled()).then(|| wire.next().now_or_never()).flatten() {
            Some(read) => read,
            None => {
                self.save().await.map_err(|error| broken(error.to_string()))?;
                let deadline = if connected {
                    idle_at.unwrap_or(Instant::now() + Duration::from_secs(86_400 * 365))
                } else {
                    ready_by
                };
                match stop
                    .run_until_cancelled(timeout_at(deadline, wire.next()))
                    .await
                    .ok_or_else(|| broken("the service stopped"))?
                {
                    Ok(read) => read,
                    Err(_) if connected => return Ok(None),
                    Err(_) => return Err(broken(format!("the host did not start the session{}", words(wire)))),
                }
            }
        };
        let half_a_record = wire.decoder().0.as_ref().is_some_and(|(telnet, _)| !telnet.unfinished().is_empty());
        match read {
            Some(Err(error)) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                Err(broken(format!("the host closed the connection without ending TLS{}", words(wire))))
            }
            Some(step) => step.map(Some).map_err(broken),
            None => {
                Err(Ending { cause: format!("the host closed the connection{}", words(wire)), orderly: !half_a_record })
            }
        }
    }

    async fn save(&mut self) -> Result<()> {
        let Some(transfer) = &mut self.transfer else { return Ok(()) };
        transfer.save(&self.node).await
    }

    async fn apply(&mut self, steps: &[jobs::Step]) -> Result<()> {
        for step in steps {
            match (step, &mut self.transfer) {
                (jobs::Step::Begin(format), _) => {
                    self.transfer = Some(Transfer::new(self.attributes(), (**format).clone()))
                }
                (jobs::Step::Append(bytes), Some(transfer)) => transfer.unsaved.extend_from_slice(bytes),
                (jobs::Step::Describe(job), Some(transfer)) => {
                    job.iter().for_each(|(name, value)| transfer.attributes.set(name, value))
                }
                (jobs::Step::End { omit, incomplete }, Some(transfer)) => {
                    let held = incomplete.as_ref().map(|cause| format!("incomplete: {cause}"));
                    transfer.complete(&self.node.store, omit, held).await?;
                    self.transfer = None;
                }
                (jobs::Step::Discard, Some(transfer)) => {
                    transfer.discard(&self.node.store).await?;
                    self.transfer = None;
                }
                (_, None) => {}
            }
        }
        Ok(())
    }

    fn attributes(&self) -> Attributes {
        let (settings, SessionStatus { device, application, .. }) = (&self.printer.0, &self.status);
        let (mut job, source) = (Attributes::default(), settings.url().protocol.to_string());
        job.set(
            "queue",
            settings
                .queue
                .as_deref()
                .unwrap_or(if device.is_empty() { &source } else { device })
                .replace("{device}", device),
        );
        for (name, value) in [
            ("source", &source),
            ("host", &settings.url().host),
            ("name", device),
            ("device", device),
            ("application", application),
        ] {
            job.set(name, value);
        }
        job
    }
}

/// What a host said in plain text, as older ones do to refuse a printer.
fn words(wire: &FramedRead<Stream, Wire>) -> String {
    let said = wire.decoder().0.as_ref().map(|(telnet, _)| telnet.unfinished().trim_ascii()).unwrap_or_default();
    let is_text = !said.is_empty() && said.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    if is_text { format!(", saying: {}", String::from_utf8_lossy(&said[..said.len().min(300)])) } else { String::new() }
}
