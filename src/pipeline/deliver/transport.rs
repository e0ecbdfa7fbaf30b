//! The kinds of destination.

use super::{Attempt, Failure, Mailer, Wanted, Wire, exec, fax, folder, ipp, lpr, socket};
use crate::config::{Fax, Settings};
use crate::model::error::Result;
use crate::rules::Address;

/// What the settings give to send with.
pub struct Transports {
    pub(super) mailer: Option<Mailer>,
    fax: Option<Fax>,
}

impl Transports {
    pub fn new(settings: &Settings) -> Result<Self> {
        settings.fax.as_ref().map(Fax::password).transpose()?;
        Ok(Self {
            mailer: settings.smtp.as_ref().map(|smtp| Mailer::new(smtp, settings.web_url().cloned())).transpose()?,
            fax: settings.fax.clone(),
        })
    }

    pub(super) fn mailer(&self) -> Result<&Mailer, Failure> {
        self.mailer.as_ref().ok_or_else(|| Failure::Later("the settings have no [smtp] section".into()))
    }

    /// Returns the words with which the remote end took it, if it has any.
    pub(super) async fn send(&self, attempt: &Attempt) -> Result<String, Failure> {
        let destination = &attempt.destination;
        let wire = |host, port: &u16| Wire { host, port: *port, timeout: destination.timeout };
        match &destination.address {
            Address::Lpd { host, port, queue } => {
                let (reserved_port, data_first) = (destination.reserved_port, destination.options.lpr.data_first);
                lpr::Printer { wire: wire(host, port), queue, reserved_port, data_first }.print(attempt).await
            }
            Address::Socket { host, port } => socket::print(attempt, wire(host, port)).await,
            Address::Ipp(url) => ipp::print(attempt, url).await,
            Address::Mail(to) => self.mailer()?.send(attempt, to).await,
            Address::Fax(number) => match &self.fax {
                Some(settings) => fax::send(attempt, settings, self, number).await,
                None => Err(Failure::Later("the settings have no [fax] section".into())),
            },
            Address::Folder(path) => {
                folder::write(path.clone(), attempt.printout(Wanted::default()).await?).await.map(|()| String::new())
            }
            Address::Program(path) => exec::run(attempt, path).await,
        }
    }
}
