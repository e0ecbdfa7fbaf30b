//! Email, through a real SMTP server: signing in, connections and refusals.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::harness::peers::pdf::Pdf;
use crate::harness::peers::smtp::{PASSWORD, Security, Server, USER};
use crate::harness::{Site, assert_contains, column};

/// Mails every job to this mailbox.
fn site_for(mailbox: &str, server: &Server) -> Site {
    let destination = format!("{{ url = 'mailto:{mailbox}@example.com', retry.after = '50ms' }}");
    Site::new(&format!("route = [{{ to = ['mail'] }}]\ndestination.mail = {destination}"))
        .with_settings(&server.settings())
}

fn with_password_file(site: Site, password: &str) -> Site {
    site.write("conf/password", format!("{password}\n"));
    site.with_settings(&format!("[smtp]\nuser = '{USER}'\npassword_file = 'password'"))
}

fn trusting(site: Site, server: &Server) -> Site {
    site.with_settings(&format!("[smtp]\n{}", server.trust()))
}

#[track_caller]
fn assert_signs_in_and_keeps_the_secret(site: Site, server: &Server, encrypted: &str) {
    let mut site = site.with_variable("SPOOLGATE_LOG", "trace").started();
    site.submit("lp", "JOB", "data\n");
    let [mail] = server.wait_for();
    assert_eq!([mail.header("X-Signed-In"), mail.header("X-Encrypted")], ["True", encrypted]);
    site.wait_for_deliveries(&["sent"]);
    assert!(!site.stop().contains(PASSWORD));
}

#[test]
fn a_job_is_mailed_as_a_pdf_under_its_name() {
    let server = Server::open();
    let site = site_for("wood", &server).started();
    site.submit("lp", "Bücher", "Page one\n\x0cPage two\n");

    let [mail] = server.wait_for();
    assert_eq!([mail.header("From"), mail.header("To")], ["reports@example.com", "wood@example.com"]);
    assert_eq!((mail.subject(), mail.attachment().0), ("Bücher", "Bücher-1.pdf"));
    Pdf::checked(mail.attachment().1).assert_reads("Page one\n\x0cPage two\n");
}

#[test]
fn a_jobs_name_cannot_add_a_header() {
    let server = Server::open();
    let site = site_for("wood", &server).started();
    site.submit("lp", "JOB\rBcc: eve@example.com", "data\n");
    let [mail] = server.wait_for();
    assert_eq!([mail.subject(), mail.header("X-Recipients")], ["JOB Bcc: eve@example.com", "wood@example.com"]);
}

#[test]
fn a_server_on_this_machine_is_signed_in_to_in_the_clear() {
    let server = Server::guarded(Security::Plain);
    assert_signs_in_and_keeps_the_secret(with_password_file(site_for("wood", &server), PASSWORD), &server, "False");
}

#[test]
fn starttls_works_with_a_password_from_a_file() {
    let server = Server::guarded(Security::StartTls);
    let site = with_password_file(trusting(site_for("wood", &server), &server), PASSWORD);
    assert_signs_in_and_keeps_the_secret(site, &server, "True");
}

#[test]
fn tls_works_with_a_password_from_the_environment() {
    let server = Server::guarded(Security::Tls);
    let site = trusting(site_for("wood", &server), &server)
        .with_settings(&format!("[smtp]\nuser = '{USER}'\npassword_env = 'MAIL_PASSWORD'"))
        .with_variable("MAIL_PASSWORD", PASSWORD);
    assert_signs_in_and_keeps_the_secret(site, &server, "True");
}

#[test]
fn a_wrong_password_is_reported_without_being_shown() {
    let server = Server::guarded(Security::StartTls);
    let mut site = with_password_file(trusting(site_for("wood", &server), &server), "last-years-secret").started();
    site.submit("lp", "JOB", "data\n");
    let reason = site.wait_for_log("retrying");
    assert_contains(&reason, "535");
    assert!(!(reason + &site.stop()).contains("last-years-secret"));
}

#[test]
fn the_doctor_finds_a_wrong_password_and_an_untrusted_certificate() {
    let server = Server::guarded(Security::StartTls);
    let examined = |site: Site, code| String::from_utf8(site.cli(&["doctor"]).output_at(code)).unwrap();
    let trusted = || trusting(site_for("wood", &server), &server);
    assert_contains(examined(with_password_file(trusted(), "last-years-secret"), 1), "535");
    assert_contains(examined(with_password_file(site_for("wood", &server), PASSWORD), 1), "certificate");
    examined(with_password_file(trusted(), PASSWORD), 0);
    assert!(server.mail().is_empty());
}

#[test]
fn a_server_with_an_untrusted_certificate_gets_nothing() {
    for security in [Security::StartTls, Security::Tls] {
        let server = Server::guarded(security);
        let site = with_password_file(site_for("wood", &server), PASSWORD).started();
        site.submit("lp", "JOB", "data\n");
        assert_contains(site.wait_for_log("retrying"), "certificate");
        assert!(server.mail().is_empty());
    }
}

#[test]
fn a_server_that_does_not_offer_starttls_gets_nothing_when_that_is_required() {
    let server = Server::open();
    let site = site_for("wood", &server).with_settings(&format!("smtp.url = '{}?tls=required'", server.url)).started();
    site.submit("lp", "JOB", "data\n");
    assert_contains(site.wait_for_log("retrying"), "STARTTLS");
    assert!(server.mail().is_empty());
}

#[test]
fn a_permanent_refusal_fails_at_once_with_the_servers_words() {
    let server = Server::open();
    let site = site_for("unknown", &server).started();
    site.submit("lp", "FIRST", "data\n");
    site.submit("lp", "SECOND", "data\n");
    let failed = site.wait_for_deliveries(&["failed", "failed"]);
    assert_eq!(column(&failed, "attempts"), [1, 1]);
    assert_contains(&failed[0]["reason"], "550 5.1.1 nobody of that name works here");
}

#[test]
fn a_passing_refusal_is_tried_again() {
    let server = Server::open();
    let site = site_for("busy", &server).started();
    site.submit("lp", "JOB", "data\n");
    assert_eq!(site.wait_for_deliveries(&["sent"])[0]["attempts"], 3);
    assert_contains(site.log(), "451 4.3.0 come back after lunch");
    server.wait_for::<1>();
}

#[test]
fn a_single_page_over_the_limit_fails_unsent() {
    let server = Server::open();
    let site = site_for("wood", &server).with_settings("smtp.max_size = '1KB'").started();
    site.submit("lp", "JOB", "data\n");
    assert_contains(&site.wait_for_deliveries(&["failed"])[0]["reason"], "more than max_size, 1KB");
    assert!(server.mail().is_empty());
}

fn with_tokens(mailbox: &str, server: &Server, secret: &str) -> Site {
    let site = site_for(mailbox, server).with_settings(&server.client());
    site.write("conf/secret", format!("{secret}\n"));
    site.with_variable("SPOOLGATE_LOG", "trace").started()
}

/// Submits one job after another, and asserts that each goes at its first attempt.
#[track_caller]
fn send(site: &Site, count: usize) {
    let all = site.deliveries().len() + count;
    (0..count).for_each(|_| site.submit("lp", "JOB", "data\n"));
    assert_eq!(column(&site.wait_for_deliveries(&vec!["sent"; all]), "attempts"), vec![1; all]);
}

#[test]
fn one_token_serves_many_connections_and_stays_secret() {
    for security in [Security::StartTls, Security::Tls] {
        let server = Server::with_tokens(security);
        let mut site = with_tokens("last", &server, PASSWORD);
        send(&site, 3);
        let mail = server.wait_for::<3>();
        assert_eq!(
            ["X-Signed-In", "X-Encrypted", "X-Connection"].map(|name| mail[2].header(name)),
            ["True", "True", "3"]
        );
        let ([token], log) = (&server.tokens()[..], site.stop()) else { panic!("{:?}", server.tokens()) };
        assert!(!log.contains(token) && !log.contains(PASSWORD));
    }
}

#[test]
fn a_token_is_renewed_when_it_has_expired() {
    let server = Server::with_tokens(Security::StartTls);
    server.set_token_lifetime(0);
    send(&with_tokens("last", &server, PASSWORD), 3);
    assert_eq!(server.tokens().len(), 3);
}

#[test]
fn a_token_is_renewed_when_it_is_refused() {
    let server = Server::with_tokens(Security::StartTls);
    let site = with_tokens("last", &server, PASSWORD);
    send(&site, 1);
    server.revoke_tokens();
    send(&site, 1);
    assert_eq!(server.tokens().len(), 1);
}

#[test]
fn mail_waits_for_a_client_secret_that_works() {
    let server = Server::with_tokens(Security::StartTls);
    let site = with_tokens("wood", &server, "last-years-secret");
    site.submit("lp", "JOB", "data\n");
    assert_contains(site.wait_for_log("retrying"), "401 invalid_client the secret has expired");
    site.write("conf/secret", PASSWORD);
    site.wait_for_deliveries(&["sent"]);
    assert!(!site.log().contains("last-years-secret"));
}

#[test]
fn a_new_token_that_is_refused_is_reported_in_the_servers_words() {
    let server = Server::with_tokens(Security::StartTls);
    let site = site_for("wood", &server).with_settings(&server.client()).with_settings("smtp.user = 'stranger'");
    site.write("conf/secret", PASSWORD);
    let site = site.started();
    site.submit("lp", "JOB", "data\n");
    assert_contains(site.wait_for_log("retrying"), "535 5.7.3 that token is no good");
}

#[test]
fn wrong_settings_are_refused() {
    let client = "oauth2 = { client_id = 'app', client_secret_file = 'secret', token_url";
    for (keys, complaint) in [
        (format!("user = 'me'\n{client} = 'http://login.example.com/' }}"), "starts with https://"),
        (format!("{client} = 'https://login.example.com/' }}"), "has oauth2 but no user"),
        (
            format!("user = 'me'\n{client} = 'https://login.example.com/' }}"),
            "token would cross the network in the clear",
        ),
        ("rate = 30".into(), "is not a rate"),
        ("rate = '0/m'".into(), "is not a rate"),
        ("connections = 0".into(), "from 1 to 255"),
    ] {
        let settings = format!("[smtp]\nurl = 'smtp://mail.example.com'\nfrom = 'me@example.com'\n{keys}");
        assert_contains(Site::new("").with_settings(&settings).cli(&["check"]).fails(2), complaint);
    }
}

#[test]
fn many_addresses_share_a_few_connections_and_a_refused_one_stops_no_other() {
    let server = Server::guarded(Security::StartTls);
    let mailboxes: BTreeSet<_> = (0..200).map(|number| format!("reader{number}@example.com")).collect();
    let urls: Vec<_> = mailboxes.iter().map(|mailbox| format!("mailto:{mailbox}")).collect();
    let rules = format!("route = [{{ to = ['mailto:unknown@example.com', {} }}]", &format!("{urls:?}")[1..]);
    let site = Site::new(&rules).with_settings(&server.settings()).with_settings("smtp.connections = 2");
    let site = with_password_file(trusting(site, &server), PASSWORD).started();
    site.submit("lp", "JOB", "data\n");

    site.wait_for_deliveries(&[&["failed"][..], &["sent"; 200]].concat());
    let mail = server.wait_for::<200>();
    let all = |name| mail.iter().map(|mail| mail.header(name).to_owned()).collect::<BTreeSet<_>>();
    assert_eq!(all("X-Recipients"), mailboxes);
    // Two, unless the machine stalls for so long that idle ones are closed.
    assert!(all("X-Connection").len() <= 6, "{:?}", all("X-Connection"));
}

#[test]
fn a_connection_that_the_server_is_done_with_costs_no_attempt() {
    for mailbox in ["last", "enough"] {
        let server = Server::open();
        send(&site_for(mailbox, &server).started(), 3);
        assert_eq!(server.wait_for::<3>()[2].header("X-Connection"), "3");
    }
}

#[test]
fn messages_leave_no_faster_than_the_rate() {
    let server = Server::open();
    let site = site_for("wood", &server).with_settings("smtp.rate = '4/s'").started();
    let start = Instant::now();
    send(&site, 5);
    assert!(start.elapsed() >= Duration::from_secs(1));
}
