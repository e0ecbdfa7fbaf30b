//! Reindexing, unloading, expiry, backups and rule reloads, all at once and cut off, while jobs arrive.
//!
//! The books' reports are reindexed. Memos, which go to nobody, are also unloaded, expired and pushed out by newer ones.

use std::fs;
use std::thread::scope;

use fastrand::Rng;
use rustix::process::Signal;

use super::books::Books;
use super::{rounds, seed, some_time};
use crate::harness::{Daemon, Site, column, wait_until};

const ROUNDS_TO_A_KILL: usize = 3;

/// Each edition gives both reports another field, so that a reindex has something to change.
fn rules(books: &Books, edition: usize) -> String {
    let field = format!("field.title = {{ line = 1, column = 1, width = {} }}", 1 + edition % 40);
    let memos = format!(
        "[[interceptor]]\nwhen = \"queue = 'memos'\"\nreport = 'memo'\n[report.memo]\n{field}
         field.sent = {{ line = 2, column = 1, type = 'date' }}\nsplit_by = ['sent']
         keep = '1y'\nkeep_from = 'sent'\nkeep_versions = 3\n"
    );
    let reports = books.rules().replace("[report.teller]", &format!("[report.teller]\n{field}"));
    memos + &reports.replace("[[route]]", "[[route]]\nwhen = \"queue = 'reports'\"")
}

/// Every other memo has a document that is due at once.
fn memo(round: usize) -> String {
    let first_date = if round.is_multiple_of(2) { "2001-01-01" } else { "2998-01-01" };
    [first_date, "2999-01-01"]
        .map(|date| format!("A MEMO WHOSE TITLE IS LONGER THAN ANY OF THE FIELDS\n{date}\n\x0c"))
        .concat()
}

/// The last three jobs that are in the archive as a report.
fn latest_jobs(site: &Site, report: &str) -> Vec<String> {
    column(&site.rows(&["runs", report]), "job").iter().rev().take(3).map(ToString::to_string).collect()
}

/// Waits for a command, or one time in three kills it at a random moment. It may be refused, since others overtake
/// it, but it must not crash.
fn finish_or_kill(mut command: Daemon, mut random: Rng) {
    if random.u8(..3) == 0 {
        some_time(&mut random, 300);
    } else {
        let status = command.wait_for_exit();
        assert!(matches!(status.code(), Some(0..=2)), "{status}\n{}", command.log());
    }
}

/// Gives the job that it unloaded, if any.
fn one_round(site: &mut Site, books: &Books, round: usize, random: &mut Rng) -> Option<String> {
    // By renaming, so that no reader finds half a file.
    fs::rename(site.write("next-rules", rules(books, round)), site.path("rules/site.toml")).unwrap();
    site.submit("memos", "MEMO", memo(round));
    let memos = latest_jobs(site, "memo");
    let reports = latest_jobs(site, "teller");
    let mut commands = vec![site.launch(&["expire"]), site.launch(&["backup", "backup"])];
    commands.extend(memos.iter().chain(&reports).map(|job| site.launch(&["reindex", job])));

    let mut unloaded = None;
    scope(|scope| {
        for command in commands {
            let random = random.fork();
            scope.spawn(move || finish_or_kill(command, random));
        }
        books.while_sending(|| {
            some_time(random, 200);
            site.service().signal(Signal::HUP);
            if round.is_multiple_of(2)
                && let Some(job) = random.choice(memos)
                && site.cli(&["unload", &job]).succeeded()
            {
                unloaded = Some(job);
            }
            if round.is_multiple_of(ROUNDS_TO_A_KILL) {
                site.kill();
                site.start();
            }
            books.wait_for_more(3);
        });
    });
    unloaded
}

#[test]
fn upkeep_that_overlaps_and_is_killed_loses_nothing_and_drains() {
    let books = Books::open(1);
    let rounds = rounds(9, 150);
    let settings = "lease = '2s'\nexpire_every = '1s'";
    let mut site = books.at_door(0, Site::new(&rules(&books, 0))).with_settings(settings).started();
    let mut random = Rng::with_seed(seed());
    let mut unloaded = Vec::new();
    for round in 1..=rounds {
        unloaded.extend(one_round(&mut site, &books, round, &mut random));
    }

    books.close(&site, &format!("{rounds} rounds of upkeep"), 3 * (rounds / ROUNDS_TO_A_KILL));
    wait_until("the end of every load", || site.number("SELECT count(*) FROM load WHERE archived_at IS NULL") == 0);
    assert_eq!(site.http("/healthz").0, 200);
    assert_eq!(site.status()["jobs"]["held"], 0);

    site.cli(&["expire"]).ok();
    assert!(latest_jobs(&site, "memo").iter().all(|job| !unloaded.contains(job)), "an unloaded job is back");
    assert!(site.rows(&["search", "--report", "memo", "--where", "sent < '2002-01-01'"]).is_empty());

    site.stop();
    site.cli(&["verify"]).ok();
    site.cli(&["backup", "backup"]).ok();
    let restored = Site::new(&rules(&books, 0));
    restored.cli(&["restore", site.path("backup").to_str().unwrap()]).ok();
    assert_eq!(restored.documents(), site.documents());
}
