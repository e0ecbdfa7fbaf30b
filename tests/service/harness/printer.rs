//! A stand-in LPD printer, which keeps what it is sent and can be made to misbehave.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};
use std::thread;

use super::port::Port;
use super::wait::{wait_for, wait_until};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Manner {
    #[default]
    Willing,
    /// Refuses the queue, saying "out of paper".
    Refusing,
    /// Takes the connection, and never says a word.
    Silent,
    /// Prints the job, but never gives the last acknowledgement.
    Unconfirming,
}

#[derive(Clone, Debug, Default)]
pub struct Printout {
    pub source_port: u16,
    pub queue: String,
    pub control_name: String,
    pub control: String,
    pub data: Vec<u8>,
    pub is_data_first: bool,
}

impl Printout {
    /// The operands of the control file's lines that start with `letter`.
    pub fn lines(&self, letter: char) -> Vec<&str> {
        self.control.lines().filter_map(|line| line.strip_prefix(letter)).collect()
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.data).unwrap()
    }
}

#[derive(Default)]
struct State {
    manner: Manner,
    calls: usize,
    printouts: Vec<Printout>,
}

pub struct Printer {
    port: Port,
    state: Arc<Mutex<State>>,
}

impl Printer {
    /// Refuses connections until it is switched on.
    pub fn off() -> Self {
        Self { port: Port::reserve(), state: Arc::default() }
    }

    pub fn on() -> Self {
        Self::behaving(Manner::Willing)
    }

    pub fn behaving(manner: Manner) -> Self {
        let printer = Self::off();
        printer.behave(manner);
        printer.switch_on();
        printer
    }

    pub fn switch_on(&self) {
        let (listener, state) = (self.port.listen(), self.state.clone());
        thread::spawn(move || {
            for stream in listener.incoming().map_while(Result::ok) {
                let state = state.clone();
                thread::spawn(move || serve(&stream, &state));
            }
        });
    }

    /// Applies from the next connection.
    pub fn behave(&self, manner: Manner) {
        self.state.lock().unwrap().manner = manner;
    }

    pub fn address(&self) -> std::net::SocketAddr {
        self.port.address()
    }

    pub fn url(&self) -> String {
        format!("lpd://{}/lp", self.port.address())
    }

    pub fn printouts(&self) -> Vec<Printout> {
        self.state.lock().unwrap().printouts.clone()
    }

    /// Waits for this many printouts, and asserts that there are no more.
    #[track_caller]
    pub fn wait_for<const N: usize>(&self) -> [Printout; N] {
        let printouts = wait_for(&format!("{N} printouts"), || Some(self.printouts()).filter(|all| all.len() >= N));
        printouts.try_into().unwrap_or_else(|all: Vec<_>| panic!("there are {} printouts, not {N}", all.len()))
    }

    #[track_caller]
    pub fn wait_for_a_call(&self) {
        wait_until("a call to the printer", || self.state.lock().unwrap().calls > 0);
    }
}

fn serve(mut stream: &TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let manner = {
        let mut state = state.lock().unwrap();
        state.calls += 1;
        state.manner
    };
    let mut input = BufReader::new(stream);
    let (_, queue) = command(&mut input)?;
    match manner {
        Manner::Refusing => return stream.write_all(b"\x01out of paper\n"),
        Manner::Silent => return input.read_to_end(&mut Vec::new()).map(drop),
        Manner::Willing | Manner::Unconfirming => {}
    }

    let mut printout = Printout { source_port: stream.peer_addr()?.port(), queue, ..Printout::default() };
    for _ in ["the control file", "the data file"] {
        stream.write_all(&[0])?;
        let (code, operands) = command(&mut input)?;
        let (count, name) = operands.split_once(' ').unwrap();
        stream.write_all(&[0])?;
        let mut file = vec![0; count.parse::<usize>().unwrap() + 1];
        input.read_exact(&mut file)?;
        assert_eq!(file.pop(), Some(0), "a file ends with a zero byte");
        match code {
            2 => (printout.control_name, printout.control) = (name.to_owned(), String::from_utf8(file).unwrap()),
            _ => (printout.data, printout.is_data_first) = (file, printout.control.is_empty()),
        }
    }
    state.lock().unwrap().printouts.push(printout);
    if manner == Manner::Willing {
        stream.write_all(&[0])?;
    }
    input.read_to_end(&mut Vec::new()).map(drop)
}

fn command(input: &mut impl BufRead) -> io::Result<(u8, String)> {
    let (mut code, mut operands) = ([0], String::new());
    input.read_exact(&mut code)?;
    input.read_line(&mut operands)?;
    Ok((code[0], operands.trim_end().to_owned()))
}
