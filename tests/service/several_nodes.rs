//! Nodes that share PostgreSQL and S3, and the way there.

use std::fs;
use std::net::Ipv4Addr;

use rustix::process::Signal;

use crate::harness::cluster::SHARED;
use crate::harness::{
    Manner, Port, Printer, Report, Sender, Site, TELLER_RULES, assert_contains, attribute, column, file_names,
    wait_until,
};

fn pair(rules: &str, settings: &str) -> [Site; 2] {
    let first = SHARED.hold(Site::embedded(rules)).with_settings(&format!("lease = '2s'\n{settings}")).started();
    let second = first.twin().started();
    [first, second]
}

#[test]
fn a_destination_gets_the_jobs_of_all_nodes_in_order() {
    let printer = Printer::on();
    let nodes = pair(&format!("[[route]]\nto = ['{}']", printer.url()), "");
    let jobs: Vec<_> =
        (0..30).map(|number| format!("{number}\n").repeat(if number % 7 == 0 { 50_000 } else { 1 })).collect();
    jobs.iter().zip(nodes.iter().cycle()).for_each(|(job, node)| node.submit("lp", "JOB", job));
    assert!(printer.wait_for::<30>().iter().map(|printout| printout.text()).eq(jobs.iter()));
}

#[test]
fn a_paused_node_that_wakes_cannot_undo_what_another_has_done() {
    let printer = Printer::behaving(Manner::Silent);
    let first = SHARED.hold(Site::embedded(&format!(
        "[[route]]\nto = ['lp']\n[destination.lp]\nurl = '{}'\ntimeout = '3s'",
        printer.url()
    )));
    let first = first.with_settings("lease = '2s'").started();
    first.submit("lp", "JOB", "data\n");
    printer.wait_for_a_call();
    first.service().signal(Signal::STOP);
    printer.behave(Manner::Willing);
    let second = first.twin().started();
    second.wait_for_deliveries(&["sent"]);
    first.service().signal(Signal::CONT);
    first.wait_for_log("its work has been given to others");
    first.wait_for_log("retrying");
    assert_eq!((column(&second.deliveries(), "state"), printer.printouts().len()), (vec!["sent".into()], 1));
}

#[test]
fn a_host_session_and_a_folder_have_one_owner_and_are_taken_over() {
    let (host, folder) = (Port::reserve(), tempfile::tempdir().unwrap());
    let listener = host.listen();
    let settings = format!(
        "[[host_printer]]\nurl = 'hercules://{}'\n[[folder]]\npath = {:?}\nqueue = 'in'\nsettle = '10ms'",
        host.address(),
        folder.path()
    );
    let first = SHARED.hold(Site::embedded("")).with_settings(&format!("lease = '2s'\n{settings}"));
    let (mut first, _session) = (first.started(), listener.accept().unwrap());
    first.wait_for_log("took up duty=\"folder");
    let second = first.twin().started();
    fs::write(folder.path().join("one"), "one\n").unwrap();
    second.wait_for_held_jobs(1);
    assert!(!second.log().contains("duty=\"session") && !second.log().contains("received"), "{}", second.log());
    first.kill();
    fs::write(folder.path().join("two"), "two\n").unwrap();
    let _again = listener.accept().unwrap();
    second.assert_whole_jobs(&["one\n", "two\n"]);
}

#[test]
fn a_node_follows_a_reload_of_the_same_files_and_other_rules_raise_an_alert() {
    let [first, second] = pair("", "");
    [&first, &second].iter().for_each(|node| node.set_rules(TELLER_RULES));
    first.reload();
    second.wait_for_log("reloaded the rules, as another node has");
    first.set_rules("# Only here.");
    first.reload();
    wait_until("the alert", || second.cli(&["alert", "list"]).ok().contains("the nodes have different rules"));
    assert_eq!(second.metric("spoolgate_rules_agree"), 0.0);
    second.set_rules("# Only here.");
    wait_until("the rules to agree", || second.metric("spoolgate_rules_agree") == 1.0);
}

#[test]
fn a_node_follows_a_change_to_a_table_of_recipients() {
    let rules = format!(
        "{TELLER_RULES}[[distribution]]\nreport = 'teller'\nto = ['branches']
         [recipient.branches]\nby = 'branch'\ntable = {{ file = 'branches.csv' }}\ndestination = 'file:../out/{{who}}'"
    );
    let nodes = pair("", "");
    for (round, who) in (1..).zip(["old", "new"]) {
        for node in &nodes {
            node.write("rules/branches.csv", format!("branch,who\nB0000,{who}\n"));
            node.set_rules(&rules);
        }
        nodes[0].reload();
        wait_until("the second to follow", || nodes[1].log().matches("as another node has").count() == round);
    }
}

#[test]
fn a_node_that_cannot_open_the_archive_does_not_join() {
    let first = SHARED.hold(Site::embedded(TELLER_RULES));
    let (second, first) = (first.twin(), first.with_settings("archive.key_file = 'key'"));
    first.cli(&["rotate-key"]).ok();
    let first = first.started();
    first.submit("reports", "TELLER", Report::numbered(1, 1, 1).text());
    first.wait_for_jobs(&["archived"]);
    assert_contains(second.cli(&["serve"]).fails(1), "no key_file");
}

#[test]
fn the_longest_names_and_values_fit_the_indexes() {
    let [first, _] = pair(
        "[[interceptor]]\nreport = 'r'\n[format.f]\nrecords = 'lines'\n[report.r]\nformat = 'f'\nfield.a = { line = 1, column = 1, width = 4000 }",
        "",
    );
    let mut random = fastrand::Rng::with_seed(1);
    let long: String = (0..4000).map(|_| random.alphanumeric()).collect();
    first.submit("lp", &long, format!("{long}\nb\n"));
    first.wait_for_jobs(&["archived"]);
    assert_eq!(first.rows(&["search", "--report", "r", "--where", &format!("a = '{long}'")]).len(), 1);
}

#[test]
fn a_node_without_the_store_s_files_does_not_start() {
    let [first, _] = pair("", "");
    assert_contains(
        first.twin().with_settings("objects = 's3://cold/elsewhere'").cli(&["serve"]).fails(1),
        "every node needs the same objects",
    );
    let other =
        SHARED.hold(Site::embedded("")).with_settings(&format!("objects = '{}'", first.setting("objects").unwrap()));
    assert_contains(other.cli(&["serve"]).fails(1), "files of another store");
}

#[test]
fn only_a_balancer_is_believed_about_who_calls() {
    let site =
        Site::new("").with_settings("proxies = ['127.0.0.2']\nlpd.allow = ['192.0.2.0/24', '127.0.0.1']").started();
    let via = |from: u8, header: &[u8]| {
        let mut sender = Sender::connect_from(Ipv4Addr::new(127, 0, 0, from).into(), site.lpd())?;
        sender.ask([header, b"\x02lp\n"].concat()).and_then(|()| sender.job("JOB", "data\n"))
    };
    let first = b"PROXY TCP4 192.0.2.7 192.0.2.1 721 515\r\n";
    via(2, first).unwrap();
    via(2, b"\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0c\xc0\0\x02\x08\xc0\0\x02\x01\x02\xd1\x02\x03").unwrap();
    assert!(
        via(2, b"PROXY TCP4 198.51.100.1 192.0.2.1 721 515\r\n").is_err()
            && via(2, b"").is_err()
            && via(1, first).is_err()
    );
    assert_eq!(attribute(&site.jobs(), "address"), ["192.0.2.7", "192.0.2.8"]);
}

#[test]
fn one_command_moves_an_embedded_store_and_a_backup_brings_it_back() {
    let (mut site, report) = (Site::embedded(TELLER_RULES).started(), Report::new(1, &[("ASH", 12), ("WOOD", 1)]));
    ["reports", "nowhere", "nowhere"].iter().for_each(|queue| site.submit(queue, "JOB", report.ebcdic()));
    site.wait_for_jobs(&["archived", "held", "held"]);
    site.cli(&["job", "delete", "3"]).ok();
    site.cli(&["hold", "add", "case", "--where", "branch = 'ASH'"]).ok();
    let state = |site: &Site| {
        [site.jobs(), site.documents(), site.rows(&["hold", "list"]), site.rows(&["search", "--text", "wood"])]
    };
    let before = state(&site);
    site = SHARED.hold(site);
    assert_contains(site.cli(&["migrate"]).fails(1), "in use");
    site.stop();
    assert_contains(site.cli(&["job", "list"]).fails(1), "spoolgate migrate");
    site.cli(&["migrate"]).ok();
    assert!(file_names(site.path("data/archive/0")).is_empty() && site.spool_files().is_empty());

    let other = site.twin().started();
    assert_eq!(state(&other), before);
    other.submit("nowhere", "NEXT", "next\n");
    assert_eq!(column(&other.wait_for_jobs(&["archived", "held", "held"]), "id"), [1, 2, 4]);
    let backup = other.path("backup").display().to_string();
    other.cli(&["backup", &backup]).ok();
    for restored in [Site::embedded(TELLER_RULES), SHARED.hold(Site::embedded(TELLER_RULES))] {
        restored.cli(&["restore", &backup]).ok();
        assert_eq!((state(&restored), restored.original(2)), (state(&other), report.ebcdic()));
    }
}

#[test]
fn what_has_expired_or_been_sent_leaves_the_bucket() {
    let printer = Printer::on();
    let rules = format!(
        "{TELLER_RULES}[[route]]\nwhen = \"queue = 'lp'\"\nto = ['lp']\n[destination.lp]\nurl = '{}'\nretain.sent = '0s'",
        printer.url()
    );
    let [first, second] = pair(&rules, "");
    let prefix = first.setting("objects").unwrap().replace("s3://cold/", "") + "/";
    let objects = || {
        SHARED
            .objects
            .objects()
            .iter()
            .filter_map(|name| Some(name.strip_prefix(&prefix)?.to_owned()))
            .collect::<Vec<_>>()
    };
    ["reports", "lp"].iter().for_each(|queue| first.submit(queue, "JOB", Report::numbered(1, 2, 6).ebcdic()));
    wait_until("an empty spool", || objects() == ["archive/0/1.zst", "spoolgate.objects"]);
    second.cli(&["unload", "1"]).ok();
    wait_until("an empty archive", || objects() == ["spoolgate.objects"]);
}
