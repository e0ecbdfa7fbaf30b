//! What waits in the store follows the rules to another folder.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::harness::peers::pdf::Pdf;
use crate::harness::{Site, files_in, statements};

/// Each routed job and each bundle goes to a folder, to a program, and as a locked PDF to a named destination.
const RULES: &str = "
[[route]]
to = ['file:plain', 'exec:./take', 'locked']

[[distribution]]
report = 'statement'
to = ['file:plain', 'exec:./take', 'locked']
schedule = 'morning'

[schedule.morning]

[destination.locked]
url = 'file:locked'
options = 'locked'

[options.locked]
as = 'pdf'
password_file = 'secret'
";

#[test]
fn waiting_deliveries_and_open_bundles_use_the_files_beside_the_moved_rules() {
    let mut site = Site::for_statements(RULES);
    site.write("rules/secret", "open sesame\n");
    let program = site.write("rules/take", "#!/bin/sh\nmkdir -p taken && cat > taken/$$\n");
    fs::set_permissions(program, fs::Permissions::from_mode(0o755)).unwrap();
    site.cli(&["destination", "pause", "*"]).ok();
    site.start();
    site.submit("statement", "S", statements(&[(1, "ASH")]));
    site.wait_for_deliveries(&["queued"; 3]);
    site.wait_for_bundles(&["open"; 3]);
    site.stop();

    fs::rename(site.path("rules"), site.path("moved")).unwrap();
    let site = site.with_settings("rules_dir = '../moved'").started();
    site.cli(&["destination", "resume", "*"]).ok();
    site.cli(&["schedule", "run", "morning"]).ok();
    site.wait_for_deliveries(&["sent"; 6]);

    assert!(!site.path("rules").exists(), "something was written to the old place");
    for folder in ["plain", "taken", "locked"] {
        assert_eq!(files_in(site.path("moved").join(folder)).len(), 2, "{folder}");
    }
    for file in files_in(site.path("moved/locked")) {
        assert!(Pdf::unlocked(fs::read(file).unwrap(), "open sesame").pages()[0].starts_with("ACCOUNT 000001"));
    }
}
