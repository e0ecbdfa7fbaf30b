//! `fax:` destinations, through the server or the gateway in the settings.

use super::counting::pages_of;
use super::{Attempt, Failure, Payload, Transports, Wanted, hylafax};
use crate::config::{Fax, FaxServer};
use crate::model::error::Error;
use crate::model::page::Page;
use crate::protocol::fax::FaxNumber;
use crate::render::{Extract, Insert, Output, banner};

pub async fn send(
    attempt: &Attempt,
    settings: &Fax,
    transports: &Transports,
    number: &FaxNumber,
) -> Result<String, Failure> {
    let number = settings.dial(number).map_err(Failure::Never)?;
    match settings.url.get_ref() {
        FaxServer::Hylafax { user, host, port } => {
            let wire = super::Wire { host, port: *port, timeout: attempt.destination.timeout };
            let password = settings.password().map_err(Error::from)?;
            let server = hylafax::Server { wire, user, password };
            server.fax(attempt, &number, pages(attempt, settings, &number, Output::Tiff)).await
        }
        FaxServer::Gateway(pattern) => {
            let to = FaxServer::mailbox(pattern, &number);
            let to = to.ok_or_else(|| Failure::Never(format!("{number} makes no address of {pattern}")))?;
            let output = attempt.destination.options.output.filter(|&output| output == Output::Pdf);
            let payload = pages(attempt, settings, &number, output.unwrap_or(Output::Tiff)).await?;
            transports.mailer()?.send_payload(attempt, &to, payload.title().to_owned(), payload).await
        }
    }
}

async fn pages(attempt: &Attempt, settings: &Fax, number: &str, output: Output) -> Result<Payload, Failure> {
    let mut values = attempt.variables.clone();
    let cover = attempt.destination.options.fax.cover.as_ref().unwrap_or(&Insert::BuiltIn(true));
    values["number"] = number.into();
    values["from"] = settings.from.clone().into();
    if attempt.delivery.bundle.is_none() && cover.is_wanted() {
        let format = attempt.delivery.target.format.clone();
        values["pages"] = pages_of(&attempt.store, attempt.job.id, format).await?.into();
    }
    let cover = match cover {
        Insert::BuiltIn(false) => Vec::new(),
        Insert::BuiltIn(true) => banner::fax_cover(&values),
        Insert::Template(template) => Page::printing(&template.fill(&values)?).collect(),
    };
    Ok(attempt.payload(Wanted { output: Some(output), extract: Extract { pages: None, cover } }).await?)
}
