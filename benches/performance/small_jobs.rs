//! Jobs of 4 KB, each on a connection of its own, into a queue that does not print: ours, and LPRng's.

use std::net::SocketAddr;
use std::time::Instant;

use crate::goal::{at_least, median};
use crate::harness::peers::lprng;
use crate::harness::{Report, Sender, Site};

/// LPRng slows down as its queue grows, and numbers only a thousand jobs.
const JOBS: usize = 320;
const ROUNDS: usize = 5;

/// Jobs a second, over all senders. Each sender keeps to one server.
pub fn rate(servers: &[SocketAddr], queue: &str, senders: usize, jobs: usize, data: &[u8]) -> f64 {
    let start = Instant::now();
    std::thread::scope(|scope| {
        for sender in 0..senders {
            scope.spawn(move || {
                for number in (sender..jobs).step_by(senders) {
                    let (mut sender, name) = (
                        Sender::to_queue(servers[sender % servers.len()], queue).unwrap(),
                        format!("fA{number:03}localhost"),
                    );
                    sender.control(&format!("c{name}"), format!("Hlocalhost\nPalice\nJLIST\nld{name}\n")).unwrap();
                    sender.data(&format!("d{name}"), data).unwrap();
                    // LPRng takes a job in only at the end of its connection.
                    sender.close();
                }
            });
        }
    });
    jobs as f64 / start.elapsed().as_secs_f64()
}

pub fn run() {
    let data = &Report::numbered(1, 1, 1).text().into_bytes()[..4096];
    for (senders, goal) in [(16, 5.0), (1, 2.0)] {
        let rounds = [(); ROUNDS].map(|()| {
            let (site, peer) = (Site::new("").started(), lprng::Server::stopped());
            let rates = [site.lpd(), peer.address()].map(|server| rate(&[server], "lp", senders, JOBS, data));
            assert_eq!(
                (site.jobs().len(), site.original(JOBS), peer.spooled()),
                (JOBS, data.into(), vec![data.to_vec(); JOBS])
            );
            rates
        });
        println!(
            "  {senders} at a time: {:.0} jobs a second; LPRng {:.0}",
            median(rounds.map(|rates| rates[0])),
            median(rounds.map(|rates| rates[1]))
        );
        at_least(
            &format!("{senders} at a time, against LPRng"),
            median(rounds.map(|[ours, theirs]| ours / theirs)),
            goal,
        );
    }
}
