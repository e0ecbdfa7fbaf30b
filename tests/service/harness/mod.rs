//! What the tests stand on: a [`Site`] that runs the built binary, stand-ins for the other end of each protocol, real
//! peers, and reports whose pages are known.
//!
//! Each test has its own folder and its own loopback ports, so all run side by side. Whatever a test starts ends with
//! it, and shows its log if the test failed. Anything unexpected panics: only what a test may want is a `Result`.

pub mod cluster;
pub mod faults;
mod files;
pub mod first_store;
mod gate;
pub mod host;
mod http;
pub mod peers;
mod port;
mod printer;
mod process;
pub mod relay;
mod report;
pub mod s3_outage;
mod sender;
mod site;
mod statements;
mod triggers;
mod users;
mod wait;

pub use files::{file_names, files_in};
pub use gate::Gate;
pub use http::{Answer, Client, Hook};
pub use port::Port;
pub use printer::{Manner, Printer};
pub use process::{Daemon, Run};
pub use report::{Report, TELLER_RULES};
pub use sender::{Sender, control_file};
pub use site::{Site, attribute, column, is_incomplete, items, program, spoolgate};
pub use statements::{reader, statements};
pub use users::{BANK_RULES, PASSWORD, bank};
pub use wait::{wait_for, wait_until};

pub const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

/// Asserts that a text holds another, and shows both if not.
#[track_caller]
pub fn assert_contains(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
