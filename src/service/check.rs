//! All that can be wrong with the settings and the rules before anything has started.

use crate::blobs;
use crate::config::{HostPrinter, Settings};
use crate::model::error::{Kind, Result};
use crate::pipeline::capture::Dialler;
use crate::pipeline::deliver::{Transports, Webhook};
use crate::rules::Rules;
use crate::web::WebServer;

pub struct Checked {
    pub rules: Rules,
    pub(super) transports: Transports,
    pub(super) printers: Vec<(HostPrinter, Dialler)>,
    pub(super) webhooks: Vec<Webhook>,
    pub(super) web: Option<WebServer>,
}

/// Whatever fails here, such as a file that cannot be read, is a mistake in the settings.
pub fn check(settings: &Settings) -> Result<Checked> {
    prepare(settings).map_err(|error| error.with_kind(Kind::Invalid))
}

fn prepare(settings: &Settings) -> Result<Checked> {
    blobs::check_settings(&settings.archive)?;
    let with_dialler = |printer: &HostPrinter| Ok((printer.clone(), Dialler::new(printer)?));
    Ok(Checked {
        rules: settings.rules()?,
        transports: Transports::new(settings)?,
        printers: settings.host_printer.iter().map(with_dialler).collect::<Result<_>>()?,
        web: settings.web.as_ref().map(|web| WebServer::new(settings, web)).transpose()?,
        webhooks: settings.webhook.iter().map(Webhook::new).collect::<Result<_>>()?,
    })
}
