//! Just enough HTTP to ask for a page, and to take a webhook's calls.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use super::Port;
use super::wait::PATIENCE;

pub struct Answer {
    pub status: u16,
    head: String,
    pub bytes: Vec<u8>,
}

impl Answer {
    pub fn header(&self, name: &str) -> &str {
        let headers = self.head.lines().filter_map(|line| line.split_once(':'));
        headers.into_iter().find(|header| header.0.eq_ignore_ascii_case(name)).map_or("", |header| header.1.trim())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    /// Asserts success.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert!(self.status < 300, "{}: {}", self.status, self.text());
        if self.status == 204 { Value::Null } else { serde_json::from_slice(&self.bytes).unwrap() }
    }

    /// A request or an answer, whose length is stated.
    pub fn read(stream: impl Read) -> Self {
        let mut stream = BufReader::new(stream);
        let lines: Vec<_> = stream.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let status = lines[0].split(' ').nth(1).unwrap().parse().unwrap_or(0);
        let mut message = Self { status, head: lines.join("\n"), bytes: Vec::new() };
        stream.take(message.header("content-length").parse().unwrap_or(0)).read_to_end(&mut message.bytes).unwrap();
        message
    }

    pub fn first_line(&self) -> &str {
        self.head.lines().next().unwrap()
    }
}

/// A caller of one server, and the headers that it always sends.
#[derive(Clone)]
pub struct Client(pub SocketAddr, String);

impl Client {
    pub fn of(server: SocketAddr) -> Self {
        Self(server, String::new())
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        Self(self.0, format!("{}{name}: {value}\r\n", self.1))
    }

    /// `line` is a method and a path.
    pub fn send(&self, line: &str, body: impl AsRef<[u8]>) -> Answer {
        let stream = TcpStream::connect(self.0).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        self.send_on(stream, line, body.as_ref())
    }

    pub fn send_on(&self, mut stream: impl Read + Write, line: &str, body: &[u8]) -> Answer {
        let head = format!("{line} HTTP/1.1\r\nHost: {}\r\n{}Content-Length: {}\r\n\r\n", self.0, self.1, body.len());
        _ = stream.write_all(&[head.as_bytes(), body].concat());
        Answer::read(stream)
    }

    /// `line` is a method and a path below `/api/v1`, in which blanks need no escaping.
    pub fn api(&self, line: &str, body: &Value) -> Answer {
        let (method, path) = line.split_once(' ').unwrap();
        let path = path.replace(' ', "%20").replace('"', "%22");
        self.send(&format!("{method} /api/v1{path}"), if body.is_null() { String::new() } else { body.to_string() })
    }

    pub fn get(&self, path: &str) -> Answer {
        self.api(&format!("GET {path}"), &Value::Null)
    }

    /// Gives an order on `jobs`, `deliveries`, `bundles` or `unaddressed`, and asserts that it is taken.
    #[track_caller]
    pub fn order(&self, list: &str, order: Value) -> Value {
        self.api(&format!("POST /{list}/orders"), &order).json()
    }

    #[track_caller]
    pub fn items(&self, path: &str) -> Vec<Value> {
        self.get(path).json()["items"].as_array().unwrap().clone()
    }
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
