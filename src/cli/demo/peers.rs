//! The demo's stand-ins for a printer and a mail server. Each saves what it gets, and says so.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use futures_util::StreamExt;
use mail_parser::MessageParser;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc::UnboundedSender;
use tokio_util::codec::FramedRead;

use crate::model::error::{Context, Result};
use crate::model::units::{Size, counted};
use crate::protocol::lpd::{ACCEPT, Event, Limits, Session};

struct Tray {
    folder: PathBuf,
    count: AtomicU32,
    arrivals: UnboundedSender<String>,
}

impl Tray {
    fn save(&self, kind: &str, extension: &str, bytes: &[u8], what: &str) -> Result<()> {
        let path = self.folder.join(format!("{kind}-{}.{extension}", self.count.fetch_add(1, Ordering::Relaxed)));
        std::fs::write(&path, bytes)?;
        Ok(self.arrivals.send(format!("{what:<39} {}", path.display()))?)
    }
}

/// Returns the ports of the printer and of the mail server.
pub async fn start(folder: &Path, arrivals: UnboundedSender<String>) -> Result<(u16, u16)> {
    std::fs::create_dir_all(folder)?;
    let tray = || Arc::new(Tray { folder: folder.to_owned(), count: 1.into(), arrivals: arrivals.clone() });
    Ok((listen(tray(), printer).await?, listen(tray(), mail_server).await?))
}

async fn listen<F: Future<Output = Result<()>> + Send + 'static>(
    tray: Arc<Tray>,
    serve: fn(TcpStream, Arc<Tray>) -> F,
) -> Result<u16> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let port = listener.local_addr()?.port();
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(serve(stream, tray.clone()));
        }
    });
    Ok(port)
}

async fn printer(stream: TcpStream, tray: Arc<Tray>) -> Result<()> {
    let mut wire = FramedRead::new(
        stream,
        Session::new(Limits { job: Size(64 << 20), control: Size(64 << 10), line: 1024 }, None),
    );
    let mut data = Vec::new();
    while let Some(event) = wire.next().await.transpose()? {
        if let Event::Data(_, bytes) = event {
            data.extend_from_slice(&bytes);
            continue;
        }
        if let Event::Complete(_) = event {
            let pages = counted(data.split(|&byte| byte == 0x0c).count(), "page");
            tray.save("printed", "txt", &std::mem::take(&mut data), &format!("The ASH printer got {pages} by LPR:"))?;
        }
        wire.get_mut().write_all(&[ACCEPT]).await?;
    }
    Ok(())
}

async fn mail_server(stream: TcpStream, tray: Arc<Tray>) -> Result<()> {
    let mut stream = BufReader::new(stream);
    let mut line = String::new();
    let mut reply = "220 demo";
    loop {
        stream.write_all(format!("{reply}\r\n").as_bytes()).await?;
        line.clear();
        if stream.read_line(&mut line).await? == 0 {
            return Ok(());
        }
        if reply.starts_with("354") {
            while !line.ends_with("\r\n.\r\n") && stream.read_line(&mut line).await? > 0 {}
            let message = MessageParser::default().parse(&line).context("not a message")?;
            let to = message.to().and_then(|to| to.first()?.address()).unwrap_or_default();
            let attachment = message.attachment(0).context("no attachment")?;
            match to.split_once("@fax.") {
                Some((number, _)) => {
                    tray.save("faxed", "tif", attachment.contents(), &format!("+{number} got a fax, by a gateway:"))?
                }
                None => tray.save("mailed", "pdf", attachment.contents(), &format!("{to} got a PDF by email:"))?,
            }
        }
        reply = if line == "DATA\r\n" { "354 go on" } else { "250 ok" };
    }
}
