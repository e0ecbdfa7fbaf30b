//! Printers and mail servers that refuse, stall, trickle and hang up.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fastrand::Rng;

use super::books::{Books, RETRY};
use super::{rounds, seed};
use crate::harness::peers::smtp;
use crate::harness::relay::{Relay, Trouble};
use crate::harness::{Site, column, wait_until};

/// Every other connection has some trouble. Those that lose their last answer are counted.
fn troubled(server: SocketAddr, last_words: &'static [u8], unanswered: &Arc<AtomicUsize>) -> Relay {
    let (mut random, unanswered, mut calls) = (Rng::with_seed(seed()), unanswered.clone(), 0);
    Relay::to(server, move || {
        calls += 1;
        match calls % 10 {
            1 => Trouble::Refusal,
            3 => Trouble::CutAfter(random.usize(1..400)),
            5 => {
                unanswered.fetch_add(1, Ordering::Relaxed);
                Trouble::LostAnswer(last_words)
            }
            7 => Trouble::Trickle,
            9 => Trouble::Stall(Duration::from_millis(if calls == 9 { 3000 } else { random.u64(..200) })),
            _ => Trouble::CutAfter(random.usize(1000..200_000)),
        }
    })
}

#[test]
fn troubled_printers_get_everything_and_a_repeat_only_after_a_lost_answer() {
    let (books, unanswered) = (Books::open(1), Arc::default());
    let relays = books.printers.each_ref().map(|printer| troubled(printer.address(), b"\0", &unanswered));
    let site = books.at_door(0, Site::new(&Books::rules_for(relays.each_ref().map(Relay::address)))).started();
    books.while_sending(|| books.wait_for_more(rounds(15, 300)));
    books.balance(&site);
    books.close(&site, "troubled printers", unanswered.load(Ordering::Relaxed));
}

#[test]
fn a_troubled_mail_server_gets_every_message_and_a_repeat_has_the_same_id() {
    let (server, unanswered, count) = (smtp::Server::open(), Arc::default(), rounds(40, 400));
    let relay = troubled(server.address(), b"\r\n.\r\n", &unanswered);
    let rules = format!(
        "[[route]]\nto = ['ann']\n[destination.ann]\nurl = 'mailto:ann@example.com'\noptions = 'text'\n{RETRY}\n[options.text]\nas = 'text'"
    );
    let settings = server.settings().replace(&server.address().to_string(), &relay.address().to_string());
    let (site, text) =
        (Site::new(&rules).with_settings(&settings).started(), |number| format!("JOB {number}\n").repeat(2000));
    (0..count).for_each(|number| site.submit("any", "JOB", text(number)));
    for sent in (10..=count).step_by(10) {
        wait_until("the mail", || {
            column(&site.deliveries(), "state")[..].iter().filter(|state| *state == "sent").count() >= sent
        });
    }
    let (mail, mut ids) = (server.mail(), BTreeMap::new());
    for message in &mail {
        let (attached, id) =
            (String::from_utf8_lossy(message.attachment().1).replace(['\r', '\x0c'], ""), message.header("Message-ID"));
        assert_eq!(*ids.entry(attached).or_insert(id), id);
    }
    println!("a troubled mail server: {count} acknowledged, {} repeated", mail.len() - count);
    assert!(ids.len() == count && (0..count).all(|number| ids.contains_key(&text(number))));
    assert!(mail.len() - count <= unanswered.load(Ordering::Relaxed));
}
