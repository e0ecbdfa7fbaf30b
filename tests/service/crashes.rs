//! After `kill -9` at any moment, nothing acknowledged is lost, and documents and deliveries exist exactly once.

use std::collections::HashSet;
use std::sync::Mutex;
use std::time::Duration;
use std::{fs, thread};

use serde_json::json;

use crate::harness::peers::{pdf::Pdf, smtp};
use crate::harness::{Manner, Printer, Report, Sender, Site, TELLER_RULES, column, files_in, wait_until};

const TO_A_FOLDER: &str = r#"
[[distribution]]
report = "teller"
when = "branch = 'ASH'"
to = ["folder"]

[destination.folder]
url = "file:../out"
options = "text"

[options.text]
as = "text"
"#;

/// A job's name is its seed. Some jobs ride inside their commit, and some are files.
fn report(seed: u64) -> Report {
    Report::new(seed, &[("ASH", 1), ("WOOD", if seed.is_multiple_of(3) { 12 } else { 2 })])
}

fn send_until_it_breaks(mut sender: Sender, first_seed: u64, acknowledged: &Mutex<Vec<u64>>) {
    for seed in first_seed..first_seed + 6 {
        if sender.job(&seed.to_string(), report(seed).ebcdic()).is_err() {
            return;
        }
        acknowledged.lock().unwrap().push(seed);
    }
}

#[test]
fn kills_at_random_moments_lose_nothing_and_double_nothing() {
    let mut site = Site::new(&format!("{TELLER_RULES}{TO_A_FOLDER}"));
    let (mut random, acknowledged) = (fastrand::Rng::with_seed(1179), Mutex::new(Vec::new()));
    for round in 0..12 {
        site.start();
        let acknowledged = &acknowledged;
        let enough = acknowledged.lock().unwrap().len() + random.usize(1..5);
        thread::scope(|scope| {
            for first_seed in [round * 100, round * 100 + 50] {
                let sender = Sender::to_queue(site.lpd(), "reports").unwrap();
                scope.spawn(move || send_until_it_breaks(sender, first_seed, acknowledged));
            }
            wait_until("some acknowledgements", || acknowledged.lock().unwrap().len() >= enough);
            // This waits for nothing: it picks the moment.
            thread::sleep(Duration::from_micros(random.u64(..20_000)));
            site.kill();
        });
    }

    site.start();
    let count = site.jobs().len();
    let (jobs, deliveries) =
        (site.wait_for_jobs(&vec!["archived"; count]), site.wait_for_deliveries(&vec!["sent"; count]));
    let seeds: Vec<u64> = jobs.iter().map(|job| job["name"].as_str().unwrap().parse().unwrap()).collect();
    assert_eq!(seeds.iter().collect::<HashSet<_>>().len(), count, "a job is there twice");
    for seed in acknowledged.into_inner().unwrap() {
        assert!(seeds.contains(&seed), "job {seed} was acknowledged, and is lost");
    }

    let documents = site.documents();
    for (job, seed) in jobs.iter().zip(seeds) {
        assert!(site.original(&job["id"]) == report(seed).ebcdic(), "job {seed} has changed");
        let own: Vec<_> = documents.iter().filter(|document| document["job"] == job["id"]).cloned().collect();
        assert_eq!(column(&column(&own, "fields"), "branch"), ["ASH", "WOOD"], "job {seed}");
        let delivery = deliveries.iter().find(|delivery| delivery["job"] == job["id"]).unwrap();
        let file = site.path(format!("out/{seed}-{}.txt", delivery["id"]));
        assert_eq!(fs::read_to_string(file).unwrap(), report(seed).only(&["ASH"]).text());
    }
    assert_eq!(files_in(site.path("out")).len(), count);
    site.wait_for_an_empty_spool();
}

#[test]
fn a_load_that_is_killed_midway_shows_nothing_and_is_done_again() {
    const BRANCHES: usize = 3000;
    let (printer, report) = (Printer::on(), Report::numbered(1, BRANCHES, 1));
    let ends = format!(
        "[[distribution]]\nreport = 'teller'\nwhen = \"branch in ('B0000', 'B2999')\"\nto = ['{}']",
        printer.url()
    );
    let (mut site, data) = (Site::embedded(&format!("{TELLER_RULES}{ends}")).started(), report.ebcdic());
    site.submit("reports", "LARGE", &data);

    // A batch of documents grows the database's log by far more than routing the job does.
    let written = || site.path("data/spoolgate.db-wal").metadata().unwrap().len();
    let before = written();
    wait_until("the first documents to be written", || written() > before + 120_000);
    site.kill();
    assert_eq!(column(&site.jobs(), "state"), ["archiving"], "the kill came too late to test anything");
    assert!(site.documents().is_empty() && site.deliveries().is_empty());

    site.start();
    site.wait_for_deliveries(&["sent"]);
    let expected: Vec<_> = (1..=BRANCHES).map(|page| json!([[page, page]])).collect();
    assert!(column(&site.documents(), "ranges") == expected);
    let [printout] = printer.wait_for();
    assert_eq!(printout.text(), report.only(&["B0000", "B2999"]).text());
    assert!(site.original(1) == data);
    assert_eq!(files_in(site.path("data/archive/0")).len(), 1);
    site.wait_for_an_empty_spool();
}

#[test]
fn branches_get_their_pages_though_the_printer_was_off_and_the_service_was_killed() {
    let (printer, mail) = (Printer::off(), smtp::Server::open());
    let report = Report::new(1, &[("ASH", 2), ("ELM", 1), ("WOOD", 3)]);
    let to =
        |branch, url| format!("[[distribution]]\nreport = 'teller'\nwhen = \"branch = '{branch}'\"\nto = ['{url}']\n");
    let rules = [TELLER_RULES, &to("ASH", &*printer.url()), &to("WOOD", "mailto:wood@example.com")].concat();
    let mut site = Site::new(&rules).with_settings(&mail.settings()).started();
    site.submit("reports", "TELLER", report.ebcdic());
    site.wait_for_deliveries(&["retrying", "sent"]);

    site.kill();
    printer.switch_on();
    site.start();
    site.wait_for_deliveries(&["sent", "sent"]);
    let ([printout], [message]) = (printer.wait_for(), mail.wait_for());
    assert_eq!(printout.text(), report.only(&["ASH"]).text());
    Pdf::checked(message.attachment().1).assert_reads(&report.only(&["WOOD"]).text());
}

#[test]
fn a_printout_repeated_after_a_crash_has_the_same_job_number() {
    let printer = Printer::behaving(Manner::Unconfirming);
    let mut site = Site::new(&format!("route = [{{ to = ['{}'] }}]", printer.url())).started();
    site.submit("lp", "ONCE", "data");
    printer.wait_for::<1>();
    site.kill();

    printer.behave(Manner::Willing);
    site.start();
    site.submit("lp", "NEXT", "more");
    let [first, repeat, next] = printer.wait_for();
    assert_eq!((&repeat.control_name, repeat.text()), (&first.control_name, "data"));
    assert_ne!(next.control_name, first.control_name);
}

#[test]
fn a_message_repeated_after_a_crash_has_the_same_id() {
    let mail = smtp::Server::open();
    let mut site =
        Site::new("route = [{ to = ['mailto:stalled@example.com'] }]").with_settings(&mail.settings()).started();
    site.submit("lp", "ONCE", "data\n");
    mail.wait_for::<1>();
    site.kill();

    site.start();
    site.submit("lp", "NEXT", "more\n");
    let [first, repeat, next] = mail.wait_for();
    assert_eq!(repeat.header("Message-ID"), first.header("Message-ID"));
    assert_ne!(next.header("Message-ID"), first.header("Message-ID"));
}
