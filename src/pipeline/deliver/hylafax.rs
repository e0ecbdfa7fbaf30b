//! The client's end of HylaFAX's protocol.
//!
//! An attempt is one job there, which may dial once, so that retries, holds and failover work as for any destination.
//! The job's number is noted before it is submitted: after a restart that job is followed, and no second one is made.

use std::io;
use std::time::Duration;

use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio_util::codec::FramedRead;

use super::{Attempt, Failure, Payload, Wire};
use crate::protocol::fax::{JobState, Replies, Reply};

const FIRST_LOOK: Duration = Duration::from_millis(250);
const LONGEST_BETWEEN_LOOKS: Duration = Duration::from_secs(10);
/// Days, hours and minutes that a job may wait for a modem.
const LIFETIME: &str = "000300";

pub struct Server<'a> {
    pub wire: Wire<'a>,
    pub user: &'a str,
    pub password: Option<String>,
}

struct Session<'a> {
    wire: Wire<'a>,
    stream: FramedRead<TcpStream, Replies>,
}

impl Server<'_> {
    /// `pages` is awaited only if a job has to be made.
    pub async fn fax(
        &self,
        attempt: &Attempt,
        number: &str,
        pages: impl Future<Output = Result<Payload, Failure>>,
    ) -> Result<String, Failure> {
        let tag = format!("spoolgate-{}-{}", attempt.store.installation(), attempt.delivery.id);
        let noted = attempt.progress().await?.and_then(|note| note.parse().ok());
        let job = match self.resume(noted, &tag).await? {
            Some(job) => job,
            None => self.submit(attempt, number, &tag, pages.await?).await?,
        };
        attempt.can_resume.cancel();
        tracing::info!(fax_job = job, "the fax server has it");
        let result = self.follow(attempt, job).await?;
        if result.is_err() {
            attempt.set_progress(String::new()).await?;
        }
        result.map_err(|reply| Failure::Later(format!("HylaFAX job {job}: {reply}")))
    }

    /// The job of an earlier attempt, if the server still has it. Its numbers wrap around, hence the tag.
    async fn resume(&self, noted: Option<u64>, tag: &str) -> Result<Option<u64>, Failure> {
        let Some(job) = noted else { return Ok(None) };
        let mut session = self.sign_in().await?;
        if session.say(&format!("JOB {job}")).await?.code >= 500
            || !session.ask("JPARM JOBINFO").await?.text.contains(tag)
        {
            return Ok(None);
        }
        if session.state().await? == JobState::Suspended {
            session.ask("JSUBM").await?;
        }
        Ok(Some(job))
    }

    async fn submit(&self, attempt: &Attempt, number: &str, tag: &str, payload: Payload) -> Result<u64, Failure> {
        let mut session = self.sign_in().await?;
        let file = session.store(payload).await?;
        let made = session.ask("JNEW").await?;
        let job = made.job().ok_or_else(|| session.unexpected("JNEW", &made))?;
        let options = &attempt.destination.options;
        let height = options.paper.map_or(297.0, |paper| paper.size().1.min(1008.0) / 72.0 * 25.4);
        let parameters = [
            format!("FROMUSER \"{}\"", self.user),
            format!("DIALSTRING \"{number}\""),
            format!("JOBINFO \"{tag}\""),
            format!("LASTTIME {LIFETIME}"),
            "MAXDIALS 1".into(),
            "MAXTRIES 1".into(),
            "NOTIFY none".into(),
            format!("VRES {}", options.fax.resolution.lines_per_inch()),
            "PAGEWIDTH 209".into(),
            format!("PAGELENGTH {height:.0}"),
            format!("DOCUMENT {file}"),
        ];
        for parameter in parameters {
            session.ask(&format!("JPARM {parameter}")).await?;
        }
        attempt.set_progress(job.to_string()).await?;
        session.ask("JSUBM").await?;
        session.leave().await;
        Ok(job)
    }

    /// The job's result, in the server's words. The outer failure leaves it unknown.
    async fn follow(&self, attempt: &Attempt, job: u64) -> Result<Result<String, String>, Failure> {
        let (mut wait, mut misses) = (FIRST_LOOK, 0);
        loop {
            tokio::time::sleep(wait).await;
            wait = LONGEST_BETWEEN_LOOKS.min(wait.mul_f32(1.5));
            // For a moment as a job ends, the server says that it is gone.
            match self.look(attempt, job).await {
                Ok(Some(result)) => return Ok(result),
                Ok(None) => misses = 0,
                Err(_) if misses < 2 => misses += 1,
                Err(failure) => return Err(failure),
            }
        }
    }

    async fn look(&self, attempt: &Attempt, job: u64) -> Result<Option<Result<String, String>>, Failure> {
        // A session keeps what it has read of a job, and misses a change within the same second.
        let mut session = self.sign_in().await?;
        session.ask(&format!("JOB {job}")).await?;
        // Asked first, so that a call which begins between the questions is not taken for one that has ended.
        let has_dialled = session.ask("JPARM TOTDIALS").await?.text.parse().is_ok_and(|dials: u32| dials > 0);
        let (state, reply) = (session.state().await?, session.ask("JPARM STATUS").await?.text);
        let kill = format!("JKILL {job}");
        let result = match state {
            JobState::Done => Some(Ok(format!("HylaFAX job {job} was sent {reply}"))),
            JobState::Failed => Some(Err(if reply.is_empty() { "it failed".into() } else { reply })),
            JobState::Active => None,
            _ if has_dialled && !reply.is_empty() => session.ask(&kill).await.map(|_| Some(Err(reply)))?,
            _ if attempt.is_called_off().await? => session.ask(&kill).await.map(|_| Some(Err("called off".into())))?,
            _ => None,
        };
        session.leave().await;
        Ok(result)
    }

    async fn sign_in(&self) -> Result<Session<'_>, Failure> {
        let mut session =
            Session { wire: self.wire, stream: FramedRead::new(self.wire.connect(false).await?, Replies) };
        session.expect("the greeting").await?;
        if session.ask(&format!("USER {}", self.user)).await?.code == 331 {
            let lack = || Failure::Later("the fax server wants a password, and [fax] has no password_file".into());
            let password = self.password.as_ref().and_then(|text| text.lines().next()).ok_or_else(lack)?;
            session.ask(&format!("PASS {password}")).await?;
        }
        Ok(session)
    }
}

/// A command without its operands, one of which is the password.
fn verb(command: &str) -> &str {
    command.split(' ').next().unwrap_or_default()
}

impl Session<'_> {
    async fn reply(&mut self, to: &str) -> Result<Reply, Failure> {
        let reply = async { self.stream.next().await.unwrap_or_else(|| Err(io::Error::other("the server hung up"))) };
        self.wire.step(to, reply).await
    }

    fn unexpected(&self, to: &str, reply: &Reply) -> Failure {
        self.wire.failure(to, &io::Error::other(reply.to_string()))
    }

    async fn expect(&mut self, to: &str) -> Result<Reply, Failure> {
        let reply = self.reply(to).await?;
        if reply.code < 400 { Ok(reply) } else { Err(self.unexpected(to, &reply)) }
    }

    async fn say(&mut self, command: &str) -> Result<Reply, Failure> {
        self.wire.step(verb(command), self.stream.get_mut().write_all(format!("{command}\r\n").as_bytes())).await?;
        self.reply(verb(command)).await
    }

    /// Like `say`, but a refusal is a failure.
    async fn ask(&mut self, command: &str) -> Result<Reply, Failure> {
        let reply = self.say(command).await?;
        if reply.code < 400 { Ok(reply) } else { Err(self.unexpected(verb(command), &reply)) }
    }

    async fn state(&mut self) -> Result<JobState, Failure> {
        let reply = self.ask("JPARM STATE").await?;
        reply.state().ok_or_else(|| self.unexpected("JPARM STATE", &reply))
    }

    /// Returns the server's name for the file.
    async fn store(&mut self, mut payload: Payload) -> Result<String, Failure> {
        const SENDING: &str = "sending the pages";
        self.ask("TYPE I").await?;
        self.ask("FORM TIFF").await?;
        let server = self.wire.step(SENDING, async { self.stream.get_ref().peer_addr() }).await?.ip();
        let passive = self.ask(if server.is_ipv4() { "PASV" } else { "EPSV" }).await?;
        let port = passive.port().ok_or_else(|| self.unexpected("PASV", &passive))?;
        let mut data = self.wire.step(SENDING, TcpStream::connect((server, port))).await?;
        let opened = self.ask("STOT").await?;
        let file = opened.file().ok_or_else(|| self.unexpected("STOT", &opened))?.to_owned();
        while let chunk = payload.chunk().await?
            && !chunk.is_empty()
        {
            self.wire.step(SENDING, data.write_all(&chunk)).await?;
        }
        drop(data);
        self.expect(SENDING).await.map(|_| file)
    }

    async fn leave(mut self) {
        _ = self.stream.get_mut().write_all(b"QUIT\r\n").await;
    }
}
