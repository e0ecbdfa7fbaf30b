//! A look-up by field takes at most 1.5 times as long among 1,000,000 documents as among 100,000.

use std::fmt::Write;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::harness::Site;

const RULES: &str = "[[interceptor]]\nwhen = \"queue = 'reports'\"\nreport = 'statement'
[report.statement]\nfield.account = { line = 1, column = 9, width = 10 }\nsplit_by = ['account']\nfull_text = false\n";
const DOCUMENTS_OF_A_JOB: u64 = 50_000;
const SIZES: [u64; 2] = [100_000, 1_000_000];
const LOOK_UPS: u64 = 201;
const LONGEST_LOAD: Duration = Duration::from_secs(900);

pub fn run() {
    let sites = SIZES.map(archive_of);
    let mut times = [Vec::new(), Vec::new()];
    // In turns, so that whatever else the machine does falls on both alike.
    for turn in 0..LOOK_UPS {
        for ((site, size), times) in sites.iter().zip(SIZES).zip(&mut times) {
            times.push(look_up(site, turn * size / LOOK_UPS));
        }
    }
    let [few, many] = times.map(|mut times| {
        times.sort();
        times[times.len() / 2].as_secs_f64() * 1e3
    });
    println!("  median of {LOOK_UPS}: {few:.2} ms among {}, {many:.2} ms among {}", SIZES[0], SIZES[1]);
    crate::goal::at_most("a look-up among 1,000,000, against 100,000", many / few, 1.5);
}

/// Each document has its own, and neighbours in a job are far apart in the index.
fn account(document: u64) -> String {
    format!("{:010}", document * 2_654_435_761 % 10_000_000_000)
}

fn archive_of(documents: u64) -> Site {
    let (mut site, start) = (Site::new(RULES).started(), Instant::now());
    let jobs = documents / DOCUMENTS_OF_A_JOB;
    for job in 0..jobs {
        let mut text = String::new();
        for document in job * DOCUMENTS_OF_A_JOB..(job + 1) * DOCUMENTS_OF_A_JOB {
            write!(text, "ACCOUNT {}\nSTATEMENT\n\x0c", account(document)).unwrap();
        }
        site.submit("reports", &format!("RUN{job}"), text);
    }
    while site.log().matches(" archived ").count() < jobs as usize {
        assert!(start.elapsed() < LONGEST_LOAD && !site.log().contains(" held "), "the jobs were not archived");
        sleep(Duration::from_millis(100));
    }
    site.stop();
    println!("  {documents} documents archived in {:.0} s", start.elapsed().as_secs_f64());
    site
}

fn look_up(site: &Site, document: u64) -> Duration {
    let condition = format!("account = '{}'", account(document));
    let mut command = crate::harness::spoolgate();
    command.args(["search", "--report", "statement", "--json", "--where", &condition, "--config"]);
    // The harness polls for a command's end, which is too coarse to time it.
    let start = Instant::now();
    let output = command.arg(site.path("conf/spoolgate.toml")).output().unwrap();
    let time = start.elapsed();
    let found: Vec<serde_json::Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert!(found.len() == 1 && found[0]["fields"]["account"] == account(document), "{found:?}");
    time
}
