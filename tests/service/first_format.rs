//! A store as the first release wrote it. Every later version opens it, whole.

use crate::harness::cluster::{SHARED, is_on_postgres};
use crate::harness::first_store;

#[test]
fn a_store_of_the_first_format_opens_whole() {
    let mut site = first_store::on_sqlite();
    if is_on_postgres() {
        site = SHARED.hold(site);
        site.cli(&["migrate"]).ok();
    }
    first_store::assert_whole(&site);
}

#[test]
fn a_postgresql_store_of_the_first_format_opens_whole() {
    first_store::assert_whole(&first_store::on_postgres());
}
