//! An error that nobody foresaw is the server's fault, and its text stays in the log.

use crate::harness::bank;

#[test]
fn a_damaged_row_is_a_500_without_internal_text() {
    let (site, _) = bank("", "");
    let admin = site.caller("admin");
    site.sql("UPDATE document SET fields = '{\"branch\": \"inner secret\"}' WHERE id = 1");
    let logged = site.log().len();
    let answer = admin.get("/documents/1");
    let text = answer.text();
    assert_eq!((answer.status, answer.header("content-type")), (500, "application/problem+json"), "{text}");
    for internal in ["inner secret", "column", "expected", "variant"] {
        assert!(!text.contains(internal), "{text}");
    }
    assert!(site.log()[logged..].contains("ERROR"), "the cause is not in the log");
    assert_eq!(admin.get("/documents/2").status, 200);
}
