//! 10,000 statements go to 10,000 addresses, once each.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use crate::harness::peers::{pdf::Pdf, smtp};
use crate::harness::{Site, assert_contains, statements};
use crate::usage::{Worker, peak_memory};

const CUSTOMERS: u32 = 10_000;
const CONNECTIONS: u32 = 3;
const LONGEST: Duration = Duration::from_secs(900);
const RULES: &str = "
    [[distribution]]
    report = 'statement'
    to = ['customers']
    [recipient.customers]
    by = 'account'
    table = { file = 'customers.csv' }
    destination = 'mailto:{address}'
    options = 'letter'
    [options.letter]
    mail.subject = '{{ fields.account }}'
";

pub fn run() {
    let server = smtp::Server::open();
    let site = Site::for_statements(RULES).with_settings(&server.settings());
    let rows: String = (1..=CUSTOMERS).map(|account| format!("{account},to{account}@example.com\n")).collect();
    site.write("rules/customers.csv", format!("account,address\n{rows}"));
    let (site, start) = (site.started(), Instant::now());
    let (job, service) =
        (statements(&(1..=CUSTOMERS).map(|account| (account, "ASH")).collect::<Vec<_>>()), site.service().id());
    let ours = Worker::Process(service).time(|| {
        site.submit("statement", "STATEMENTS", job);
        while site.metric("spoolgate_delivery_attempts_total{outcome=\"sent\"}") < CUSTOMERS.into() {
            assert!(start.elapsed() < LONGEST, "the statements were not sent");
            sleep(Duration::from_millis(250));
        }
    });

    let mail = server.mail();
    let accounts: BTreeSet<u32> = mail.iter().map(|one| one.subject().parse().unwrap()).collect();
    assert!(mail.len() == accounts.len() && accounts.into_iter().eq(1..=CUSTOMERS));
    for (index, one) in mail.iter().enumerate() {
        assert_eq!(one.header("X-Recipients"), format!("to{}@example.com", one.subject()));
        if index % 100 == 0 {
            let [page] = &Pdf::checked(one.attachment().1).pages()[..] else { panic!("a statement has one page") };
            assert_contains(page, &format!("ACCOUNT {:0>6}", one.subject()));
        }
    }
    let (peer, size) = (smtp::Server::open(), mail[0].header("X-Size").parse().unwrap());
    let theirs = Worker::Process(std::process::id())
        .time(|| scope(|threads| (0..CONNECTIONS).for_each(|_| _ = threads.spawn(|| bare_client(&peer, size)))));
    ours.print_against("split, render and mail", "only mail, ready made", theirs);
    println!(
        "  messages of {size} bytes; peak resident memory {:.1} MB",
        peak_memory(service) as f64 / f64::from(1 << 20)
    );
}

/// The least that any sender has to do, for its share of as many messages of the same size.
fn bare_client(server: &smtp::Server, size: usize) {
    let mut stream = BufReader::new(TcpStream::connect(server.url.trim_start_matches("smtp://")).unwrap());
    let message = format!("Subject: peer\r\n\r\n{}.\r\n", format!("{}\r\n", "A".repeat(76)).repeat(size / 78));
    let each = ["MAIL FROM:<a@example.com>\r\n", "RCPT TO:<b@example.com>\r\n", "DATA\r\n", &message];
    for said in ["", "HELO peer\r\n"].into_iter().chain(each.repeat((CUSTOMERS / CONNECTIONS) as usize)) {
        let mut answer = String::new();
        stream.get_mut().write_all(said.as_bytes()).and_then(|()| stream.read_line(&mut answer)).unwrap();
        assert!(answer.starts_with(['2', '3']), "{answer}");
    }
}
