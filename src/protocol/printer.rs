//! What a printer session tells its driver, whichever protocol it speaks.

use super::telnet::Item;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Scs,
    Lu3,
    /// Plain bytes, as from Hercules.
    Stream,
}

#[derive(Debug, PartialEq)]
pub enum Event {
    /// The host took us for this device.
    Ready(String),
    /// An application has the printer now.
    Bound(String),
    Data {
        kind: Kind,
        bytes: Vec<u8>,
        ends_chain: bool,
    },
    EndOfJob,
    /// The host gave the job up.
    Cancelled,
    /// The application let go of the printer, in good order or not.
    Unbound {
        orderly: bool,
    },
}

/// The result of one item from the host.
#[derive(Debug, Default, PartialEq)]
pub struct Step {
    pub event: Option<Event>,
    /// Send this only once the event and all before it are durable.
    pub answer: Vec<u8>,
    /// Send this instead if they cannot be made so.
    pub refusal: Vec<u8>,
}

pub trait Printer: Send {
    /// The error says why the session cannot go on.
    fn receive(&mut self, item: Item) -> Result<Step, String>;
}
