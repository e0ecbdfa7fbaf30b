//! Who gets which documents: lists, stand-ins, and recipients that data names.

use std::collections::BTreeMap;

use serde_json::json;

use crate::harness::peers::smtp::Server;
use crate::harness::{Site, assert_contains, column, reader, statements, wait_until};

const BY_TABLE: &str = "
    [[distribution]]\nreport = 'statement'\nto = ['customers']
    [recipient.customers]\nby = 'account'\ntable.file = 'customers.csv'\noptions = 'text'\n";

fn reasons(site: &Site) -> Vec<String> {
    site.rows(&["unaddressed", "list"]).iter().map(|row| row["reason"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn nested_lists_serve_each_member_once_with_defaults_and_overrides() {
    let rules = "
        [[distribution]]\nreport = 'statement'\nto = ['everybody', 'ash']
        [list.everybody]\nmembers = ['managers', 'audit', 'elm']\ndefaults.destination = 'file:../out/post'\ndefaults.options = 'text'
        [list.managers]\nmembers = ['ash', 'elm']
        [list.audit]\nmembers = ['oak']\noverrides.copies = 0
        [recipient.elm]";
    let site = Site::for_statements(&[rules, &reader("ash"), &reader("oak")].concat()).started();
    site.submit("statement", "RUN", statements(&[(1, "ASH"), (2, "ELM")]));
    site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!([site.accounts_of("ash"), site.accounts_of("post")], [[[1, 2]], [[1, 2]]]);
    let bundles = site.wait_for_bundles(&["released"; 3]);
    assert_eq!((&bundles[2]["recipient"], &bundles[2]["destinations"]), (&json!("oak"), &json!([])));
    assert!(reasons(&site).is_empty());
}

#[test]
fn a_recipient_with_two_destinations_gets_the_bundle_at_both() {
    let rules = "[[distribution]]\nreport = 'statement'\nto = ['ash']
                 [recipient.ash]\ndestination = ['file:../out/a', 'file:../out/b']\noptions = 'text'";
    let site = Site::for_statements(rules).started();
    site.submit("statement", "RUN", statements(&[(1, "ASH")]));
    site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!([site.accounts_of("a"), site.accounts_of("b")], [[[1]], [[1]]]);
}

#[test]
fn a_stand_in_gets_the_pages_between_two_dates_only() {
    let rules = [
        "[[distribution]]\nreport = 'statement'\nto = ['ash', 'elm']\n[[route]]\nwhen = \"queue = 'lp'\"\nto = ['ash']",
        &reader("ash"),
        "stand_in = { recipient = 'oak', from = 2020-01-01, until = 2999-01-01 }",
        &reader("elm"),
        "stand_in = [{ recipient = 'oak', from = 2020-01-01, until = '2020-01-31' }]",
        &reader("oak"),
    ];
    let site = Site::for_statements(&rules.concat()).started();
    site.submit("statement", "RUN", statements(&[(1, "ASH")]));
    site.wait_for_deliveries(&["sent", "sent"]);
    site.submit("lp", "RUN", statements(&[(2, "ASH")]));
    site.wait_for_deliveries(&["sent"; 3]);
    assert_eq!(
        ["ash", "elm", "oak"].map(|name| site.accounts_of(name)),
        [vec![], vec![vec![1]], vec![vec![1], vec![2]]]
    );
}

#[test]
fn a_spreadsheets_table_names_the_customers_and_what_it_lacks_is_reported() {
    let server = Server::open();
    let rules = format!(
        "{BY_TABLE}destination = 'mailto:{{E-Mail}}'\ncopies = '{{copies}}'\ndomains = ['example.com', '*.example.org']"
    );
    let site = Site::for_statements(&rules).with_settings(&server.settings());
    let table = "\u{feff}Customers;;\r\nAccount;E-Mail;Copies\r\n1; one@example.com ;\r\n2;two@uk.example.org;1\r\n;;\r\n\
                 3;three@example.net;\r\n4;four at example.com;\r\n5;;0\r\n6;;\r\n";
    site.write("rules/customers.csv", table);
    let site = site.started();
    site.submit("statement", "RUN", statements(&[1, 2, 3, 4, 5, 6, 7].map(|account| (account, "ASH"))));
    site.wait_for_deliveries(&["sent", "sent"]);
    let got = |mail: &crate::harness::peers::smtp::Mail| {
        (mail.header("X-Recipients").to_owned(), mail.attachment().1[..14].to_vec())
    };
    let expected = [("one@example.com", "ACCOUNT 000001"), ("two@uk.example.org", "ACCOUNT 000002")];
    assert_eq!(
        server.mail().iter().map(got).collect::<BTreeMap<_, _>>(),
        expected.map(|(to, page)| (to.into(), page.into())).into()
    );
    assert_eq!(
        reasons(&site),
        [
            "customers: \"three@example.net\" is not in the allowed domains",
            "customers: \"four at example.com\" is not an email address",
            "customers: account \"6\" has no address",
            "customers: account \"7\" is not in customers.csv",
        ]
    );
    assert_contains(site.cli(&["job", "show", "1"]).ok(), "a recipient is missing for 4 documents");

    site.write("rules/customers.csv", format!("{table}7;seven@example.com;\r\n"));
    for _ in 0..2 {
        site.cli(&["unaddressed", "retry", "--all"]).ok();
    }
    assert_eq!(reasons(&site).len(), 3);
    site.wait_for_bundles(&["released"; 4]);
}

#[test]
fn a_field_gives_the_address_and_somebody_else_gets_what_has_none() {
    let server = Server::open();
    let rules = "[[distribution]]\nreport = 'statement'\nto = ['customers']
                 [recipient.customers]\nby = 'account'\ndestination = 'mailto:{email}'\notherwise = 'post'";
    let site = Site::for_statements(&[rules, &reader("post")].concat()).with_settings(&server.settings()).started();
    site.submit(
        "statement",
        "RUN",
        statements(&[(1, "ASH"), (2, "ASH")]).replace("c2@example.com", "c2%evil.test@example.com"),
    );
    site.wait_for_deliveries(&["sent", "sent"]);
    let [mail] = server.wait_for();
    assert_eq!((mail.header("X-Recipients"), site.accounts_of("post")), ("c1@example.com", vec![vec![2]]));
    assert!(reasons(&site).is_empty());
}

#[test]
fn data_cannot_lead_out_of_its_folder() {
    let rules = "[[distribution]]\nreport = 'statement'\nto = ['branches']
                 [recipient.branches]\nby = 'branch'\ndestination = 'file:../out/{branch}'\noptions = 'text'";
    let site = Site::for_statements(rules).started();
    site.submit("statement", "RUN", statements(&[(1, "ASH"), (2, "../ELM"), (3, "ASH")]));
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(site.accounts_of("ASH"), [[1, 3]]);
    assert_eq!(reasons(&site), ["branches: \"../ELM\" cannot be the name of a folder"]);
}

#[test]
fn a_document_that_nobody_takes_is_listed_until_it_is_sent_or_dismissed() {
    let rules = |when: &str| {
        format!("[[distribution]]\nreport = 'statement'\nwhen = \"{when}\"\nto = ['ash']{}", reader("ash"))
    };
    let site = Site::for_statements(&rules("branch = 'ASH'")).started();
    site.submit("statement", "RUN", statements(&[(1, "ASH"), (2, "ELM"), (3, "OAK")]));
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(reasons(&site), ["no distribution takes it"; 2]);

    site.set_statement_rules(&rules("branch != 'OAK'"));
    site.reload();
    site.cli(&["unaddressed", "retry", "--job", "1"]).ok();
    site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!(site.accounts_of("ash"), [[1], [2]]);
    site.cli(&["unaddressed", "dismiss", "3"]).ok();
    assert!(reasons(&site).is_empty());
}

#[test]
fn mistakes_in_recipients_are_named_with_their_place() {
    let to = |name: &str| format!("[[distribution]]\nreport = 'statement'\nto = ['{name}']\n");
    let table = format!("{BY_TABLE}destination = 'file:out/{{name}}'");
    for (rules, csv, message) in [
        ("[list.a]\nmembers = ['b']\n[list.b]\nmembers = ['a']".into(), "", "list \"a\" contains itself"),
        (to("a") + "[recipient.a]", "", "recipient \"a\" has no destination"),
        ("[recipient.a]\ndestination = 'mailto:{email}'".into(), "", "only a recipient that a field chooses"),
        ("[recipient.a]\nby = 'x'\ndestination = 'lpd://{host}/lp'".into(), "", "data can fill in only"),
        (to("a") + "[recipient.a]\nby = 'acount'\ncopies = 0", "", "did you mean \"account\""),
        (
            reader("a") + "stand_in = { recipient = 'b', from = 2026-01-02, until = 2026-01-03 }",
            "",
            "unknown recipient \"b\"",
        ),
        (
            reader("b") + &reader("a") + "stand_in = { recipient = 'b', from = 2026-01-02, until = 2026-01-01 }",
            "",
            "ends before",
        ),
        (to("a") + "mask = ['salary']" + &reader("a"), "", "no field \"salary\" to mask"),
        (table.clone(), "account,name\n1,A\n01,B\n", "lines 2 and 3: \"01\" has two different rows"),
        (table.clone(), "account,name\n1.23457E+11,A\n", "line 2: a spreadsheet has rounded a key"),
        (table.clone(), "account,nmae\n1,A\n", "uses {name}, which is no column of customers.csv"),
        (
            table.replace("[[distribution]]\nreport = 'statement'", "[[route]]"),
            "account,name\n",
            "a routed job has none",
        ),
    ] {
        let site = Site::for_statements(&rules);
        site.write("rules/customers.csv", csv);
        let said = site.cli(&["check"]).fails(2);
        assert_contains(&said, message);
        assert_contains(&said, "site.toml:");
    }
}

/// Random distributions over nested lists and a table, against a model that knows nothing of the product.
#[test]
fn no_bundle_holds_a_page_that_its_recipients_rules_do_not_select() {
    const BRANCHES: [&str; 4] = ["ASH", "ELM", "OAK", "YEW"];
    let mut site = Site::for_statements("").started();
    for seed in 0..12u32 {
        let mut random = fastrand::Rng::with_seed(seed.into());
        let name = |number: usize| format!("s{seed}r{number}");
        let mut rules: String = (0..5).map(|number| reader(&name(number))).collect();
        rules += &format!(
            "[list.inner]\nmembers = {:?}\n[list.outer]\nmembers = {:?}\n",
            [name(0), name(1)],
            ["inner".into(), name(2)]
        );
        rules += &format!(
            "[schedule.later]\n[recipient.own]\nby = 'branch'\ndestination = 'file:../out/s{seed}{{branch}}'\noptions = 'text'\n"
        );
        let accounts: Vec<_> =
            (0..random.u32(1..40)).map(|number| (seed * 100 + number, BRANCHES[random.usize(..4)])).collect();
        let mut expected: BTreeMap<String, Vec<u32>> = (0..5)
            .map(name)
            .chain(BRANCHES.map(|branch| format!("s{seed}{branch}")))
            .map(|name| (name, vec![]))
            .collect();
        for _ in 0..random.usize(1..6) {
            let (branch, least, is_negated) =
                (BRANCHES[random.usize(..4)], seed * 100 + random.u32(..30), random.bool());
            let (to, members) = match random.usize(..8) {
                5 => ("inner".into(), vec![name(0), name(1)]),
                6 => ("outer".into(), vec![name(0), name(1), name(2)]),
                7 => ("own".into(), vec![]),
                number => (name(number), vec![name(number)]),
            };
            let (test, schedule) =
                (if is_negated { "!=" } else { "=" }, if random.bool() { "schedule = 'later'" } else { "" });
            rules += &format!(
                "[[distribution]]\nreport = 'statement'\nwhen = \"branch {test} '{branch}' and account >= {least}\"\nto = ['{to}']\n{schedule}\n"
            );
            for (account, own) in
                accounts.iter().filter(|(account, own)| (*own == branch) != is_negated && *account >= least)
            {
                let readers = if members.is_empty() { vec![format!("s{seed}{own}")] } else { members.clone() };
                readers.iter().for_each(|reader| expected.get_mut(reader).unwrap().push(*account));
            }
        }
        site.set_statement_rules(&rules);
        assert_contains(site.reload(), "reloaded the rules");
        accounts.chunks(15).for_each(|part| site.submit("statement", "RUN", statements(part)));
        if seed % 4 == 0 {
            site.kill();
            site.start();
        }
        wait_until("the jobs", || site.jobs().iter().all(|job| job["state"] == "archived"));
        site.cli(&["schedule", "run", "later"]).ok();
        wait_until("the bundles", || {
            column(&site.rows(&["bundle", "list"]), "state").iter().all(|state| state == "released")
        });
        wait_until("the deliveries", || site.deliveries().iter().all(|delivery| delivery["state"] == "sent"));
        for (reader, mut accounts) in expected {
            let mut got = site.accounts_of(&reader).concat();
            got.sort();
            accounts.sort();
            accounts.dedup();
            assert_eq!(got, accounts, "seed {seed}, {reader}, under\n{rules}");
        }
    }
}

#[test]
fn what_is_queued_follows_a_new_mask_and_is_held_if_the_rules_no_longer_send_it() {
    let rules = |keys: &str, elm: &str| {
        let rule = |name: &str, branch: &str| {
            format!("[[distribution]]\nreport = 'statement'\nwhen = \"branch = '{branch}'\"\nto = ['{name}']\n{keys}\n")
        };
        [
            rule("ash", "ASH"),
            rule("oak", "OAK"),
            rule("elm", "ELM"),
            reader("ash"),
            reader("oak"),
            reader("elm").replace("out/elm", elm),
        ]
        .concat()
    };
    let site = Site::for_statements(&rules("", "out/elm")).started();
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("statement", "JOB", statements(&[(1, "ASH"), (2, "OAK"), (3, "ELM")]));
    site.wait_for_deliveries(&["queued"; 3]);
    site.set_statement_rules(&rules("mask = ['email']", "out/moved").replace("'OAK'", "'FIR'"));
    site.reload();
    site.cli(&["destination", "resume", "*"]).ok();
    let deliveries = site.wait_for_deliveries(&["sent", "held", "held"]);
    assert_contains(&deliveries[1]["reason"], "no longer give document 2 to oak");
    assert_contains(&deliveries[2]["reason"], "no longer send to elm at");
    assert!(!site.files_of("ash")[0].contains("c1@"));
    site.cli(&["delivery", "reroute", "3", "--to", "file:out/moved"]).ok();
    site.cli(&["delivery", "release", "3"]).ok();
    site.wait_for_deliveries(&["sent", "held", "sent"]);
}

#[test]
fn a_stand_in_has_their_own_masks_and_the_absent_recipients_password() {
    let rules = "[[distribution]]\nreport = 'statement'\nto = ['boss']
        [[distribution]]\nreport = 'statement'\nwhen = 'account = 9'\nto = ['deputy']\nmask = ['email']
        [options.locked]\npassword = 'secret'\n[recipient.deputy]\ndestination = 'file:../out'
        [recipient.boss]\ndestination = 'file:../boss'\noptions = 'locked'\nstand_in = { recipient = 'deputy', from = 2001-01-01, until = 2999-01-01 }";
    let site = Site::for_statements(rules).started();
    site.submit("statement", "JOB", statements(&[(1, "ASH")]));
    site.wait_for_deliveries(&["sent"]);
    let sent = std::fs::read(&crate::harness::files_in(site.path("out"))[0]).unwrap();
    let text = crate::harness::peers::pdf::Pdf::unlocked(sent, "secret").text();
    assert!(text.contains("ASH") && !text.contains("c1@"), "{text}");
}

#[test]
fn an_approval_holds_only_for_the_address_that_it_was_given_for() {
    let rules = |folder: &str| {
        format!(
            "[[distribution]]\nreport = 'statement'\nto = ['ash']\napproval = true\n{}",
            reader("ash").replace("out/ash", folder)
        )
    };
    let site = Site::for_statements(&rules("out/ash")).started();
    site.submit("statement", "JOB", statements(&[(1, "ASH")]));
    site.wait_for_bundles(&["unapproved"]);
    site.set_statement_rules(&rules("out/other"));
    site.reload();
    site.cli(&["bundle", "approve", "1"]).ok();
    assert_eq!(site.wait_for_bundles(&["unapproved"])[0]["id"], 2);
    site.cli(&["bundle", "reject", "--all"]).ok();
    assert_contains(site.cli(&["reprint", "1", "--to", "ash"]).fails(1), "was rejected");
}
