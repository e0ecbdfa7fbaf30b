//! What `check` says of rules that are valid, but could misdirect a page.

use crate::harness::{CHECKOUT, Run, Site, assert_contains, spoolgate};

const BILLS: &str = "[[test]]
sample = 'bills.txt'
report = 'bills'
[report.bills]
split_by = ['account']
continues = true
trigger.label = { text = 'ACCOUNT:' }
field.account = { from = 'label', mask = '####' }
";

const LISTED: &str = "[report.ledger]
field.dept = { line = 1, column = 6, width = 4, take = 'all' }
[[distribution]]
report = 'ledger'
when = \"dept = 'S100'\"
to = ['file:../out']
";

#[test]
fn the_shipped_rules_give_no_warning() {
    let (_, warnings) = spoolgate().args(["check", "--rules", "rules"]).current_dir(CHECKOUT).run().both();
    assert_eq!(warnings, "");
}

#[test]
fn a_mutation_that_misdirects_is_a_warning_with_its_place_and_its_fix() {
    let site = Site::new(BILLS);
    site.write("rules/bills.txt", "ANN ALDER\nACCOUNT: 1111\n\x0cCONTINUED\nPAID 1.00\n\x0cBOB BIRCH\nACCOUNT: 2222\n");
    let (result, warnings) = site.cli(&["check"]).both();
    assert_contains(result, "1 test passed");
    assert_contains(&warnings, "warning: a page would be misdirected if page 3 had a page break after line 1");
    assert_contains(&warnings, "fix: make continues a condition");
    assert_contains(&warnings, "site.toml:1:1");

    let fixed = BILLS.replace("true", "'more'\ntrigger.more = { text = 'CONTINUED' }");
    site.set_rules(&fixed.replace("'ACCOUNT:'", "'ACCOUNT:', line = 2"));
    assert_eq!(site.cli(&["check"]).both().1, "");
}

#[test]
fn choosing_by_any_value_of_a_list_is_a_warning_unless_documents_are_shared() {
    let (_, warnings) = Site::new(LISTED).cli(&["check"]).both();
    assert_contains(warnings, "site.toml:3: this distribution sends the whole document if any value of the list dept");
    let shared = LISTED.replace("[report.ledger]", "[report.ledger]\nshared = true");
    assert_eq!(Site::new(&shared).cli(&["check"]).both().1, "");
}

#[test]
fn a_default_that_names_a_recipient_is_a_warning() {
    let site = Site::new(
        "[[distribution]]\nreport = 'bills'\nto = ['customer']
        [recipient.customer]\nby = 'account'\ndestination = 'file:../out/{account}'
        [report.bills]\nsplit_by = ['account']\nfield.account = { line = 1, column = 1, width = 4, default = '0000' }",
    );
    assert_contains(site.cli(&["check"]).both().1, "in which account is not found to the recipient \"0000\"");
}
