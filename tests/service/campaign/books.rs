//! What senders were promised, and what receivers got.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::SocketAddr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread::{scope, sleep};
use std::time::Duration;

use fastrand::Rng;

use crate::harness::{Port, Printer, Report, Sender, Site, TELLER_RULES, wait_until};

const SENDERS: u64 = 3;
pub const RETRY: &str = "retry = { after = '50ms', max = '200ms', limit = 100000 }\ntimeout = '2s'";

/// Every job goes whole to the first printer, and each of its two branches' pages to one of the others.
pub struct Books {
    pub printers: [Printer; 3],
    /// One for each node.
    pub doors: Vec<Port>,
    acknowledged: Mutex<BTreeSet<u64>>,
    pub offered: AtomicU64,
}

#[derive(Debug, Default)]
pub struct Balance {
    pub acknowledged: usize,
    pub lost: usize,
    /// Or at the wrong printer.
    pub altered: usize,
    pub repeated: usize,
}

/// One in six is too large to ride inside its commit.
fn report(number: u64) -> Report {
    Report::new(
        number,
        &[(format!("A{number}"), if number.is_multiple_of(6) { 10 } else { 1 }), (format!("B{number}"), 1)],
    )
}

/// What each printer should get of a job.
fn due(number: u64) -> [Vec<u8>; 3] {
    let report = report(number);
    let pages = |branch| report.only(&[&format!("{branch}{number}")]).text().into_bytes();
    [report.ebcdic(), pages('A'), pages('B')]
}

impl Books {
    pub fn open(nodes: usize) -> Self {
        let (printers, doors) =
            ([Printer::on(), Printer::on(), Printer::on()], (0..nodes).map(|_| Port::reserve()).collect());
        Self { printers, doors, acknowledged: Mutex::default(), offered: AtomicU64::new(0) }
    }

    pub fn rules(&self) -> String {
        Self::rules_for(self.printers.each_ref().map(Printer::address))
    }

    pub fn rules_for([whole, a, b]: [SocketAddr; 3]) -> String {
        let branch = |(name, printer)| {
            format!(
                "[[distribution]]\nreport = 'teller'\nwhen = \"branch like '{name}*'\"\nto = ['{name}']\n\
                 [destination.{name}]\nurl = 'lpd://{printer}/lp'\noptions = 'text'\n{RETRY}\n"
            )
        };
        let route = format!(
            "[[route]]\nto = ['whole']\n[destination.whole]\nurl = 'lpd://{whole}/lp'\n{RETRY}\n[options.text]\nas = 'text'\n"
        );
        format!("{TELLER_RULES}{route}{}", [("A", a), ("B", b)].map(branch).concat())
    }

    pub fn at_door(&self, node: usize, site: Site) -> Site {
        site.with_settings(&format!("lpd.listen = '{}'", self.doors[node].address()))
    }

    pub fn count(&self) -> usize {
        self.acknowledged.lock().unwrap().len()
    }

    /// Offers the next job at one of the doors, and returns whether it was taken.
    pub fn offer(&self, random: &mut Rng) -> bool {
        let (number, door) =
            (self.offered.fetch_add(1, Ordering::Relaxed), random.choice(&self.doors).unwrap().address());
        let sent = Sender::to_queue(door, "reports")
            .and_then(|mut sender| sender.job(&number.to_string(), report(number).ebcdic()));
        sent.map(|()| self.acknowledged.lock().unwrap().insert(number)).is_ok()
    }

    /// Keeps senders at work for as long as `trouble` runs.
    pub fn while_sending(&self, trouble: impl FnOnce()) {
        struct Stop<'a>(&'a AtomicBool);
        impl Drop for Stop<'_> {
            fn drop(&mut self) {
                self.0.store(true, Ordering::Relaxed);
            }
        }
        let stopped = &AtomicBool::new(false);
        scope(|scope| {
            let _stop = Stop(stopped);
            for mut random in (0..SENDERS).map(|sender| Rng::with_seed(super::seed() + sender)) {
                scope.spawn(move || {
                    while !stopped.load(Ordering::Relaxed) {
                        self.offer(&mut random);
                        sleep(Duration::from_millis(random.u64(..super::PAUSE)));
                    }
                });
            }
            trouble();
        });
    }

    /// Waits until some more jobs have been acknowledged.
    pub fn wait_for_more(&self, more: usize) {
        let wanted = self.count() + more;
        wait_until("more jobs to be taken", || self.count() >= wanted);
    }

    /// Compares the two sides, once the service has nothing left to do.
    pub fn balance(&self, site: &Site) -> Balance {
        let left = || {
            let status = &site.rows(&["status"])[0];
            let counts = [
                ("jobs", "received"),
                ("jobs", "archiving"),
                ("deliveries", "queued"),
                ("deliveries", "sending"),
                ("deliveries", "retrying"),
            ];
            counts.iter().map(|(kind, state)| status[kind][state].as_u64().unwrap()).sum::<u64>()
        };
        // Patience lasts for as long as there is progress.
        while let before @ 1.. = left() {
            wait_until("the queues to move", || left() != before);
        }
        let mut owner = HashMap::new();
        for number in 0..self.offered.load(Ordering::Relaxed) {
            owner.extend(
                due(number).iter().enumerate().map(|(printer, bytes)| ((printer, blake3::hash(bytes)), number)),
            );
        }
        let acknowledged = self.acknowledged.lock().unwrap();
        let mut balance = Balance { acknowledged: acknowledged.len(), ..Balance::default() };
        for (printer, printouts) in self.printers.iter().map(Printer::printouts).enumerate() {
            let mut got = BTreeMap::new();
            for printout in printouts {
                let Some(&number) = owner.get(&(printer, blake3::hash(&printout.data))) else {
                    balance.altered += 1;
                    continue;
                };
                let first = got.insert(number, printout.control_name.clone());
                balance.repeated += usize::from(first.is_some());
                assert!(
                    first.is_none_or(|name| name == printout.control_name),
                    "job {number} was repeated under another number"
                );
            }
            balance.lost += acknowledged.iter().filter(|number| !got.contains_key(number)).count();
        }
        balance
    }

    /// Asserts that nothing is lost, altered or misdirected, in the archive either, and prints the figures.
    #[track_caller]
    pub fn close(&self, site: &Site, faults: &str, most_repeats: usize) {
        let balance = self.balance(site);
        println!("{faults}: {balance:?}");
        assert!(
            balance.acknowledged > 0 && balance.lost + balance.altered == 0 && balance.repeated <= most_repeats,
            "{balance:?}"
        );
        let documents = site.rows(&["search", "--report", "teller"]);
        let branches: Vec<_> =
            documents.iter().map(|document| document["fields"]["branch"].as_str().unwrap().to_owned()).collect();
        let distinct: BTreeSet<_> = branches.iter().collect();
        assert_eq!(distinct.len(), branches.len(), "a document was archived twice");
        assert!(
            self.acknowledged
                .lock()
                .unwrap()
                .iter()
                .all(|number| ['A', 'B'].iter().all(|branch| distinct.contains(&format!("{branch}{number}"))))
        );
        site.cli(&["verify"]).ok();
    }
}
