//! The mail server: a few connections that are used again, at a pace, and one transaction on one of them.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use lettre::Address;
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, CertificateStore, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt, Rset};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};
use lettre::transport::smtp::response::Response;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::sign_in::SignIn;
use crate::config::{Security, Smtp};
use crate::model::error::{Context, Error, Result, errors_of_kind, failure};
use crate::model::units::Period;
use crate::pipeline::deliver::Failure;
use crate::system::http;
use crate::system::lock;

errors_of_kind!(Unavailable: lettre::transport::smtp::Error);

type SmtpError = lettre::transport::smtp::Error;

/// Short enough that no firewall has forgotten the connection.
const IDLE_TIME: Duration = Duration::from_secs(5);
/// The server is closing the connection, whatever it was asked.
const CLOSING: u16 = 421;

pub struct Server {
    settings: Smtp,
    tls: Option<TlsParameters>,
    sign_in: Option<SignIn>,
    connections: Semaphore,
    idle: Arc<Idle>,
    /// When the rate lets the next message go.
    next: tokio::sync::Mutex<Instant>,
}

/// What the server made of one message.
pub struct Answer {
    /// The words with which it took the message, unless it refused every address.
    pub taken: Option<String>,
    pub refused: Vec<Refusal>,
}

pub struct Refusal {
    pub address: Address,
    pub for_good: bool,
    pub reply: String,
}

impl Refusal {
    pub fn reason(&self) -> String {
        format!("of {}, {}", self.address, self.reply)
    }
}

impl Server {
    pub fn new(settings: &Smtp) -> Result<Self> {
        let tls = || {
            let mut builder = TlsParameters::builder(settings.server.host.clone());
            if let Some(file) = &settings.ca_file {
                builder = builder.certificate_store(CertificateStore::None);
                for certificate in http::certificates(file)? {
                    builder = builder.add_root_certificate(Certificate::from_der(certificate.to_vec())?);
                }
            }
            builder.build().context("cannot set up TLS for the mail server")
        };
        Ok(Self {
            settings: settings.clone(),
            tls: (settings.server.security != Security::Plain).then(tls).transpose()?,
            sign_in: SignIn::new(settings)?,
            connections: Semaphore::new(settings.connections.get().into()),
            idle: Arc::default(),
            next: Instant::now().into(),
        })
    }

    /// Offers `data`, which is ready for the wire, to each of `to`. The time spent waiting for a turn is not limited.
    pub async fn submit(&self, from: &Address, to: &[Address], data: &str, limit: Period) -> Result<Answer, Failure> {
        let _connection = self.connections.acquire().await;
        if let Some(rate) = self.settings.rate {
            let mut next = self.next.lock().await;
            sleep_until(*next).await;
            *next = Instant::now() + rate.gap();
        }
        let late = |_| Failure::Later(format!("the mail server did not take the message in {limit}"));
        timeout(limit.duration(), self.transact(from, to, data)).await.map_err(late)?
    }

    async fn transact(&self, from: &Address, to: &[Address], data: &str) -> Result<Answer, Failure> {
        let is_ascii = |address: &Address| str::is_ascii(address.as_ref());
        let international = !(data.is_ascii() && to.iter().all(is_ascii));
        let (mut connection, refused) = loop {
            let (mut connection, used) = match self.idle.take() {
                Some(connection) => (connection, true),
                None => (self.connect().await.map_err(|error| Failure::Later(error.to_string()))?, false),
            };
            if international && !connection.server_info().supports_feature(Extension::SmtpUtfEight) {
                return Err(Failure::Never("an address is not ASCII, and the mail server lacks SMTPUTF8".into()));
            }
            match envelope(&mut connection, from, to, international).await {
                Ok(refused) => break (connection, refused),
                // The server has hung up, or wants no more on this connection. Nothing has been sent yet.
                Err(_) if used => {}
                Err(error) => return Err(failure(&error)),
            }
        };
        if refused.len() == to.len() {
            if connection.command(Rset).await.is_ok() {
                self.idle.keep(connection);
            }
            return Ok(Answer { taken: None, refused });
        }
        // One write: were the closing dot sent alone, it would wait for a delayed ACK, 40 ms for each message.
        let reply = connection.command(data).await.map_err(|error| failure(&error))?;
        self.idle.keep(connection);
        Ok(Answer { taken: Some(spoken(&reply)), refused })
    }

    /// Gets as far as a message would before it names its sender.
    pub async fn greet(&self) -> Result<()> {
        self.connect().await?.abort().await;
        Ok(())
    }

    /// Whatever goes wrong here is no fault of the message, so it is never final.
    async fn connect(&self) -> Result<AsyncSmtpConnection> {
        let open = || async {
            let (server, name) = (&self.settings.server, ClientId::default());
            let (place, wrapped) = ((server.host.as_str(), server.port), server.security == Security::Tls);
            let wrapper = self.tls.clone().filter(|_| wrapped);
            let opening = AsyncSmtpConnection::connect_tokio1(place, None, &name, wrapper, None);
            let mut connection = opening.await.map_err(in_words)?;
            if let Some(tls) = self.tls.clone().filter(|_| !wrapped) {
                connection.starttls(tls, &name).await.map_err(in_words)?;
            }
            Ok(connection)
        };
        match &self.sign_in {
            Some(sign_in) => sign_in.connect(open).await,
            None => open().await,
        }
    }
}

/// Everything before the message's text. Returns the addresses that were refused.
async fn envelope(
    connection: &mut AsyncSmtpConnection,
    from: &Address,
    to: &[Address],
    international: bool,
) -> Result<Vec<Refusal>, SmtpError> {
    let parameters = match international {
        true => vec![MailParameter::SmtpUtfEight, MailParameter::Body(MailBodyParameter::EightBitMime)],
        false => Vec::new(),
    };
    connection.command(Mail::new(Some(from.clone()), parameters)).await?;
    let mut refused = Vec::new();
    for address in to {
        match connection.command(Rcpt::new(address.clone(), Vec::new())).await {
            Ok(_) => {}
            Err(error) if error.status().is_some_and(|code| u16::from(code) != CLOSING) => {
                refused.push(Refusal {
                    address: address.clone(),
                    for_good: error.is_permanent(),
                    reply: reply(&error),
                });
            }
            Err(error) => return Err(error),
        }
    }
    if refused.len() < to.len() {
        connection.command(Data).await?;
    }
    Ok(refused)
}

fn spoken(reply: &Response) -> String {
    format!("{} {}", reply.code(), reply.message().collect::<Vec<_>>().join(" "))
}

fn reply(error: &SmtpError) -> String {
    match (error.status(), std::error::Error::source(error)) {
        (Some(code), Some(reply)) => format!("the mail server said: {code} {reply}"),
        (None, Some(cause)) => format!("mail server: {cause}"),
        (_, None) => format!("mail server: {error}"),
    }
}

pub(super) fn in_words(error: SmtpError) -> Error {
    failure!(Unavailable, "{}", reply(&error))
}

fn failure(error: &SmtpError) -> Failure {
    if error.is_permanent() { Failure::Never(reply(error)) } else { Failure::Later(reply(error)) }
}

/// Connections between messages, each with the time at which it is closed.
#[derive(Default)]
struct Idle(Mutex<Vec<(AsyncSmtpConnection, Instant)>>);

impl Idle {
    fn lock(&self) -> MutexGuard<'_, Vec<(AsyncSmtpConnection, Instant)>> {
        lock(&self.0)
    }

    fn take(&self) -> Option<AsyncSmtpConnection> {
        self.lock().pop().map(|(connection, _)| connection)
    }

    fn keep(self: &Arc<Self>, connection: AsyncSmtpConnection) {
        self.lock().push((connection, Instant::now() + IDLE_TIME));
        let idle = self.clone();
        tokio::spawn(async move {
            sleep(IDLE_TIME).await;
            let unused: Vec<_> = idle.lock().extract_if(.., |(_, end)| *end <= Instant::now()).collect();
            for (mut connection, _) in unused {
                _ = timeout(IDLE_TIME, connection.abort()).await;
            }
        });
    }
}
