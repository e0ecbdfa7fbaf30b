//! Who may connect, and how much they may send.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::{Duration, Instant};

use crate::harness::{Sender, Site, assert_contains, column, control_file, wait_for};

fn site_with(lpd_keys: &str) -> Site {
    Site::new("").with_settings(&format!("[lpd]\n{lpd_keys}")).started()
}

fn sender(site: &Site) -> Sender {
    Sender::to_queue(site.lpd(), "lp").unwrap()
}

#[test]
fn a_job_over_the_size_limit_is_refused_before_its_data() {
    let site = site_with("max_job_size = '1KB'");
    assert_contains(sender(&site).begin_job("OVER", 1025).unwrap_err(), "max_job_size");
    site.submit("lp", "AT", [b'x'; 1024]);
    assert_eq!(column(&site.jobs(), "name"), ["AT"]);
}

#[test]
fn a_job_without_a_length_is_cut_off_at_the_size_limit() {
    let site = site_with("max_job_size = '1MB'");
    let mut sender = sender(&site);
    sender.begin_job("ENDLESS", 0).unwrap();
    assert_contains(sender.ask(vec![b'x'; (1 << 20) + 1]).unwrap_err(), "max_job_size");
    site.wait_for_an_empty_spool();
    assert!(site.jobs().is_empty());
}

#[test]
fn a_control_file_over_its_limit_is_refused_before_its_text() {
    let site = site_with("max_control_size = '1KB'");
    assert_contains(sender(&site).ask("\x021025 cfA001host\n").unwrap_err(), "max_control_size");
    sender(&site).ask("\x021024 cfA001host\n").unwrap();
}

#[test]
fn a_line_over_its_limit_is_refused_without_waiting_for_its_end() {
    let (site, long) = (site_with("max_line_length = 100"), "x".repeat(100));
    assert_contains(Sender::connect(site.lpd()).unwrap().ask(format!("\x02{long}")).unwrap_err(), "max_line_length");
    assert_contains(sender(&site).control("cfA001host", control_file(&long)).unwrap_err(), "max_line_length");
    site.submit(&long[1..], &long[1..], "at the limit");
}

#[test]
fn a_connection_over_the_limit_is_refused_until_another_ends() {
    let site = site_with("max_connections = 2");
    let (first, mut second) = (sender(&site), sender(&site));
    assert_contains(Sender::connect(site.lpd()).unwrap().answer().unwrap_err(), "max_connections");
    second.job("SECOND", "data").unwrap();

    first.close();
    wait_for("a free place", || Sender::to_queue(site.lpd(), "lp").ok()).job("THIRD", "data").unwrap();
}

#[test]
fn a_silent_sender_is_dropped_after_the_idle_time() {
    let site = site_with("idle_timeout = '2s'");
    let (mut mute, mut stalled) = (Sender::connect(site.lpd()).unwrap(), sender(&site));
    let start = Instant::now();
    stalled.begin_job("STALLED", 100).unwrap();
    assert_eq!([stalled.last_words(), mute.last_words()], ["", ""]);
    assert!(start.elapsed() >= Duration::from_secs(2));
    site.wait_for_log("idle_timeout");
    assert!(site.jobs().is_empty());
}

#[test]
fn only_allowed_networks_may_connect() {
    let site = site_with("allow = ['127.0.0.4/30', '127.0.0.9']");
    let from = |host| Sender::connect_from(Ipv4Addr::new(127, 0, 0, host).into(), site.lpd()).unwrap();
    for host in [1, 3, 8] {
        assert_contains(from(host).answer().unwrap_err(), "allow list");
    }
    for host in [4, 7, 9] {
        from(host).ask("\x02lp\n").unwrap();
    }
    assert_eq!(site.metric(r#"spoolgate_refusals_total{source="lpd"}"#), 3.0);
}

#[test]
fn jobs_arrive_over_ipv6_and_ipv4() {
    let site = site_with("listen = ['[::1]:0', '127.0.0.1:0']");
    for address in site.addresses("lpd") {
        Sender::to_queue(address, "lp").unwrap().job("JOB", "data").unwrap();
    }
    assert_eq!(column(&column(&site.jobs(), "attributes"), "address"), ["::1", "127.0.0.1"]);
}

#[test]
fn on_a_listener_for_both_families_an_ipv4_sender_is_judged_by_its_ipv4_address() {
    let site = site_with("listen = '[::]:0'\nallow = ['127.0.0.1']");
    let [v4, v6]: [SocketAddr; 2] =
        [(Ipv4Addr::LOCALHOST, site.lpd().port()).into(), (Ipv6Addr::LOCALHOST, site.lpd().port()).into()];
    assert_contains(Sender::connect(v6).unwrap().answer().unwrap_err(), "allow list");
    Sender::to_queue(v4, "lp").unwrap().job("JOB", "data").unwrap();
    assert_eq!(site.jobs()[0]["attributes"]["address"], "127.0.0.1");
}

#[test]
fn one_very_long_line_is_not_taken_for_fixed_records() {
    let site = Site::embedded("");
    let convert = |text: &str| site.cli_with_input(&["convert", "-", "--to", "text"], text);
    let within = format!("TITLE\nACCOUNT 1\n{}\nEND\n", "y".repeat(20_000));
    assert_eq!(convert(&within).ok(), within);
    assert_contains(convert(&"y".repeat(40_000)).fails(1), "longer than 32767 columns");
}
