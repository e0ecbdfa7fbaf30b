//! The raw socket listener (port 9100 style): one connection is one job.
//!
//! There is no acknowledgement but the way the connection ends. It is closed in good order only once the job is
//! durable, and reset otherwise, even by a crash.

use std::collections::HashSet;
use std::net::IpAddr;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use regex::bytes::Regex;
use socket2::SockRef;
use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use super::listener::{Gate, refused};
use super::{Arrival, accept};
use crate::config::{Networks, Socket};
use crate::model::attributes::Attributes;
use crate::model::codepage::guess_name;
use crate::model::error::{Result, ensure};
use crate::store::Store;
use crate::system::shutdown::Shutdown;

const SOURCE: &str = "socket";
const PJL: &[u8] = b"\x1b%-12345X";
const PJL_HEADER: usize = 4096;
static USER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#"(?i-u)@PJL +SET +USERNAME *= *"?([^"\r\n]*)["\r\n]"#).expect("a valid pattern"));

pub fn start(listeners: Vec<TcpListener>, settings: &Socket, proxies: &Networks, store: &Store, shutdown: &Shutdown) {
    let gate = Gate {
        source: SOURCE,
        allow: settings.allow.clone(),
        proxies: proxies.clone(),
        max_connections: settings.max_connections,
        refusal: None,
    };
    let shared = Arc::new((settings.clone(), store.clone(), shutdown.clone()));
    gate.open(listeners, shutdown, move |stream, peer| {
        let shared = shared.clone();
        async move {
            let (settings, store, shutdown) = &*shared;
            if let Err(error) = receive(stream, peer, settings, store, shutdown).await {
                refused(SOURCE, peer, &error.to_string());
            }
        }
    });
}

async fn receive(
    mut stream: TcpStream,
    peer: IpAddr,
    settings: &Socket,
    store: &Store,
    shutdown: &Shutdown,
) -> Result<()> {
    SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
    let mut draft = store.blobs.draft();
    let mut length = 0;
    let mut head = Vec::new();
    let mut chunk = Vec::new();
    let mut users = HashSet::new();
    let broken_by = loop {
        chunk.clear();
        chunk.reserve(length.clamp(1024, 256 << 10));
        let stop = if length == 0 { &shutdown.draining } else { &shutdown.halting };
        match stop.run_until_cancelled(timeout(settings.idle_timeout.duration(), stream.read_buf(&mut chunk))).await {
            Some(Ok(Ok(0))) => break None,
            Some(Ok(Ok(read))) => length += read,
            Some(Ok(Err(error))) => break Some(error.to_string()),
            Some(Err(_)) => break Some(format!("the sender was silent for idle_timeout, {}", settings.idle_timeout)),
            None => break Some("the service stopped".into()),
        }
        ensure!(
            length as u64 <= settings.max_job_size.0,
            TooLarge,
            "the job is larger than max_job_size, {}",
            settings.max_job_size
        );
        head.extend(chunk.iter().take(PJL_HEADER - head.len()));
        if head.starts_with(PJL) && users.len() < 2 {
            users.extend(USER.captures_iter(&chunk).map(|found| found[1].to_vec()));
        }
        draft.append(&chunk).await?;
    };
    if length > 0 {
        let mut attributes = pjl_attributes(&head);
        attributes.set("queue", &settings.queue);
        attributes.set("source", SOURCE);
        attributes.set("address", peer);
        let several = (users.len() > 1).then(|| "the connection carried the PJL jobs of several users".to_owned());
        let held = broken_by.as_ref().map(|cause| format!("incomplete: {cause}")).or(several);
        accept(store, vec![Arrival { held, ..Arrival::new(draft, attributes) }]).await?;
    }
    if broken_by.is_none() {
        SockRef::from(&stream).set_linger(None)?;
    }
    Ok(())
}

/// All that such a sender says of its job is in the PJL that drivers put first.
fn pjl_attributes(head: &[u8]) -> Attributes {
    static SETTING: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?i-u)@PJL +(?:JOB|SET) +(\w+) *= *(?:"([^"\n]*)"|(\S+))"#).expect("a valid pattern")
    });
    let mut attributes = Attributes::default();
    for found in SETTING.captures_iter(head).filter(|_| head.starts_with(PJL)) {
        let value = guess_name(found.get(2).or(found.get(3)).map_or(&[], |value| value.as_bytes()));
        match guess_name(&found[1]).to_lowercase().as_str() {
            "name" | "jobname" => attributes.set("name", value),
            "username" => attributes.set("user", value),
            other => attributes.set(&format!("option.{other}"), value),
        }
    }
    attributes
}
