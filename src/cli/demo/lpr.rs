//! The demo's stand-in for a host that sends a report by LPR.

use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::protocol::lpd::{ACCEPT, Outgoing};

pub async fn send(lpd: SocketAddr, report: &[u8]) -> Result<()> {
    let mut attributes = Attributes::default();
    attributes.set("name", "TELLER");
    attributes.set("user", "BATCH");
    let job = Outgoing {
        host: "demo",
        number: 1,
        attributes: &attributes,
        copies: 1,
        filter: 'l',
        banner: false,
        lines: &[],
    };
    let control = job.control_file();
    let steps = [
        b"\x02reports\n".to_vec(),
        format!("\x02{} {}\n", control.len(), job.file_name("cf")).into_bytes(),
        format!("{control}\0").into_bytes(),
        format!("\x03{} {}\n", report.len(), job.file_name("df")).into_bytes(),
        [report, &[0][..]].concat(),
    ];
    let mut stream = TcpStream::connect(lpd).await?;
    for step in steps {
        stream.write_all(&step).await?;
        ensure!(stream.read_u8().await? == ACCEPT, "the report was not taken");
    }
    Ok(())
}
