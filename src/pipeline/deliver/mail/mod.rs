//! `mailto:` destinations, through the server in the settings.
//!
//! A delivery is one message, or several if it is too large. Each address fares on its own: one that is refused stops
//! no other, and none gets again what the server has taken for it.

mod attachment;
mod message;
mod parts;
mod server;
mod sign_in;

use std::ops::Range;

use lettre::Address;
use lettre::message::Mailbox;
use tokio::sync::Semaphore;
use url::Url;

use super::counting::pages_of;
use super::{Attempt, Failure, Payload};
use crate::config::Smtp;
use crate::model::error::{Error, Result};
use crate::model::units::Size;
use attachment::{Attachment, attachments};
use message::{Draft, in_ascii};
use parts::{MAX_PARTS, Part, Progress};
use server::{Answer, Refusal, Server};

/// How often a delivery waits for a copy that the server puts off. With the usual retry rule this outlasts greylisting,
/// yet a full mailbox in `bcc` does not hold a queue for days.
const PATIENCE_WITH_COPIES: u32 = 8;
/// Kept free in each part, since an encrypted file's size differs a little from one rendering to the next.
const SLACK: u64 = 512;

pub struct Mailer {
    server: Server,
    from: Mailbox,
    web: Option<Url>,
    max_size: Size,
    /// Deliveries under way: enough that the next are rendered while the connections are busy.
    pub(super) connections: Semaphore,
    /// In kilobytes. A message is built in memory, so those under way together stay within the size limit.
    memory: Semaphore,
}

fn kilobytes(bytes: u64) -> u32 {
    u32::try_from(bytes >> 10).unwrap_or(u32::MAX)
}

impl Mailer {
    /// `web` is where links lead.
    pub fn new(settings: &Smtp, web: Option<Url>) -> Result<Self> {
        Ok(Self {
            server: Server::new(settings)?,
            from: settings.from.clone(),
            web,
            max_size: settings.max_size,
            connections: Semaphore::new(usize::from(settings.connections.get()) + 13),
            memory: Semaphore::new(kilobytes(settings.max_size.0) as usize),
        })
    }

    /// Tries the connection, its TLS and the sign-in, and sends nothing.
    pub async fn greet(&self) -> Result<()> {
        self.server.greet().await
    }

    /// Mails a delivery as its options say. Returns the server's reply.
    pub(super) async fn send(&self, attempt: &Attempt, to: &Address) -> Result<String, Failure> {
        let (mut progress, mut rendered) = match Progress::load(attempt).await? {
            Some(progress) => (progress, None),
            None => self.plan(attempt, to).await?,
        };
        let (options, parts) = (&attempt.destination.options.mail, progress.parts());
        let mut everybody = vec![in_ascii(to)];
        for copy in options.cc.iter().chain(&options.bcc).map(|copy| in_ascii(&copy.0.email)) {
            if !everybody.contains(&copy) {
                everybody.push(copy);
            }
        }
        let (mut reply, mut refused) = (None, Vec::new());
        for part in &parts {
            let is_due = |address: &&Address| progress.taken(address) + 1 == part.number;
            let due: Vec<Address> = everybody.iter().filter(is_due).cloned().collect();
            if due.is_empty() {
                continue;
            }
            let attached = match rendered.take() {
                Some(whole) => whole,
                None => attachments(attempt, part).await?,
            };
            let draft = Draft::new(attempt, &self.from, to, self.web.as_ref(), part)?;
            let answer = self.submit(attempt, draft, attached, &due).await.map_err(|failure| of(part, failure))?;
            let is_refused = |address: &&Address| answer.refused.iter().any(|refusal| refusal.address == **address);
            due.iter().filter(|address| !is_refused(address)).for_each(|address| progress.take(address, part));
            refused.extend(answer.refused);
            if let Some(taken) = answer.taken {
                reply = Some(if part.of > 1 { format!("part {} of {}: {taken}", part.number, part.of) } else { taken });
                if part.number < part.of || !refused.is_empty() {
                    progress.save(attempt).await?;
                }
            }
        }
        conclude(attempt, &everybody[0], progress, reply, &refused).await
    }

    /// Mails one payload as it is, in one message to one address, as a gateway needs it. Returns the server's reply.
    pub(super) async fn send_payload(
        &self,
        attempt: &Attempt,
        to: &Address,
        subject: String,
        payload: Payload,
    ) -> Result<String, Failure> {
        let (draft, attachments) = (Draft::bare(attempt, &self.from, to, &subject), vec![payload.into()]);
        let size = draft.size(&attachments)?;
        if size > self.max_size.0 {
            return Err(too_large("the message", size, self.max_size));
        }
        let Answer { taken, refused } = self.submit(attempt, draft, attachments, &[in_ascii(to)]).await?;
        match refused.first() {
            Some(refusal) if refusal.for_good => Err(Failure::Never(refusal.reason())),
            Some(refusal) => Err(Failure::Later(refusal.reason())),
            None => Ok(taken.unwrap_or_default()),
        }
    }

    /// Decides on the parts. If the delivery fits in one, that comes rendered.
    async fn plan(&self, attempt: &Attempt, to: &Address) -> Result<(Progress, Option<Vec<Attachment>>), Failure> {
        let own = attempt.destination.options.mail.max_size;
        let limit = own.filter(|own| own.0 < self.max_size.0).unwrap_or(self.max_size);
        let measure = async |part: Part| {
            let draft = Draft::new(attempt, &self.from, to, self.web.as_ref(), &part)?;
            let attached = attachments(attempt, &part).await?;
            Ok::<_, Failure>((draft.size(&attached)?, attached))
        };
        let (size, whole) = measure(Part::WHOLE).await?;
        if size <= limit.0 {
            return Ok((Progress::new(attempt, Vec::new()), Some(whole)));
        }
        let starts = match attempt.delivery.bundle {
            Some(bundle) => attachment::edges(attempt, bundle).await?,
            None => vec![pages_of(&attempt.store, attempt.job.id, attempt.delivery.target.format.clone()).await?],
        };
        let pages = starts.last().copied().unwrap_or(0);
        if pages < 2 {
            return Err(too_large("the message, which cannot go in parts,", size, limit));
        }
        // Pages differ, and each part has its own fonts, so the pieces aim a tenth lower.
        let cut =
            |pages: &Range<u64>, size: u64| parts::cut(pages, (size + size / 10).div_ceil(limit.0.max(1)), &starts);
        let (mut fitting, mut left) = (Vec::new(), cut(&(0..pages), size));
        left.reverse();
        while let Some(pages) = left.pop() {
            if fitting.len() + left.len() >= MAX_PARTS {
                return Err(Failure::Never(format!("it needs more than {MAX_PARTS} parts of max_size, {limit}")));
            }
            let size = measure(Part { number: MAX_PARTS, of: MAX_PARTS, pages: Some(pages.clone()) }).await?.0 + SLACK;
            match pages.end - pages.start {
                _ if size <= limit.0 => fitting.push(pages),
                1 => return Err(too_large(&format!("a message with only page {}", pages.end), size, limit)),
                _ => left.extend(cut(&pages, size).into_iter().rev()),
            }
        }
        Ok((Progress::new(attempt, fitting), None))
    }

    async fn submit(
        &self,
        attempt: &Attempt,
        draft: Draft,
        attachments: Vec<Attachment>,
        to: &[Address],
    ) -> Result<Answer, Failure> {
        let bytes: u64 = attachments.iter().map(|attachment| attachment.length).sum();
        let _memory = self.memory.acquire_many(kilobytes(bytes.min(self.max_size.0))).await;
        let data = tokio::task::spawn_blocking(|| draft.finish(attachments)).await.map_err(Error::from)??;
        self.server.submit(&in_ascii(&self.from.email), to, &data, attempt.destination.timeout).await
    }
}

/// A delivery fares as its own address does, except that it waits a while for a copy that was put off.
async fn conclude(
    attempt: &Attempt,
    to: &Address,
    mut progress: Progress,
    reply: Option<String>,
    refused: &[Refusal],
) -> Result<String, Failure> {
    let account = refused.iter().map(Refusal::reason).chain(reply.map(|reply| match refused {
        [] => reply,
        _ => format!("of the others: {reply}"),
    }));
    let account = account.collect::<Vec<_>>().join("; ");
    let own = refused.iter().find(|refusal| refusal.address == *to);
    if own.is_some_and(|refusal| !refusal.for_good) {
        return Err(Failure::Later(account));
    }
    let has_retries = attempt.destination.retry.wait(attempt.delivery.failures + 1).is_some();
    if refused.iter().any(|refusal| !refusal.for_good) && progress.put_off < PATIENCE_WITH_COPIES && has_retries {
        progress.put_off += 1;
        progress.save(attempt).await?;
        return Err(Failure::Later(account));
    }
    if own.is_some() {
        return Err(Failure::Never(account));
    }
    refused.iter().for_each(|refusal| tracing::warn!(reason = refusal.reason(), "a copy was not sent"));
    Ok(account)
}

fn too_large(what: &str, size: u64, limit: Size) -> Failure {
    Failure::Never(format!("{what} has {size} bytes, more than max_size, {limit}"))
}

/// Names the part that failed.
fn of(part: &Part, mut failure: Failure) -> Failure {
    if let (2.., Failure::Later(reason) | Failure::Never(reason)) = (part.of, &mut failure) {
        reason.insert_str(0, &format!("part {} of {}: ", part.number, part.of));
    }
    failure
}
