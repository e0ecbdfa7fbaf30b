//! Reindexing, unloading, expiry, backups and rule reloads, all at once and cut off, while jobs arrive.
//!
//! The books' reports are reindexed. Memos, which go to nobody, are also unloaded, expired and pushed out by newer ones.

use std::collections::BTreeSet;
use std::fs;
use std::sync::RwLock;
use std::thread::scope;

use fastrand::Rng;
use rustix::process::Signal;

use super::books::Books;
use super::{rounds, seed, some_time};
use crate::harness::{Site, column, wait_until};

/// Each edition gives both reports another field, so that a reindex has something to change.
fn rules(books: &Books, edition: usize) -> String {
    let field = format!("field.title = {{ line = 1, column = 1, width = {} }}", 1 + edition % 40);
    let memos = format!(
        "[[interceptor]]\nwhen = \"queue = 'memos'\"\nreport = 'memo'\n[report.memo]\n{field}
         field.sent = {{ line = 2, column = 1, type = 'date' }}\nsplit_by = ['sent']
         keep = '1y'\nkeep_from = 'sent'\nkeep_versions = 3\n"
    );
    memos + &books.rules().replace("[report.teller]", &format!("[report.teller]\n{field}"))
}

/// Its first document is due at once, and its second never.
const MEMO: &str =
    "A MEMO THAT HAS LONG SINCE BEEN DEALT WITH\n2001-01-01\n\x0cA MEMO THAT IS STILL TO BE DEALT WITH\n2999-01-01\n";

/// Runs a command, and one time in three kills it at a random moment. It may fail, since others overtake it.
fn run_or_kill(site: &RwLock<Site>, random: &mut Rng, arguments: &[&str]) {
    let mut command = site.read().unwrap().launch(arguments);
    if random.u8(..3) == 0 {
        some_time(random, 300);
    } else {
        let status = command.wait_for_exit();
        assert!(matches!(status.code(), Some(0 | 1)), "{arguments:?}: {status}\n{}", command.log());
    }
}

fn memo_jobs(site: &Site) -> Vec<String> {
    column(&site.rows(&["runs", "memo"]), "job").iter().map(ToString::to_string).collect()
}

#[test]
fn upkeep_that_overlaps_and_is_killed_loses_nothing_and_drains() {
    let books = Books::open(1);
    let rounds = rounds(8, 100);
    let site = books.at_door(0, Site::new(&rules(&books, 0))).with_settings("lease = '2s'\nexpire_every = '1s'");
    let site = RwLock::new(site.started());
    let mut unloaded = BTreeSet::new();
    let mut random = Rng::with_seed(seed());
    let mut kills = 0;

    books.while_sending(|| {
        for round in 1..=rounds {
            let memo = {
                let site = site.read().unwrap();
                // By renaming, so that no reader finds half a file.
                fs::rename(site.write("next-rules", rules(&books, round)), site.path("rules/site.toml")).unwrap();
                site.submit("memos", "MEMO", MEMO);
                random.choice(memo_jobs(&site))
            };
            scope(|scope| {
                let site = &site;
                for arguments in [
                    &["reindex", "--report", "memo"][..],
                    &["reindex", "--report", "teller"],
                    &["expire"],
                    &["backup", "backup"],
                ] {
                    let mut random = random.fork();
                    scope.spawn(move || run_or_kill(site, &mut random, arguments));
                }
                some_time(&mut random, 200);
                site.read().unwrap().service().signal(Signal::HUP);
                if let Some(job) = memo
                    && round % 2 == 0
                    && site.read().unwrap().cli(&["unload", &job]).succeeded()
                {
                    unloaded.insert(job);
                }
                if round % 3 == 0 {
                    let mut site = site.write().unwrap();
                    site.kill();
                    site.start();
                    kills += 1;
                }
            });
        }
        books.wait_for_more(3);
    });

    let site = site.into_inner().unwrap();
    wait_until("the end of every load", || site.number("SELECT count(*) FROM load WHERE archived_at IS NULL") == 0);
    books.close(&site, &format!("{rounds} rounds of upkeep"), 3 * kills);
    assert_eq!(site.http("/healthz").0, 200);
    assert_eq!(site.status()["jobs"]["held"], 0);

    site.cli(&["expire"]).ok();
    assert!(memo_jobs(&site).iter().all(|job| !unloaded.contains(job)), "an unloaded job is back");
    assert!(site.rows(&["search", "--report", "memo", "--where", "sent < '2002-01-01'"]).is_empty());

    site.cli(&["backup", "backup"]).ok();
    let restored = Site::new(&rules(&books, 0));
    restored.cli(&["restore", site.path("backup").to_str().unwrap()]).ok();
    assert_eq!(restored.documents(), site.documents());
}
