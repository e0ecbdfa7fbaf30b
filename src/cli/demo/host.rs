//! The demo's stand-in for a host: CICS, printing one job on a TN3270E printer.

use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::FramedRead;

use crate::model::error::{Context, Result, ensure};
use crate::protocol::telnet::{self, DO, Item, Telnet};

const TN3270E: u8 = 40;

pub struct Host(FramedRead<TcpStream, Telnet>);

impl Host {
    /// Waits for the printer, and agrees to whatever it asks.
    pub async fn accept(listener: TcpListener) -> Result<Self> {
        let mut host = Self(FramedRead::new(listener.accept().await?.0, Telnet::default()));
        host.ask(&[0xff, DO, TN3270E]).await?;
        let device = host.ask(&telnet::subnegotiation(&[&[TN3270E, 8, 2]])).await?;
        let functions = host.ask(&telnet::subnegotiation(&[&[TN3270E, 2, 4], &device[3..]])).await?;
        host.0.get_mut().write_all(&telnet::subnegotiation(&[&[TN3270E, 3, 4], &functions[3..]])).await?;
        Ok(host)
    }

    async fn ask(&mut self, bytes: &[u8]) -> Result<Vec<u8>> {
        self.0.get_mut().write_all(bytes).await?;
        Ok(match self.0.next().await.context("the printer hung up")?? {
            Item::Record(answer) | Item::Subnegotiation(answer) => answer,
            _ => Vec::new(),
        })
    }

    /// Sends SCS a record at a time, waiting for each response, and ends the job.
    pub async fn print(&mut self, scs: &[u8]) -> Result<()> {
        for (sequence, record) in (1..).zip(scs.chunks(256)) {
            let answer = self.ask(&telnet::record(&[&[1, 0, 2, 0, sequence], record].concat())).await?;
            ensure!(answer.starts_with(&[2, 0, 0]), "the printer refused a record");
        }
        Ok(self.0.get_mut().write_all(&telnet::record(&[8, 0, 0, 0, 0])).await?)
    }
}
