//! `ipp:` and `ipps:` destinations: one Print-Job request (RFC 8011) for each delivery.

use std::collections::BTreeMap;
use std::io::Cursor;

use futures_util::stream;
use ipp::parser::IppParser;
use ipp::prelude::*;
use ipp::value::IppName;
use tokio::sync::watch;
use tokio::time::timeout;
use url::Url;

use super::{Attempt, Failure, Payload, Wanted};
use crate::model::error::{Error, Result, errors_of_kind};
use crate::render::{Options, Output, Paper, Sides};
use crate::system::http;

errors_of_kind!(Internal: ipp::parser::IppParseError);

const LONGEST_ANSWER: usize = 64 << 10;

pub async fn print(attempt: &Attempt, url: &Url) -> Result<String, Failure> {
    let (payload, destination) = (attempt.printout(Wanted::default()).await?, &attempt.destination);
    let request = request(url, &payload, &destination.options).map_err(|error| Failure::Hold(error.to_string()))?;
    let failed = |cause: String| Failure::Later(format!("{}: {cause}", url.authority()));

    let (length, (moved, mut movement)) = (request.len() as u64 + payload.length, watch::channel(()));
    let chunks = stream::try_unfold((Some(request), payload, moved.clone()), async |(request, mut payload, moved)| {
        moved.send_replace(());
        let chunk = match request {
            Some(request) => request,
            None => payload.chunk().await?,
        };
        Ok::<_, Error>((!chunk.is_empty()).then_some((chunk, (None, payload, moved))))
    });
    let client = http::printer_client(destination.ca_file.as_deref())?.build().map_err(http::cause).map_err(failed)?;
    let post = client.post(url.as_str().replacen("ipp", "http", 1)).header("content-type", "application/ipp");
    let exchange = async {
        let answer = post.header("content-length", length).body(reqwest::Body::wrap_stream(chunks)).send().await;
        match answer.map_err(http::cause)? {
            answer if answer.status().is_success() => http::body(answer, LONGEST_ANSWER).await.map_err(http::cause),
            answer => Err(format!("the printer answered {}", answer.status())),
        }
    };
    let stall = async { while timeout(destination.timeout.duration(), movement.changed()).await.is_ok() {} };
    tokio::select! {
        answer = exchange => verdict(answer.map_err(failed)?),
        () = stall => Err(failed(format!("no answer in {}", destination.timeout))),
    }
}

fn request(url: &Url, payload: &Payload, options: &Options) -> Result<Vec<u8>> {
    let mut request = IppRequestResponse::new(IppVersion::v1_1(), Operation::PrintJob, None)?;
    let mut add = |group, name: &str, value| {
        request.attributes_mut().add(group, IppAttribute::with_name(name, value)?);
        Ok::<_, Error>(())
    };
    let name = |text: &str| IppValue::NameWithoutLanguage(IppName::new_truncated(text));
    let user = Some(payload.attributes.get("user")).filter(|user| !user.is_empty()).unwrap_or("spoolgate");
    let format = if payload.output == Output::Text { "text/plain" } else { payload.output.media_type() };
    let (operation, job) = (DelimiterTag::OperationAttributes, DelimiterTag::JobAttributes);
    add(operation, "printer-uri", IppValue::new_uri(url.as_str())?)?;
    add(operation, "requesting-user-name", name(user))?;
    add(operation, "job-name", name(payload.title()))?;
    add(operation, "document-format", IppValue::new_mime_media_type(format)?)?;
    if payload.copies > 1 {
        add(job, "copies", IppValue::Integer(payload.copies.try_into()?))?;
    }
    if let Some(sides) = options.sides {
        let keyword = match sides {
            Sides::Simplex => "one-sided",
            Sides::Duplex => "two-sided-long-edge",
            Sides::Tumble => "two-sided-short-edge",
        };
        add(job, "sides", IppValue::new_keyword(keyword)?)?;
    }
    let media = options.media.as_deref().or(options.paper.map(|paper| match paper {
        Paper::A4 => "iso_a4_210x297mm",
        Paper::A3 => "iso_a3_297x420mm",
        Paper::Letter => "na_letter_8.5x11in",
        Paper::Legal => "na_legal_8.5x14in",
    }));
    // A request has media or media-col, never both, and only the second can name a tray (PWG 5100.7).
    match (media, &options.tray) {
        (None, None) => {}
        (Some(media), None) => add(job, "media", IppValue::new_keyword(media)?)?,
        (_, Some(tray)) => {
            let mut members = vec![("media-source", IppValue::new_keyword(tray.ipp())?)];
            match media.map(|media| (media, size_of(media))) {
                Some((_, Some((x, y)))) => {
                    let size = [("x-dimension", IppValue::Integer(x)), ("y-dimension", IppValue::Integer(y))];
                    members.push(("media-size", collection(size)));
                }
                Some((media, None)) => members.push(("media-size-name", IppValue::new_keyword(media)?)),
                None => {}
            }
            add(job, "media-col", collection(members))?;
        }
    }
    Ok(request.to_bytes().into())
}

fn collection<'a>(members: impl IntoIterator<Item = (&'a str, IppValue)>) -> IppValue {
    let named = members.into_iter().map(|(name, value)| (IppName::new_truncated(name), value));
    IppValue::Collection(BTreeMap::from_iter(named))
}

/// The size at the end of a name such as `iso_a4_210x297mm`, in hundredths of a millimetre.
fn size_of(media: &str) -> Option<(i32, i32)> {
    let size = media.rsplit('_').next()?;
    let (size, unit) = size.strip_suffix("mm").zip(Some(100.0)).or(size.strip_suffix("in").zip(Some(2540.0)))?;
    let length = |text: &str| Some((text.parse::<f64>().ok()? * unit).round() as i32);
    size.split_once('x').and_then(|(x, y)| length(x).zip(length(y)))
}

fn verdict(answer: Vec<u8>) -> Result<String, Failure> {
    let (header, attributes, _) = IppParser::new(Cursor::new(answer))
        .parse_parts()
        .map_err(|error| Failure::Later(format!("the answer is not IPP: {error}")))?;
    let value = |group, name: &str| Some(attributes.first_of(group)?.get(name)?.value().to_string());
    let code = header.operation_or_status;
    let mut reply = vec![match value(DelimiterTag::JobAttributes, "job-id") {
        Some(job) if code < 0x100 => format!("it is the printer's job {job}"),
        _ => format!("{} (0x{code:04X})", header.status_code()),
    }];
    reply.extend(value(DelimiterTag::OperationAttributes, "status-message"));
    let unsupported = attributes.groups_of(DelimiterTag::UnsupportedAttributes).flatten();
    reply.extend(unsupported.map(|one| format!("unsupported: {} = {}", one.name(), one.value())));
    let reply = reply.join("; ");
    match code {
        0..0x100 => Ok(reply),
        // The request is bad or too large, or has a format, an attribute or data that the printer cannot take.
        0x400 | 0x408..=0x411 => Err(Failure::Never(reply)),
        _ => Err(Failure::Later(reply)),
    }
}
