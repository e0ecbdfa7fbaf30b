//! A reindex that was cut off is dropped once its documents have left the archive, and blocks no later job.

use serde_json::Value;

use crate::harness::{Daemon, Gate, Site, column, wait_until};

const OLD: &str = "2001-01-01";
const NEW: &str = "2999-01-01";

fn rules(keys: &str) -> String {
    format!(
        "[[interceptor]]\nreport = 'letters'\n[report.letters]\nfield.name = {{ line = 1, column = 1 }}
         field.sent = {{ line = 2, column = 1, type = 'date' }}\nsplit_by = ['name']\n{keys}\n"
    )
}

fn letter(name: &str, sent: &str) -> String {
    format!("{name}\n{sent}\n\x0c")
}

fn names(site: &Site) -> Vec<Value> {
    column(&column(&site.documents(), "fields"), "name")
}

/// A running site whose job 1 has the letters to Ash and Elm. A hold keeps them until the test releases it.
fn archived(keys: &str) -> Site {
    let site = Site::new(&rules(keys)).with_settings("lease = '2s'");
    site.cli(&["hold", "add", "arriving", "--report", "letters"]).ok();
    let site = site.started();
    site.submit("any", "LETTERS", letter("Ash", OLD) + &letter("Elm", NEW));
    site.wait_for_jobs(&["archived"]);
    site
}

/// A reindex of job 1 that has claimed its load, and waits at the gate.
fn reindex_under_way(site: &Site, keys: &str, gate: &Gate) -> Daemon {
    // The post-processor's first run is the comparison, which comes before the load.
    let script = format!("if [ -e compared ]; then {}; fi; touch compared; sed -i s/Elm/Oak/ \"$1\"", gate.script());
    site.write("other/site.toml", rules(&format!("{keys}\npostprocess.command = ['sh', '-c', '{script}', 'fix']")));
    let reindex = site.launch(&["reindex", "1", "--rules", "other"]);
    gate.wait_for_a_program();
    assert_eq!(site.number("SELECT count(*) FROM load WHERE archived_at IS NULL"), 1);
    reindex
}

#[track_caller]
fn assert_it_is_dropped_and_a_later_job_archived(mut site: Site, expected: &[&str]) {
    wait_until("the end of the reindex", || site.number("SELECT count(*) FROM load WHERE archived_at IS NULL") == 0);
    site.submit("any", "LATER", letter("Yew", NEW));
    wait_until("the later job's load", || names(&site).contains(&"Yew".into()));
    assert_eq!(names(&site), expected);
    assert_eq!(site.http("/healthz").0, 200);
    site.stop();
    site.cli(&["verify"]).ok();
}

#[test]
fn an_unloaded_job_stays_out_of_the_archive() {
    let mut site = archived("");
    site.stop();
    let gate = Gate::shut();
    drop(reindex_under_way(&site, "", &gate));
    site.cli(&["hold", "release", "arriving"]).ok();
    site.cli(&["unload", "1"]).ok();
    assert_it_is_dropped_and_a_later_job_archived(site.started(), &["Yew"]);
}

#[test]
fn an_expired_document_does_not_come_back() {
    let keys = "keep = '1y'\nkeep_from = 'sent'";
    let mut site = archived(keys);
    site.stop();
    let gate = Gate::shut();
    drop(reindex_under_way(&site, keys, &gate));
    site.cli(&["hold", "release", "arriving"]).ok();
    assert_eq!(column(&site.rows(&["expire"]), "id"), [1]);
    assert_it_is_dropped_and_a_later_job_archived(site.started(), &["Elm", "Yew"]);
}

#[test]
fn a_version_that_a_newer_one_pushed_out_does_not_come_back() {
    let keys = "keep_versions = 1";
    let site = archived(keys);
    site.cli(&["hold", "release", "arriving"]).ok();
    let gate = Gate::shut();
    let reindex = reindex_under_way(&site, keys, &gate);
    site.submit("any", "LETTERS", letter("Fir", NEW));
    wait_until("the newer version", || names(&site) == ["Fir"]);
    drop(reindex);
    assert_it_is_dropped_and_a_later_job_archived(site, &["Yew"]);
}
