//! Just enough HTTP to ask for a page, and to take a webhook's calls.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use super::Port;
use super::wait::PATIENCE;

/// The status and the body.
pub fn get(server: SocketAddr, path: &str) -> (u16, String) {
    let (mut stream, mut answer) = (TcpStream::connect(server).unwrap(), String::new());
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(format!("GET {path} HTTP/1.0\r\nHost: {server}\r\n\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut answer).unwrap();
    let (head, body) = answer.split_once("\r\n\r\n").unwrap();
    (head.split(' ').nth(1).unwrap().parse().unwrap(), body.to_owned())
}

/// Keeps each call's headers, in lower case, and its JSON.
pub struct Hook(Port, Arc<Mutex<Vec<(String, Value)>>>);

impl Hook {
    /// Refuses connections until it is switched on.
    pub fn off() -> Self {
        Self(Port::reserve(), Arc::default())
    }

    pub fn switch_on(&self) {
        let (listener, calls) = (self.0.listen(), self.1.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().map_while(Result::ok).map(BufReader::new) {
                let lines = stream.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
                let head = lines.collect::<Vec<_>>().join("\n").to_lowercase();
                let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
                let body = serde_json::from_reader(stream.by_ref().take(length.unwrap())).unwrap();
                calls.lock().unwrap().push((head, body));
                _ = stream.get_mut().write_all(b"HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n");
            }
        });
    }

    pub fn url(&self) -> String {
        format!("http://{}/events", self.0.address())
    }

    pub fn calls(&self) -> Vec<(String, Value)> {
        self.1.lock().unwrap().clone()
    }
}
