//! An operator sees what is stuck, and can steer it.

use serde_json::json;

use crate::harness::{Manner, Printer, Site, assert_contains, column, reader, statements, wait_until};

/// The queues `a` and `b` go to the destinations `floor_a` and `floor_b`. `more` goes on in the first.
fn site(a: &Printer, b: &Printer, more: &str) -> Site {
    let floor = |name, printer: &Printer| {
        format!(
            "[[route]]\nwhen = \"queue = '{name}'\"\nto = ['floor_{name}']\n[destination.floor_{name}]\nurl = '{}'\n",
            printer.url()
        )
    };
    Site::new(&format!("{}{}{more}", floor("b", b), floor("a", a))).started()
}

#[test]
fn a_paused_queue_is_filtered_and_reordered_and_leaves_when_resumed() {
    let (a, b) = (Printer::on(), Printer::on());
    let site = site(&a, &b, "");
    site.cli(&["destination", "pause", "floor_?"]).ok();
    ["PAY1", "TAX", "PAY2", "JUNK"].iter().for_each(|name| site.submit("a", name, name));
    site.submit("b", "PAY3", "PAY3");
    site.wait_for_deliveries(&["queued"; 5]);
    let ids = |filter: &[&str]| column(&site.rows(&[&["delivery", "list"], filter].concat()), "id");
    assert_eq!(ids(&["--job", "pay*", "--destination", "*_a", "--state", "queued,held", "--newer-than", "1h"]), [1, 3]);
    assert!(ids(&["--older-than", "1h"]).is_empty());
    let status = &site.rows(&["status"])[0];
    assert_eq!(
        (&status["oldest_waiting"]["id"], &status["queues"][0]["waiting"], &status["paused"]),
        (&json!(1), &json!(4), &json!(["floor_?"]))
    );
    assert!(status["disk"]["free"].as_u64() > Some(0) && status["listeners"][0]["section"] == "lpd", "{status}");

    site.cli(&["delivery", "delete"]).fails(2);
    site.cli(&["delivery", "delete", "--job", "J*"]).ok();
    site.cli(&["delivery", "priority", "--to", "90", "--job", "TAX"]).ok();
    site.cli(&["delivery", "reroute", "--to", "floor_a", "--destination", "floor_b"]).ok();
    site.cli(&["destination", "resume", "*"]).ok();
    assert_eq!(a.wait_for().map(|printout| printout.text().to_owned()), ["TAX", "PAY1", "PAY2", "PAY3"]);
    assert!(b.printouts().is_empty());
}

#[test]
fn attempts_keep_the_remotes_words_and_what_is_retained_can_be_resent() {
    let (a, b) = (Printer::behaving(Manner::Refusing), Printer::on());
    let site = site(&a, &b, "retry.after = '1h'");
    site.submit("a", "PAY", "one");
    site.wait_for_deliveries(&["retrying"]);
    a.behave(Manner::Willing);
    site.cli(&["delivery", "reschedule", "--at", "1s", "1"]).ok();
    site.wait_for_deliveries(&["sent"]);
    let shown = site.rows(&["delivery", "show", "1"]);
    let history = shown[0]["history"].as_array().unwrap();
    assert_eq!(column(history, "outcome"), ["failed", "sent"]);
    assert_contains(&history[0]["words"], "out of paper");

    site.cli(&["delivery", "resend", "1", "--to", "floor_b"]).ok();
    assert_eq!(b.wait_for().map(|printout| printout.data), [b"one"]);
    site.cli(&["delivery", "retain", "--for", "1s", "1"]).ok();
    wait_until("the end of its retention", || column(&site.deliveries(), "id") == [2]);
}

#[test]
fn a_second_destination_takes_over_only_while_the_first_is_down() {
    let (a, b) = (Printer::off(), Printer::on());
    let site = site(&a, &b, "failover = 'floor_b'");
    site.submit("a", "ONE", "one");
    assert_contains(&site.wait_for_deliveries(&["sent"])[0]["reason"], "failed over to floor_b");
    a.switch_on();
    site.submit("a", "TWO", "two");
    assert_eq!([a, b].map(|printer| printer.wait_for::<1>()[0].text().to_owned()), ["two", "one"]);
}

#[test]
fn accounting_and_trace_say_who_got_what_after_the_deliveries_are_gone() {
    let rules =
        "[[distribution]]\nreport = 'statement'\nto = ['ash']\n[[route]]\nwhen = \"queue = 'plain'\"\nto = ['ash']";
    let site = Site::for_statements(&format!("{rules}{}", reader("ash"))).started();
    site.submit("statement", "S", statements(&[(1, "ASH"), (1, "ASH"), (2, "ASH")]));
    site.submit("plain", "P", "one\n\x0ctwo\n");
    site.wait_for_deliveries(&["sent", "sent"]);
    let expected = ["recipient,report,deliveries,documents,pages", "ash,,1,0,2", "ash,statement,1,2,3"];
    let account =
        || site.cli(&["accounting", "--by", "recipient,report"]).ok().trim_start_matches('\u{feff}').to_owned();
    assert_eq!(account().lines().collect::<Vec<_>>(), expected);
    site.cli(&["delivery", "delete", "--all"]).ok();
    assert_eq!(account().lines().collect::<Vec<_>>(), expected);
    let [sending] = &site.rows(&["trace", "1"])[..] else { panic!("not one sending") };
    assert!(sending["recipient"] == "ash" && sending["pages"] == 2 && sending["sent"].is_string(), "{sending}");
}
