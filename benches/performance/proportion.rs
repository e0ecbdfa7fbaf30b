//! Ten times the data takes about ten times as long, in the same memory, whatever its shape.

use std::path::Path;

use crate::goal::at_most;
use crate::harness::{Site, TELLER_RULES};
use crate::sample::{MEGABYTE, send, wait, write_report};
use crate::usage::{Worker, peak_memory};

const PAGES: &str = "[[interceptor]]\nreport = 'lines'\n[report.lines]\nfield.account = { line = 1, column = 9, width = 10 }\nsplit_by = ['account']\n";

/// Seconds from the first byte to the outcome, and the peak of memory in MB.
fn measure(rules: &str, outcome: &str, write: impl Fn(&Path)) -> (f64, f64) {
    let site = Site::new(&format!("{rules}full_text = false")).started();
    write(&site.path("job"));
    let seconds = Worker::ThisThread.time(|| {
        send(&site, "reports", &site.path("job"));
        wait(|| [" archived ", " held "].iter().any(|word| site.log().contains(word)));
    });
    site.wait_for_jobs(&[outcome]);
    (seconds.wall, peak_memory(site.service().id()) as f64 / MEGABYTE as f64)
}

pub fn run() {
    type Shape = (&'static str, &'static str, &'static str, fn(&Path, u64));
    let shapes: [Shape; 3] = [
        ("a report of 50 MB", TELLER_RULES, "archived", |path, times| _ = write_report(path, times * 50 * MEGABYTE)),
        ("100,000 one-line pages", PAGES, "archived", |path, times| {
            std::fs::write(
                path,
                (0..times * 100_000).map(|page| format!("ACCOUNT {page:010}\n\x0c")).collect::<String>(),
            )
            .unwrap();
        }),
        ("one line of 50 MB", PAGES, "held", |path, times| {
            std::fs::write(path, b"and-so-on-".repeat((times * 5 * MEGABYTE) as usize)).unwrap()
        }),
    ];
    for (name, rules, outcome, write) in shapes {
        let [usual, tenfold] = [1, 10].map(|times| measure(rules, outcome, |path| write(path, times)));
        println!(
            "  {name}: {:.2} s in {:.0} MB; ten times that: {:.2} s in {:.0} MB; {outcome}",
            usual.0, usual.1, tenfold.0, tenfold.1
        );
        at_most(&format!("{name}, growth of time"), tenfold.0 / usual.0, 15.0);
        at_most(&format!("{name}, growth of memory"), tenfold.1 / usual.1, 1.5);
    }
}
