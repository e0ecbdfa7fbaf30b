//! An upgrade brings a store to the present format, can be interrupted, and frees a store that was stuck.

use std::collections::BTreeSet;
use std::thread::sleep;
use std::time::Instant;

use fastrand::Rng;

use crate::harness::cluster::SHARED;
use crate::harness::{Site, column, first_store, wait_until};

const FORMAT: u64 = 4;

fn format_of(site: &Site) -> u64 {
    site.number("SELECT format FROM installation")
}

#[test]
fn an_upgrade_that_is_killed_at_any_moment_loses_nothing() {
    // The first command upgrades, and the second shows how long the start before that takes.
    let timed = first_store::on_this_engine();
    let time_of = |arguments: &[&str]| {
        let start = Instant::now();
        timed.cli(arguments).ok();
        start.elapsed()
    };
    let whole = time_of(&["user", "list"]);
    let start = time_of(&["generate", "completions", "bash"]).min(whole) / 2;
    assert_eq!(format_of(&timed), FORMAT);

    let mut random = Rng::with_seed(1);
    for _ in 0..3 {
        let site = first_store::on_this_engine();
        // Each kill comes a little later than the last, until the upgrade gets through.
        let mut moment = start;
        while format_of(&site) < FORMAT {
            let upgrade = site.launch(&["user", "list"]);
            sleep(moment);
            drop(upgrade);
            moment += whole.mul_f64(random.f64() / 8.0);
            assert!(moment < whole * 20, "the upgrade never gets through");
        }
        first_store::assert_whole(&site);
    }
}

#[test]
fn a_store_that_is_stuck_on_an_overtaken_reindex_recovers() {
    let mut site = first_store::on_this_engine();
    site.set_rules("[[interceptor]]\nreport = 'statement'\n[report.statement]\n[report.invoice]");
    // Reindexes of jobs 2 and 4 were cut off. Then job 2 was unloaded, and a document of job 4 expired.
    site.sql(
        "INSERT INTO load (job_id, report, supersedes) VALUES (2, 'statement', 2), (4, 'invoice', 4);
         UPDATE load SET withdrawn_at = archived_at WHERE id = 2;
         DELETE FROM field_value WHERE document_id = 11;
         DELETE FROM bundle_document WHERE document_id = 11;
         DELETE FROM document WHERE id = 11;
         UPDATE job SET scrub = 1 WHERE id = 4",
    );
    // The addresses in the fixture are not this test's to connect to.
    site.sql("DELETE FROM queue; DELETE FROM attempt; DELETE FROM progress; DELETE FROM delivery");

    site.start();
    site.submit("any", "LATER", "a later job\n");
    wait_until("the later job's load", || site.jobs().last().unwrap()["state"] == "archived");
    assert_eq!(site.number("SELECT count(*) FROM load WHERE archived_at IS NULL"), 0);
    assert_eq!(column(&site.rows(&["search", "--report", "statement"]), "job"), [7]);
    assert_eq!(column(&site.rows(&["search", "--report", "invoice"]), "id"), [12]);
    site.stop();
    site.cli(&["verify"]).ok();
}

/// A line for each column, and for each column of an index that has a name of ours. Each engine has its own
/// tables for full text.
fn schema(site: &Site) -> BTreeSet<String> {
    const SQLITE: &str = "
        SELECT 'column', t.name, c.name, CASE WHEN c.\"notnull\" OR c.pk THEN 'required' ELSE 'optional' END
        FROM sqlite_schema t, pragma_table_info(t.name) c
        WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' AND t.name NOT LIKE 'page_text%';
        SELECT 'index', t.name, i.name, i.\"unique\", i.partial, c.seqno + 1, c.name
        FROM sqlite_schema t, pragma_index_list(t.name) i, pragma_index_info(i.name) c
        WHERE t.type = 'table' AND i.origin = 'c'";
    const POSTGRES: &str = "
        SELECT 'column', table_name, column_name, CASE is_nullable WHEN 'NO' THEN 'required' ELSE 'optional' END
        FROM information_schema.columns
        WHERE table_schema = current_schema() AND table_name != 'page_text';
        SELECT 'index', t.relname, i.relname, x.indisunique::int, (x.indpred IS NOT NULL)::int, k.place, c.attname
        FROM pg_index x
        JOIN pg_class t ON t.oid = x.indrelid
        JOIN pg_class i ON i.oid = x.indexrelid
        CROSS JOIN unnest(x.indkey) WITH ORDINALITY k (number, place)
        LEFT JOIN pg_attribute c ON c.attrelid = t.oid AND c.attnum = k.number
        WHERE t.relnamespace = current_schema()::regnamespace AND t.relname != 'page_text'
          AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conindid = i.oid AND contype IN ('p', 'u'))";
    site.jobs();
    assert_eq!(format_of(site), FORMAT);
    let queries = if site.setting("database").is_some() { POSTGRES } else { SQLITE };
    queries.split(';').map(|query| site.sql(query)).collect::<String>().lines().map(Into::into).collect()
}

#[test]
fn both_engines_have_the_same_tables_columns_and_indexes_whether_new_or_upgraded() {
    let expected = schema(&Site::embedded(""));
    assert!(expected.contains("column|job|queue|required") && expected.contains("index|job|job_by_state|0|0|2|id"));
    for (store, site) in [
        ("an upgraded SQLite store", first_store::on_sqlite()),
        ("a new PostgreSQL store", SHARED.hold_rows(Site::embedded(""))),
        ("an upgraded PostgreSQL store", first_store::on_postgres()),
    ] {
        let found = schema(&site);
        let differences: Vec<_> = found.symmetric_difference(&expected).collect();
        assert!(differences.is_empty(), "{store} differs from a new SQLite store in {differences:#?}");
    }
}
