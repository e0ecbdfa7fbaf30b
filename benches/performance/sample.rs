//! A teller report of any size, and sending it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use crate::harness::{Report, Sender, Site};

pub const MEGABYTE: u64 = 1 << 20;
const LONGEST_WAIT: Duration = Duration::from_secs(900);

pub fn pages_of(branch: usize) -> usize {
    1 + branch * 7 % 20
}

pub fn branch_report(branch: usize) -> Report {
    Report::new(branch as u64, &[(format!("B{branch:05}"), pages_of(branch))])
}

/// Returns the number of branches.
pub fn write_report(path: &Path, size: u64) -> usize {
    let (mut file, mut branches) = (File::create(path).unwrap(), 0);
    while file.metadata().unwrap().len() < size {
        file.write_all(&branch_report(branches).ebcdic()).unwrap();
        branches += 1;
    }
    // Or writing it back would fall into what is timed.
    file.sync_all().unwrap();
    branches
}

/// Plain reads and writes, where `io::copy` might splice and so spare one side the copying that the other does.
pub fn pump(mut from: impl Read, mut to: impl FnMut(&[u8]) -> io::Result<()>) {
    let mut chunk = vec![0; 256 << 10];
    while let length @ 1.. = from.read(&mut chunk).unwrap() {
        to(&chunk[..length]).unwrap();
    }
}

pub fn send(site: &Site, queue: &str, input: &Path) {
    let mut sender = Sender::to_queue(site.lpd(), queue).unwrap();
    sender.begin_job("TELLER", input.metadata().unwrap().len()).unwrap();
    pump(File::open(input).unwrap(), |chunk| sender.send(chunk));
    sender.end_file("").unwrap();
}

/// Looks closely enough to time it, and for longer than a test would.
pub fn wait(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < LONGEST_WAIT, "it did not end");
        std::thread::sleep((start.elapsed() / 200).max(Duration::from_millis(2)));
    }
}

/// Watching the log costs the service nothing.
pub fn wait_for_log(site: &Site, part: &str, count: usize) {
    wait(|| site.log().matches(part).count() >= count);
}
