//! Bundles that wait: for a time, for a set of reports, for approval, or for an operator.

use serde_json::json;

use crate::harness::{Site, assert_contains, column, reader, statements, wait_until};

fn rules(distribution: &str, schedule: &str) -> String {
    let each = |report| {
        format!(
            "[[distribution]]\nreport = '{report}'\nwhen = \"branch = 'ASH'\"\nto = ['ash']\nschedule = 'morning'\n{distribution}\n"
        )
    };
    format!("{}{}[schedule.morning]\n{schedule}\n{}", each("statement"), each("ledger"), reader("ash"))
}

/// Makes the schedule believe that it was last served some days ago, as after a downtime.
fn turn_back(site: &Site) {
    let mut cycle: serde_json::Value = site.sql("SELECT cycle FROM schedule").parse().unwrap();
    cycle["served"] = (jiff::Timestamp::now() - jiff::SignedDuration::from_hours(120)).to_string().into();
    site.sql(&format!("UPDATE schedule SET cycle = '{cycle}'"));
}

/// A time of day that does not come while a test runs.
fn far_off() -> String {
    format!(
        "zone = 'UTC'\nat = '{}'",
        (jiff::Timestamp::now() + jiff::SignedDuration::from_hours(12)).strftime("%H:%M")
    )
}

#[test]
fn a_nights_jobs_make_one_bundle_in_the_stated_order_and_missed_times_run_once() {
    let order = "[bundle.ordered]\norder = ['report', 'account desc']\n";
    let mut site = Site::for_statements(&(rules("bundle = 'ordered'", &far_off()) + order)).started();
    site.submit("statement", "ONE", statements(&[(1, "ASH"), (2, "ELM"), (10, "ASH")]));
    site.submit("ledger", "TWO", statements(&[(4, "ASH"), (5, "ASH")]));
    site.submit("statement", "THREE", statements(&[(9, "ASH")]));
    site.wait_for_jobs(&["archived"; 3]);
    assert_eq!(site.wait_for_bundles(&["open"])[0]["documents"], 5);
    wait_until("the schedule's start", || site.rows(&["schedule", "list"])[0]["open"] == 1);
    site.stop();
    turn_back(&site);
    site.start();
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(site.accounts_of("ash"), [[5, 4, 10, 9, 1]]);

    site.submit("statement", "FOUR", statements(&[(11, "ASH")]));
    site.wait_for_bundles(&["released", "open"]);
    assert_eq!(site.stop().matches("a schedule ran").count(), 1);
}

#[test]
fn a_set_leaves_when_its_last_report_is_in() {
    let site = Site::for_statements(&rules("", "wait_for = ['statement', 'ledger']")).started();
    site.submit("ledger", "ONE", statements(&[(2, "ASH")]));
    wait_until("one missing report", || site.rows(&["schedule", "list"])[0]["missing"] == json!(["statement"]));
    site.wait_for_bundles(&["open"]);
    site.submit("statement", "TWO", statements(&[(1, "ASH")]));
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(site.accounts_of("ash"), [[1, 2]]);
}

#[test]
fn at_the_deadline_the_rest_leaves_and_the_late_report_raises_an_alert() {
    let schedule = format!("wait_for = ['statement', 'ledger']\n{}", far_off().replace("at =", "deadline ="));
    let site = Site::for_statements(&rules("", &schedule)).started();
    site.submit("ledger", "ONE", statements(&[(2, "ASH")]));
    wait_until("one missing report", || site.rows(&["schedule", "list"])[0]["missing"] == json!(["statement"]));
    turn_back(&site);
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(site.rows(&["schedule", "list"])[0]["late"], json!(["statement"]));

    site.submit("statement", "TWO", statements(&[(1, "ASH")]));
    site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!(site.accounts_of("ash"), [[2], [1]]);
}

#[test]
fn nothing_leaves_before_it_is_approved_and_a_rejected_bundle_never_does() {
    let site = Site::for_statements(&rules("approval = true", "")).started();
    site.submit("statement", "ONE", statements(&[(1, "ASH")]));
    site.wait_for_bundles(&["open"]);
    assert_contains(site.cli(&["bundle", "approve", "1"]).fails(1), "bundle 1 is open");
    site.cli(&["bundle", "send", "--recipient", "a*"]).ok();
    site.submit("statement", "TWO", statements(&[(2, "ASH")]));
    site.wait_for_bundles(&["unapproved", "open"]);
    assert_contains(site.cli(&["reprint", "1"]).fails(1), "document 1 waits for approval in bundle 1");
    assert_eq!(column(&site.rows(&["bundle", "show", "1"]), "document"), [1]);
    assert!(site.deliveries().is_empty());
    for (list, states, ids) in [
        ("bundle", "open,rejected", &[2][..]),
        ("bundle", "open,unapproved", &[1, 2]),
        ("job", "held,archived", &[1, 2]),
        ("job", "held,routed", &[]),
    ] {
        assert_eq!(column(&site.rows(&[list, "list", "--state", states]), "id"), ids);
    }

    site.cli(&["schedule", "run", "morning"]).ok();
    site.cli(&["bundle", "reject", "1"]).ok();
    site.cli(&["bundle", "approve", "--all"]).ok();
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(site.accounts_of("ash"), [[2]]);
    let [trace] = &site.rows(&["trace", "1"])[..] else { panic!("not one row") };
    assert!(trace["recipient"] == "ash" && trace["state"] == "rejected" && trace["sent"].is_null(), "{trace}");
    assert!(site.wait_for_bundles(&["rejected", "released"])[1]["judged_by"].as_str().unwrap().contains("uid"));
}

#[test]
fn a_bundle_that_waited_follows_the_rules_of_the_day_it_leaves() {
    let site = Site::for_statements(&rules("", "")).started();
    site.submit("statement", "ONE", statements(&[(1, "ASH"), (2, "ASH"), (3, "ASH")]));
    site.wait_for_bundles(&["open"]);
    site.set_statement_rules(&rules("", "").replace("out/ash", "out/moved").replace("'ASH'", "'ASH' and account != 2"));
    site.reload();
    site.cli(&["schedule", "run", "morning"]).ok();
    site.wait_for_deliveries(&["sent"]);
    assert_eq!((site.accounts_of("ash").len(), site.accounts_of("moved")), (0, vec![vec![1, 3]]));
    assert_eq!(site.rows(&["unaddressed", "list"])[0]["reason"], "it waited for ash, but the rules no longer say so");
}

#[test]
fn a_renamed_schedule_keeps_its_documents_waiting() {
    let site = Site::for_statements(&rules("", "")).started();
    site.submit("statement", "ONE", statements(&[(1, "ASH")]));
    site.wait_for_bundles(&["open"]);
    site.set_statement_rules(&rules("", "").replace("morning", "early"));
    site.reload();
    wait_until("the new name", || column(&site.rows(&["bundle", "list"]), "schedule") == ["early"]);
    site.wait_for_bundles(&["open"]);
}

#[test]
fn an_unloaded_job_leaves_the_bundle_and_expiry_waits_for_it() {
    let site = Site::for_statements(&rules("", ""));
    let kept_briefly =
        std::fs::read_to_string(site.path("rules/site.toml")).unwrap().replace("split_by", "keep = '1ms'\nsplit_by");
    site.set_rules(&kept_briefly);
    let site = site.started();
    site.submit("statement", "WRONG", statements(&[(1, "ASH")]));
    site.submit("statement", "RIGHT", statements(&[(2, "ASH")]));
    site.wait_for_jobs(&["archived"; 2]);
    site.cli(&["unload", "1"]).ok();
    site.cli(&["expire"]).ok();
    site.cli(&["bundle", "send", "--all"]).ok();
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(site.accounts_of("ash"), [[2]]);
    site.cli(&["expire"]).ok();
    assert_eq!((site.documents().len(), site.rows(&["bundle", "list"]).len()), (0, 0));
}

#[test]
fn each_document_is_bundled_once_however_often_the_service_dies() {
    let rules = "[[distribution]]\nreport = 'statement'\nto = ['own']\nschedule = 'set'\n[schedule.set]\nwait_for = ['statement']
                 [recipient.own]\nby = 'branch'\ndestination = 'file:../out/{branch}'\noptions = 'text'";
    let (mut site, mut random) = (Site::for_statements(rules), fastrand::Rng::with_seed(6));
    let branches: Vec<String> = (0..20).map(|number| format!("B{number}")).collect();
    for run in 0..10 {
        site.start();
        site.submit(
            "statement",
            "RUN",
            statements(
                &(0..).zip(&branches).map(|(number, branch)| (run * 100 + number, &**branch)).collect::<Vec<_>>(),
            ),
        );
        std::thread::sleep(std::time::Duration::from_millis(random.u64(..350)));
        site.kill();
    }
    site.start();
    site.wait_for_jobs(&["archived"; 10]);
    wait_until("the bundles", || site.rows(&["bundle", "list"]).iter().all(|bundle| bundle["state"] == "released"));
    wait_until("the deliveries", || site.deliveries().iter().all(|delivery| delivery["state"] == "sent"));
    for (number, branch) in (0..).zip(&branches) {
        assert_eq!(site.accounts_of(branch).concat(), (0..10).map(|run| run * 100 + number).collect::<Vec<_>>());
    }
}

#[test]
fn a_rejection_counts_for_the_last_of_many_recipients_too() {
    // More than the store gives at a time.
    let names: Vec<_> = (0..501).map(|number| format!("r{number}")).collect();
    let readers: String = names.iter().map(|name| reader(name)).collect();
    let rules = format!("[[distribution]]\nreport = 'statement'\nto = {names:?}\napproval = true\n{readers}");
    let site = Site::for_statements(&rules).started();
    site.submit("statement", "ONE", statements(&[(1, "ASH")]));
    let last = site.wait_for_bundles(&["unapproved"; 501]).pop().unwrap();
    site.cli(&["bundle", "reject", "--all"]).ok();
    assert_contains(
        site.cli(&["reprint", "1", "--to", last["recipient"].as_str().unwrap()]).fails(1),
        "was rejected for",
    );
    assert_eq!(site.rows(&["trace", "1"]).len(), 501);
}
