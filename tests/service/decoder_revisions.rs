//! A run keeps the revision of the decoder that made its pages.

use crate::harness::{Site, assert_contains, first_store, statements};

#[test]
fn a_run_from_a_newer_decoder_is_refused_and_the_others_stay_readable() {
    let site = Site::for_statements("").started();
    site.submit("statement", "ONE", statements(&[(1, "ASH")]));
    site.submit("statement", "TWO", statements(&[(2, "ELM")]));
    site.wait_for_jobs(&["archived"; 2]);
    assert_eq!(site.number("SELECT count(*) FROM load WHERE decoder >= 1"), 2);

    site.sql("UPDATE load SET decoder = decoder + 1 WHERE job_id = 1");
    assert_contains(site.cli(&["get", "1", "--as", "text"]).fails(1), "newer");
    assert_eq!(site.document(2, "text"), statements(&[(2, "ELM")]).as_bytes());
}

#[test]
fn the_runs_of_the_first_release_have_the_first_revision() {
    let site = first_store::on_this_engine();
    site.jobs();
    assert_eq!(site.number("SELECT count(*) FROM load WHERE decoder = 1"), 5);
}
