//! One message, as it goes on the wire. Values reach a header only as one line of text, and never as an address.

use std::io::Read;
use std::time::{SystemTime, UNIX_EPOCH};

use lettre::address::Envelope;
use lettre::message::header::{ContentTransferEncoding, ContentType, HeaderName, HeaderValue};
use lettre::message::{self, Body, Mailbox, MultiPart, SinglePart};
use lettre::{Address, Message};
use serde_json::json;
use url::Url;

use super::attachment::Attachment;
use super::parts::Part;
use crate::model::error::{Context, Result, errors_of_kind};
use crate::pipeline::deliver::{Attempt, Failure};
use crate::render::Attach;

errors_of_kind!(Internal: lettre::error::Error, lettre::message::header::ContentTypeErr);

/// In characters. Even without a blank to fold at, it stays within SMTP's longest line.
const MAX_SUBJECT: usize = 250;

#[derive(Clone)]
pub struct Draft {
    from: Mailbox,
    to: Address,
    cc: Vec<Mailbox>,
    reply_to: Option<Mailbox>,
    id: String,
    date: SystemTime,
    subject: String,
    body: String,
}

/// The address with its domain as DNS spells it, which every server takes.
pub fn in_ascii(address: &Address) -> Address {
    let domain =
        Some(address.domain()).filter(|domain| !domain.is_ascii()).and_then(|name| url::Host::parse(name).ok());
    domain.and_then(|domain| Address::new(address.user(), domain.to_string()).ok()).unwrap_or_else(|| address.clone())
}

fn subject_line(text: &str) -> String {
    text.chars().take(MAX_SUBJECT).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

impl Draft {
    /// With no text, and to nobody else.
    pub fn bare(attempt: &Attempt, from: &Mailbox, to: &Address, subject: &str) -> Self {
        let domain = in_ascii(&from.email).domain().to_owned();
        Self {
            from: from.clone(),
            to: in_ascii(to),
            cc: Vec::new(),
            reply_to: None,
            id: format!("{}.{}@{domain}", attempt.delivery.id, attempt.store.installation()),
            date: UNIX_EPOCH + attempt.delivery.created.as_duration().unsigned_abs(),
            subject: subject_line(subject),
            body: String::new(),
        }
    }

    /// As the options say. `web` is where the web application is.
    pub fn new(
        attempt: &Attempt,
        from: &Mailbox,
        to: &Address,
        web: Option<&Url>,
        part: &Part,
    ) -> Result<Self, Failure> {
        let (options, mut values) = (&attempt.destination.options.mail, attempt.variables.clone());
        let link = web
            .zip(attempt.delivery.bundle)
            .map(|(web, bundle)| format!("{}/bundles/{bundle}", web.as_str().trim_end_matches('/')));
        (values["part"], values["parts"]) = (json!(part.number), json!(part.of));
        if let Some(link) = &link {
            values["link"] = json!(link);
        }
        let notice = match (options.attach, link) {
            (Some(Attach::Link), None) if web.is_none() => {
                return Err(Failure::Hold("a notice with a link needs url in the [web] settings".into()));
            }
            (Some(Attach::Link), None) => return Err(Failure::Hold("only a bundle has a link, not a job".into())),
            (attach, link) => link.filter(|_| attach == Some(Attach::Link)),
        };
        let title = values["title"].as_str().unwrap_or_default();
        let subject = options.subject.as_ref().map_or_else(|| Ok(title.to_owned()), |subject| subject.line(&values))?;
        let mut draft = Self::bare(attempt, from, to, &subject);
        draft.body = match (&options.body, &notice) {
            (Some(body), _) => body.fill(&values)?,
            (None, Some(_)) => format!("{title} is ready."),
            (None, None) => format!("{title} is attached."),
        };
        draft.body.retain(|c| !c.is_control() || matches!(c, '\n' | '\t'));
        if let Some(link) = notice.filter(|link| !draft.body.contains(link)) {
            draft.body += &format!("\n\n{link}");
        }
        if let Some(pages) = &part.pages {
            // Named for its pages: readers' programs drop a second message with the same id, whatever it holds.
            draft.id = format!("p{}-{}.{}", pages.start + 1, pages.end, draft.id);
            if !options.subject.as_ref().is_some_and(|subject| subject.names().contains("part")) {
                draft.subject += &format!(" (part {} of {})", part.number, part.of);
            }
        }
        Ok(Self {
            cc: options.cc.iter().map(|cc| cc.0.clone()).collect(),
            reply_to: options.reply_to.clone().map(|to| to.0),
            ..draft
        })
    }

    /// The bytes that the message would have with these attachments, which are not read.
    pub fn size(&self, attachments: &[Attachment]) -> Result<u64> {
        let empty =
            attachments.iter().map(|full| Attachment::new(full.name.clone(), full.media_type, 0, std::io::empty()));
        let encoded = attachments.iter().map(|attachment| encoded_size(attachment.length));
        Ok(self.clone().finish(empty.collect())?.len() as u64 + encoded.sum::<u64>())
    }

    /// What follows DATA, with leading dots doubled and the closing one. This blocks.
    pub fn finish(self, attachments: Vec<Attachment>) -> Result<String> {
        let spelled = |mailbox: Mailbox| Mailbox::new(mailbox.name, in_ascii(&mailbox.email));
        let mut builder = Message::builder()
            .envelope(Envelope::new(None, vec![self.to.clone()])?)
            .from(spelled(self.from))
            .to(self.to.into())
            .subject(self.subject)
            .message_id(Some(format!("<{}>", self.id)))
            .date(self.date)
            // RFC 3834: no out-of-office replies.
            .raw_header(HeaderValue::new(HeaderName::new_from_ascii_str("Auto-Submitted"), "auto-generated".into()));
        builder = self.cc.into_iter().map(spelled).fold(builder, |builder, cc| builder.cc(cc));
        builder = self.reply_to.into_iter().map(spelled).fold(builder, |builder, to| builder.reply_to(to));
        let text = Some(self.body).filter(|body| !body.is_empty()).map(|body| SinglePart::plain(body + "\n"));
        let files = attachments.into_iter().map(encoded).collect::<Result<Vec<_>>>()?;
        let message = match text {
            Some(text) if files.is_empty() => builder.singlepart(text)?,
            _ => builder
                .multipart(text.into_iter().chain(files).fold(MultiPart::mixed().build(), MultiPart::singlepart))?,
        };
        let formatted = String::from_utf8(message.formatted())?;
        drop(message);
        let mut data = formatted.replace("\r\n.", "\r\n..");
        data.reserve_exact(5);
        data.push_str(if data.ends_with("\r\n") { ".\r\n" } else { "\r\n.\r\n" });
        Ok(data)
    }
}

/// Base64, in lines of 76.
fn encoded_size(length: u64) -> u64 {
    let characters = length.div_ceil(3) * 4;
    characters + characters.div_ceil(76) * 2
}

fn encoded(mut attachment: Attachment) -> Result<SinglePart> {
    let mut bytes = Vec::with_capacity(attachment.length as usize);
    attachment.bytes.read_to_end(&mut bytes)?;
    // Any other encoding lets mail servers change line ends.
    let body = Body::new_with_encoding(bytes, ContentTransferEncoding::Base64)
        .ok()
        .context("the attachment cannot be encoded")?;
    Ok(message::Attachment::new(attachment.name).body(body, ContentType::parse(attachment.media_type)?))
}
