//! Small jobs through one, two and three nodes on PostgreSQL and S3, beside one embedded node; and a takeover.

use std::time::Instant;

use crate::harness::cluster::SHARED;
use crate::harness::{Printer, Report, Site, TELLER_RULES};
use crate::sample::wait;
use crate::small_jobs::rate;

const JOBS: usize = 1200;

fn measure(name: &str, nodes: &[Site]) {
    let (start, doors) = (Instant::now(), nodes.iter().map(Site::lpd).collect::<Vec<_>>());
    let taken = rate(&doors, "reports", 12, JOBS, Report::numbered(1, 1, 1).text().as_bytes());
    wait(|| nodes.iter().map(|node| node.log().matches(" archived ").count()).sum::<usize>() >= JOBS);
    println!(
        "  {name:<12} takes {taken:>5.0} jobs a second, and archives {:>4.0}",
        JOBS as f64 / start.elapsed().as_secs_f64()
    );
    assert_eq!(nodes[0].documents().len(), JOBS);
}

pub fn run() {
    measure("embedded", &[Site::embedded(TELLER_RULES).started()]);
    for count in 1..=3 {
        let first = SHARED.hold(Site::embedded(TELLER_RULES));
        measure(&format!("{count} on servers"), &(0..count).map(|_| first.twin().started()).collect::<Vec<_>>());
    }

    let printer = Printer::behaving(crate::harness::Manner::Silent);
    let mut first = SHARED.hold(Site::embedded(&format!("[[route]]\nto = ['{}']", printer.url()))).started();
    first.submit("lp", "JOB", "data\n");
    printer.wait_for_a_call();
    printer.behave(crate::harness::Manner::Willing);
    let (_second, start) = (first.twin().started(), Instant::now());
    first.kill();
    printer.wait_for::<1>();
    println!("  a dead node's delivery was taken over after {:.0} s", start.elapsed().as_secs_f64());
}
