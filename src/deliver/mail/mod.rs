//! `mailto:` destinations: one message with one attachment, through the server in the settings.

use std::io::Read;
use std::time::UNIX_EPOCH;

use anyhow::{Context, Result};
use lettre::message::header::ContentType;
use lettre::message::{Attachment, Body, Mailbox, MultiPart, SinglePart, header};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::{Address, AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use tokio::sync::Semaphore;

use super::{Attempt, Failure, Parcel, Wanted};
use crate::config::{Security, Smtp};
use crate::units::Size;

const MAX_CONNECTIONS: usize = 16;

pub struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
    max_size: Size,
    pub(super) connections: Semaphore,
    /// In kilobytes. A message is built in memory, so the attachments under way together stay within the size limit.
    memory: Semaphore,
}

fn kilobytes(bytes: u64) -> u32 {
    u32::try_from(bytes >> 10).unwrap_or(u32::MAX)
}

impl Mailer {
    pub fn new(settings: &Smtp) -> Result<Self> {
        let server = &settings.server;
        let parameters = || -> Result<TlsParameters> {
            let mut builder = TlsParameters::builder(server.host.clone());
            if let Some(file) = &settings.ca_file {
                let pem = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
                builder = builder.add_root_certificate(
                    Certificate::from_pem(&pem).with_context(|| format!("{} is no certificate", file.display()))?,
                );
            }
            Ok(builder.build()?)
        };
        let tls = match server.security {
            Security::Plain => Tls::None,
            Security::StartTls => Tls::Required(parameters()?),
            Security::Tls => Tls::Wrapper(parameters()?),
        };
        let mut builder =
            AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(&server.host).port(server.port).tls(tls);
        if let Some((user, password)) = settings.sign_in()? {
            builder = builder.credentials(Credentials::new(user, password));
        }
        Ok(Self {
            transport: builder.build(),
            from: settings.from.clone(),
            max_size: settings.max_attachment_size,
            connections: Semaphore::new(MAX_CONNECTIONS),
            memory: Semaphore::new(kilobytes(settings.max_attachment_size.0) as usize),
        })
    }

    /// Mails all of a delivery. Returns the server's words.
    pub(super) async fn send(&self, attempt: &Attempt, to: &Address) -> Result<String, Failure> {
        let parcel = attempt.parcel(Wanted::default()).await?;
        self.send_parcel(attempt, to, parcel.title().to_owned(), parcel).await
    }

    /// Mails one parcel as it is, in one message to one address, as a gateway needs it. Returns the server's words.
    pub(super) async fn send_parcel(
        &self,
        attempt: &Attempt,
        to: &Address,
        subject: String,
        parcel: Parcel,
    ) -> Result<String, Failure> {
        let (installation, timeout) = (attempt.store.installation(), attempt.destination.timeout);
        if parcel.length > self.max_size.0 {
            return Err(Failure::Never(format!(
                "the attachment has {} bytes, more than max_attachment_size, {}",
                parcel.length, self.max_size
            )));
        }
        let _memory = self.memory.acquire_many(kilobytes(parcel.length)).await;
        let id = format!("<{}.{installation}@{}>", parcel.id, self.from.email.domain());
        let (from, to) = (self.from.clone(), to.clone());
        let built = tokio::task::spawn_blocking(move || {
            message(from, to, id, subject, parcel).map(|message| (message.envelope().clone(), message.formatted()))
        });
        let (envelope, bytes) = built.await.map_err(anyhow::Error::from)??;

        match tokio::time::timeout(timeout.duration(), self.transport.send_raw(&envelope, &bytes)).await {
            Ok(Ok(reply)) => Ok(format!("{} {}", reply.code(), reply.first_line().unwrap_or_default())),
            Ok(Err(error)) => {
                let words = match (error.status(), std::error::Error::source(&error)) {
                    (Some(code), Some(words)) => format!("the mail server said: {code} {words}"),
                    _ => format!("mail server: {error}"),
                };
                Err(if error.is_permanent() { Failure::Never(words) } else { Failure::Later(words) })
            }
            Err(_) => Err(Failure::Later(format!("the mail server did not take the message in {timeout}"))),
        }
    }
}

fn message(from: Mailbox, to: Address, id: String, subject: String, mut parcel: Parcel) -> Result<Message> {
    let mut bytes = Vec::with_capacity(parcel.length as usize);
    parcel.bytes.read_to_end(&mut bytes)?;
    // Any other encoding lets mail servers change line ends.
    let body = Body::new_with_encoding(bytes, header::ContentTransferEncoding::Base64)
        .ok()
        .context("the attachment cannot be encoded")?;
    let attachment = Attachment::new(parcel.file_name()).body(body, ContentType::parse(parcel.output.media_type())?);
    let text = SinglePart::plain(format!("{} is attached.\n", parcel.title()));
    let builder = Message::builder()
        .from(from)
        .to(to.into())
        .subject(subject)
        .message_id(Some(id))
        .date(UNIX_EPOCH + parcel.created.as_duration().unsigned_abs());
    Ok(builder.multipart(MultiPart::mixed().singlepart(text).singlepart(attachment))?)
}
