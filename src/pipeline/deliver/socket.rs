//! `socket:` destinations: a job is all the bytes of one connection.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::timeout;

use super::{Attempt, Failure, Payload, Wanted, Wire};

/// Some printers never hang up. One that has not reset the connection by then has the job.
const FAREWELL: Duration = Duration::from_secs(30);
const SENDING: &str = "sending the data";

pub async fn print(attempt: &Attempt, wire: Wire<'_>) -> Result<String, Failure> {
    let payload = attempt.printout(Wanted::default()).await?;
    attempt.copy_by_copy(payload, Wanted::default(), |payload| send(wire, payload)).await
}

async fn send(wire: Wire<'_>, mut payload: Payload) -> Result<String, Failure> {
    let (mut answers, mut stream) = wire.connect(false).await?.into_split();
    // A printer that reports its status stops reading if nobody listens.
    let listening = async {
        let mut ignored = [0; 4096];
        while answers.read(&mut ignored).await.map_err(|error| wire.failure(SENDING, &error))? > 0 {}
        Ok(())
    };
    let sending = async {
        while let chunk = payload.chunk().await?
            && !chunk.is_empty()
        {
            wire.step(SENDING, stream.write_all(&chunk)).await?;
        }
        wire.step(SENDING, stream.shutdown()).await
    };
    tokio::pin!(listening);
    tokio::select! {
        biased;
        ended = &mut listening => {
            ended?;
            return Err(wire.failure(SENDING, &std::io::Error::other("the printer hung up")));
        }
        sent = sending => sent?,
    }
    timeout(FAREWELL.min(wire.timeout.duration()), listening).await.unwrap_or(Ok(())).map(|()| String::new())
}
