//! A relay in front of any server, which gives each connection the trouble that is chosen for it.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::thread::{sleep, spawn};
use std::time::Duration;

use super::Port;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Trouble {
    None,
    Refusal,
    /// It passes nothing on for this long, and then hangs up.
    Stall(Duration),
    /// It passes a few bytes at a time.
    Trickle,
    /// It hangs up once so many bytes have gone to the server.
    CutAfter(usize),
    /// The server gets all, and its answer to what ends like this is lost.
    LostAnswer(&'static [u8]),
}

pub struct Relay(Port);

fn pass(mut from: &TcpStream, mut to: &TcpStream, trouble: Trouble) -> std::io::Result<()> {
    let (mut buffer, mut passed) = (vec![0; if trouble == Trouble::Trickle { 700 } else { 1 << 16 }], 0);
    while let length @ 1.. = from.read(&mut buffer)? {
        let bytes = &buffer[..length];
        match trouble {
            Trouble::Trickle => sleep(Duration::from_millis(1)),
            Trouble::CutAfter(most) if passed + length > most => return to.write_all(&bytes[..most - passed]),
            Trouble::LostAnswer(end) if passed + length > 400 && bytes.ends_with(end) => {
                _ = from.shutdown(Shutdown::Both)
            }
            _ => {}
        }
        to.write_all(bytes)?;
        passed += length;
    }
    Ok(())
}

impl Relay {
    pub fn to(server: SocketAddr, mut trouble: impl FnMut() -> Trouble + Send + 'static) -> Self {
        let port = Port::reserve();
        let listener = port.listen();
        spawn(move || {
            for client in listener.incoming().map_while(Result::ok) {
                let trouble = trouble();
                spawn(move || match (trouble, TcpStream::connect(server)) {
                    (Trouble::Stall(time), _) => sleep(time),
                    (Trouble::Refusal, _) | (_, Err(_)) => {}
                    (_, Ok(server)) => std::thread::scope(|scope| {
                        [&client, &server].iter().for_each(|stream| _ = stream.set_nodelay(true));
                        scope.spawn(|| {
                            (pass(&server, &client, Trouble::None).is_ok(), client.shutdown(Shutdown::Both).is_ok())
                        });
                        _ = pass(&client, &server, trouble);
                        _ = server.shutdown(Shutdown::Write);
                    }),
                });
            }
        });
        Self(port)
    }

    pub fn address(&self) -> SocketAddr {
        self.0.address()
    }
}
