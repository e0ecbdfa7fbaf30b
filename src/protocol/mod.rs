//! Wire protocols as state machines: bytes in, events out, with no sockets and no clock.
//!
//! Each gives the same events however its input is cut into chunks, and trusts nothing that a peer sends.

pub mod fax;
pub mod jobs;
pub mod lpd;
pub mod printer;
pub mod telnet;
pub mod tn3270;
pub mod tn5250;
