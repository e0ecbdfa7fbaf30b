//! `lpd:` destinations: the client's end of RFC 1179, with one data file for each control file.

use std::io::{self, ErrorKind};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::{Attempt, Failure, Payload, Wanted, Wire};
use crate::protocol::lpd::{ACCEPT, Outgoing};
use crate::render::{Carriage, Output};

/// LPD has no way to refuse for good, so every failure is worth another try.
pub struct Printer<'a> {
    pub wire: Wire<'a>,
    pub queue: &'a str,
    pub reserved_port: bool,
    pub data_first: bool,
}

impl Printer<'_> {
    pub(super) async fn print(&self, attempt: &Attempt) -> Result<String, Failure> {
        let (mut payload, options) = (attempt.printout(Wanted::default()).await?, &attempt.destination.options);
        let lpr = &options.lpr;
        for (name, value) in [("class", &lpr.class), ("name", &lpr.job), ("title", &lpr.title), ("user", &lpr.user)] {
            if let Some(value) = value {
                payload.attributes.set(name, value.line(&attempt.variables)?);
            }
        }
        let is_asa = payload.attributes.get("filter") == "r"
            || payload.output == Output::Text && options.text.carriage == Carriage::Asa;
        let filter = lpr.filter.map_or(if is_asa { 'r' } else { 'l' }, |filter| filter.0);
        let mut lines = Vec::new();
        lines.extend(lpr.indent.map(|indent| format!("I{indent}")));
        lines.extend(lpr.width.map(|width| format!("W{width}")));
        for line in &lpr.extra {
            lines.push(line.0.line(&attempt.variables)?);
        }
        self.send(payload, filter, lpr.banner, &lines).await.map(|()| String::new())
    }

    /// `lines` are added to the control file.
    pub async fn send(
        &self,
        mut payload: Payload,
        filter: char,
        banner: bool,
        lines: &[String],
    ) -> Result<(), Failure> {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let (number, attributes, copies) = (payload.id.0.unsigned_abs(), &payload.attributes, payload.copies);
        let job = Outgoing { host: &host, number, attributes, copies, filter, banner, lines };
        let (control, control_name, data_name) = (job.control_file(), job.file_name("cf"), job.file_name("df"));
        // Many servers take a length of 0 for "until I close", and then never answer. So that file must be the last.
        let data_first = self.data_first && payload.length > 0;

        let mut stream = self.wire.connect(self.reserved_port).await?;
        self.ask(&mut stream, "asking for the queue", &format!("\x02{}\n", self.queue)).await?;
        if data_first {
            self.send_data(&mut stream, &data_name, &mut payload).await?;
        }
        self.ask(&mut stream, "offering the control file", &format!("\x02{} {control_name}\n", control.len())).await?;
        self.ask(&mut stream, "sending the control file", &format!("{control}\0")).await?;
        if data_first { Ok(()) } else { self.send_data(&mut stream, &data_name, &mut payload).await }
    }

    async fn send_data(&self, stream: &mut TcpStream, name: &str, payload: &mut Payload) -> Result<(), Failure> {
        const SENDING: &str = "sending the data";
        self.ask(stream, "offering the data", &format!("\x03{} {name}\n", payload.length)).await?;
        while let chunk = payload.chunk().await?
            && !chunk.is_empty()
        {
            self.wire.step(SENDING, stream.write_all(&chunk)).await?;
        }
        if payload.length == 0 {
            self.wire.step(SENDING, async { stream.write_all(b"\0").await.and(stream.shutdown().await) }).await?;
            _ = self.wire.step(SENDING, stream.read(&mut [0])).await;
            return Ok(());
        }
        self.ask(stream, "ending the data", "\0").await
    }

    async fn ask(&self, stream: &mut TcpStream, what: &str, text: &str) -> Result<(), Failure> {
        self.wire
            .step(what, async {
                stream.write_all(text.as_bytes()).await?;
                match stream.read_u8().await {
                    Ok(ACCEPT) => Ok(()),
                    Ok(code) => {
                        let mut reply = vec![code];
                        _ = timeout(Duration::from_secs(1), stream.take(300).read_to_end(&mut reply)).await;
                        let reply = String::from_utf8_lossy(&reply).replace(char::is_control, " ");
                        Err(io::Error::other(
                            format!("refused with code {code} {}", reply.trim()).trim_end().to_owned(),
                        ))
                    }
                    Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                        Err(io::Error::other("the printer hung up"))
                    }
                    Err(error) => Err(error),
                }
            })
            .await
    }
}
