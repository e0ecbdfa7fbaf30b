//! The kinds of destination.

use super::{Attempt, Failure, Mailer, Wanted, folder, lpr};
use crate::config::Settings;
use crate::rules::Address;

/// What the settings give to send with.
pub struct Transports {
    pub(super) mailer: Option<Mailer>,
}

impl Transports {
    pub fn new(settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self { mailer: settings.smtp.as_ref().map(Mailer::new).transpose()? })
    }

    fn mailer(&self) -> Result<&Mailer, Failure> {
        self.mailer.as_ref().ok_or_else(|| Failure::Later("the settings have no [smtp] section".into()))
    }

    /// Returns the words with which the remote end took it, if it has any.
    pub(super) async fn send(&self, attempt: &Attempt) -> Result<String, Failure> {
        let destination = &attempt.destination;
        match &destination.address {
            Address::Lpd { host, port, queue } => {
                let (reserved_port, timeout) = (destination.reserved_port, destination.timeout);
                let printer = lpr::Printer { host, port: *port, queue, reserved_port, timeout };
                printer.send(attempt.parcel(Wanted::default()).await?).await.map(|()| String::new())
            }

            Address::Folder(path) => {
                folder::write(path.clone(), attempt.parcel(Wanted::default()).await?).await.map(|()| String::new())
            }

            Address::Mail(to) => self.mailer()?.send(attempt, to).await,
        }
    }
}
