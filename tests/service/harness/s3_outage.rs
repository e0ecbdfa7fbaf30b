//! An object store whose reads can be made to fail or hang, while it goes on taking writes.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

use super::peers::s3;
use super::{Port, Site};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Reads {
    #[default]
    Pass,
    Fail,
    /// They wait until something else is chosen.
    Hang,
}

#[derive(Default)]
struct Switch {
    reads: Mutex<Reads>,
    changed: Condvar,
}

/// MinIO behind a relay that looks at each request, so connections that are open already have the trouble too.
pub struct UnsteadyStore {
    _server: s3::Server,
    port: Port,
    switch: Arc<Switch>,
}

impl UnsteadyStore {
    pub fn start() -> Self {
        let server = s3::Server::start();
        let address = server.address();
        let store = Self { _server: server, port: Port::reserve(), switch: Arc::default() };
        let listener = store.port.listen();
        let switch = store.switch.clone();
        thread::spawn(move || {
            for client in listener.incoming().map_while(Result::ok) {
                let switch = switch.clone();
                thread::spawn(move || relay(&client, &TcpStream::connect(address)?, &switch));
            }
        });
        store
    }

    /// A site that keeps its files here.
    pub fn site(&self, rules: &str) -> Site {
        s3::reach(Site::on_disk(rules), self.port.address()).with_settings("objects = 's3://cold/site'")
    }

    pub fn let_reads(&self, reads: Reads) {
        *self.switch.reads.lock().unwrap() = reads;
        self.switch.changed.notify_all();
    }
}

fn relay(mut client: &TcpStream, mut server: &TcpStream, switch: &Switch) -> io::Result<()> {
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    thread::scope(|scope| {
        scope.spawn(move || {
            _ = io::copy(&mut server, &mut client);
            _ = client.shutdown(Shutdown::Both);
        });
        _ = pass_requests(client, server, switch);
        server.shutdown(Shutdown::Both)
    })
}

fn pass_requests(mut client: &TcpStream, mut server: &TcpStream, switch: &Switch) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    while let length @ 1.. = client.read(&mut buffer)? {
        let bytes = &buffer[..length];
        if bytes.starts_with(b"GET ") || bytes.starts_with(b"HEAD ") {
            let reads = switch.changed.wait_while(switch.reads.lock().unwrap(), |reads| *reads == Reads::Hang).unwrap();
            if *reads == Reads::Fail {
                break;
            }
        }
        server.write_all(bytes)?;
    }
    Ok(())
}

/// Pages that start with `first_line`. There are too many to ride inside their commit, so they are read from S3.
pub fn large_job(first_line: &str) -> String {
    let page = format!("{first_line}\n{}", "a line of a job that is kept in the object store\n".repeat(50));
    vec![page; LARGE_JOB_PAGES].join("\x0c")
}

pub const LARGE_JOB_PAGES: usize = 40;
