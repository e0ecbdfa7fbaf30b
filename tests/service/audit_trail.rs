//! Every operation that changes something, or that reveals pages, field values or who got a document, is audited.
//!
//! A new route or command fails these tests until it has a call here, or a place among those that do neither.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::harness::cluster::SHARED;
use crate::harness::{Client, PASSWORD, Run, Site, reader, spoolgate, statements, wait_until};

const ROUTES_THAT_NEITHER_CHANGE_NOR_REVEAL: &[&str] = &[
    "GET /accounting",
    "GET /audit",
    "GET /bundles",
    "GET /deliveries",
    "GET /deliveries/{id}",
    "GET /destinations",
    "GET /folders",
    "GET /holds",
    "GET /inbox",
    "GET /jobs",
    "GET /jobs/{id}",
    "GET /jobs/{id}/sent",
    "GET /me",
    "GET /openapi.json",
    "GET /rules",
    "GET /rules/{name}",
    "GET /searches",
    "GET /status",
    "GET /unaddressed",
    "GET /views",
    // These show the caller's own sample again. Taking it from a job is audited.
    "GET /samples/{id}/page",
    "POST /samples/{id}/trial",
];

const COMMANDS_THAT_NEITHER_CHANGE_NOR_REVEAL: &[&str] = &[
    "accounting",
    "alert list",
    "audit head",
    "audit list",
    "bundle list",
    "delivery list",
    "delivery show",
    "destination list",
    "doctor",
    "hold list",
    "job list",
    "job show",
    "runs",
    "schedule list",
    "session list",
    "status",
    "token list",
    "unaddressed list",
    "user list",
    "verify",
    // What the service does is audited in its own name.
    "serve",
    // These work on the caller's own files, and not on the store.
    "check",
    "convert",
    "demo",
    "generate completions",
    "generate man",
    "generate reference",
    "generate schema",
    "import acif",
    "import npf",
    "import ppfa",
    "import printcap",
    "init",
    "split",
    "suggest",
];

fn rules(ash_gets: &str) -> String {
    let distribution = |(name, when, keys)| {
        format!("[[distribution]]\nreport = 'statement'\nwhen = '{when}'\nto = ['{name}']\n{keys}{}", reader(name))
    };
    let distributions = [
        ("ash", ash_gets, ""),
        ("elm", "account = 4", "approval = true"),
        ("fir", "account = 5", "approval = true"),
        ("oak", "account = 6", "schedule = 'morning'"),
        ("yew", "account = 7", "schedule = 'morning'"),
    ];
    distributions.map(distribution).concat()
        + "[schedule.morning]\n[report.scan]\nfield.account = {}
           [[route]]\nwhen = \"queue = 'print'\"\nto = ['floor']
           [destination.floor]\nurl = 'file:../out/floor'\n[destination.spare]\nurl = 'file:../out/spare'
           [[interceptor]]\nwhen = \"queue = 'once'\"\nreport = 'once'\n[report.once]\nduplicates = 'hold'
           [report.listing]\n[selector.listings]\nwhen = \"queue = 'listings'\"\nreport = 'listing'\n"
}

/// Something for every operation to act on:
///
/// - Job 1 has documents 1 to 7. Document 1 was sent in bundle 1 and delivery 1, and 2 and 3 are unaddressed, though
///   the rules now have a recipient for 2. Bundles 2 and 3 are unapproved, and 4 and 5 open.
/// - Job 2 has delivery 2, which waits for a paused destination.
/// - Jobs 3 and 4 are held, job 5 is for the selector, and job 7 is a held duplicate of job 6.
fn site() -> Site {
    let site = Site::on_disk("").with_statement_rules(&rules("account = 1")).started();
    site.cli(&["destination", "pause", "floor"]).ok();
    site.submit("statement", "S", statements(&[1, 2, 3, 4, 5, 6, 7].map(|account| (account, "ASH"))));
    site.wait_for_deliveries(&["sent"]);
    for queue in ["print", "stray", "stray", "listings", "once", "once"] {
        site.submit(queue, "JOB", "a line\n");
    }
    site.wait_for_jobs(&["archived", "routed", "held", "held", "held", "archived", "held"]);
    site.set_statement_rules(&rules("account <= 2"));
    site.reload();
    site
}

/// Notes which operations were called, and which of the calls left no entry.
struct Checklist {
    /// A `LIKE` pattern for the caller's name.
    caller: &'static str,
    called: BTreeSet<String>,
    unaudited: Vec<String>,
}

impl Checklist {
    fn of(caller: &'static str) -> Self {
        Self { caller, called: BTreeSet::new(), unaudited: Vec::new() }
    }

    fn entries(&self, site: &Site) -> u64 {
        site.number(&format!("SELECT count(*) FROM audit WHERE who LIKE '{}'", self.caller))
    }

    fn note(&mut self, operation: &str, call: String, is_audited: bool) {
        self.called.insert(operation.into());
        if !is_audited {
            self.unaudited.push(call);
        }
    }

    /// `route` is as in the description, and `key` stands for its `{id}` or `{name}`. A query may follow the route.
    #[track_caller]
    fn request(&mut self, site: &Site, caller: &Client, route: &str, key: &str, body: Value) -> Vec<u8> {
        let before = self.entries(site);
        let line = route.replace("{id}", key).replace("{name}", key);
        let answer = caller.api(&line, &body);
        assert!(answer.status < 300, "{line}: {}", answer.text());
        self.note(route.split('?').next().unwrap(), format!("{line} {body}"), self.entries(site) > before);
        answer.bytes
    }

    #[track_caller]
    fn run(&mut self, site: &Site, command: &str, arguments: &str) {
        let before = self.entries(site);
        let call = format!("{command} {arguments}");
        site.cli(&call.split_whitespace().collect::<Vec<_>>()).bytes();
        self.note(command, call, self.entries(site) > before);
    }

    #[track_caller]
    fn assert_complete(self, all: &BTreeSet<String>, harmless: &[&str]) {
        let mut known = self.called;
        known.extend(harmless.iter().map(|operation| operation.to_string()));
        let unknown: Vec<_> = known.symmetric_difference(all).collect();
        let unaudited = self.unaudited;
        assert!(
            unaudited.is_empty() && unknown.is_empty(),
            "these left no entry: {unaudited:#?}\nthese are only in the product, or only in this test: {unknown:#?}"
        );
    }
}

fn all_routes(caller: &Client) -> BTreeSet<String> {
    let mut routes = BTreeSet::new();
    for (path, methods) in caller.get("/openapi.json").json()["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys() {
            routes.insert(format!("{} {}", method.to_uppercase(), path.strip_prefix("/api/v1").unwrap()));
        }
    }
    routes
}

/// The commands below `parent` that have none below them.
fn all_commands(parent: &[&str]) -> BTreeSet<String> {
    let help = spoolgate().args(parent).arg("--help").run().ok();
    let Some((_, section)) = help.split_once("\nCommands:\n") else { return [parent.join(" ")].into() };
    let lines = section.lines().take_while(|line| !line.is_empty());
    let names = lines.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names
        .filter(|name| !["", "help"].contains(name))
        .flat_map(|name| all_commands(&[parent, &[name]].concat()))
        .collect()
}

#[test]
fn every_route_that_changes_or_reveals_leaves_an_entry_in_the_caller_s_name() {
    let site = site();
    let admin = site.caller("admin");
    let mut checklist = Checklist::of("admin (web)");
    let mut request = |route: &str, key: &str, body: Value| checklist.request(&site, &admin, route, key, body);

    for route in [
        "GET /bundles/{id}",
        "GET /bundles/{id}/pdf",
        "GET /documents",
        "GET /documents/count",
        "GET /documents/download?documents=1&as=text",
        "GET /documents/{id}",
        "GET /documents/{id}/csv",
        "GET /documents/{id}/find?text=ASH&from=1",
        "GET /documents/{id}/original",
        "GET /documents/{id}/page?page=1",
        "GET /documents/{id}/pdf",
        "GET /documents/{id}/picture?page=1",
        "GET /documents/{id}/text",
        "GET /documents/{id}/trace",
        "GET /documents/{id}/xlsx",
        "GET /jobs/{id}/original",
    ] {
        request(route, "1", Value::Null);
    }

    request("POST /alerts/clear", "", json!({ "ids": [site.alerts()[0]["id"]] }));
    request("POST /documents/{id}/notes", "1", json!({ "page": 1, "text": "seen" }));
    request("PUT /documents/{id}/review", "1", json!({ "status": "approved" }));
    request("POST /documents/send", "", json!({ "documents": [1], "to": "spare" }));
    request("POST /bundles/{id}/reprint", "1", json!({}));
    request("PUT /searches/{name}", "mine", json!({ "query": "report=statement" }));
    request("DELETE /searches/{name}", "mine", Value::Null);
    request("PUT /views/{name}", "mine", json!({ "report": "statement", "heading": 1, "titles": 1, "columns": [] }));
    request("DELETE /views/{name}", "mine", Value::Null);
    request("PUT /holds/{name}", "case", json!({ "report": "statement" }));
    request("DELETE /holds/{name}", "case", Value::Null);
    request("POST /jobs?queue=stray", "", json!("a line"));
    request("POST /selectors/{name}/run", "listings", Value::Null);

    for (list, order, id) in [
        ("jobs", "reprocess", 3),
        ("jobs", "delete", 4),
        ("jobs", "release", 7),
        ("bundles", "approve", 2),
        ("bundles", "reject", 3),
        ("bundles", "send", 4),
        ("unaddressed", "retry", 2),
        ("unaddressed", "dismiss", 3),
        ("deliveries", "resend", 1),
        ("deliveries", "hold", 2),
        ("deliveries", "release", 2),
        ("deliveries", "retry", 2),
    ] {
        request(&format!("POST /{list}/orders"), "", json!({ "order": order, "ids": [id] }));
    }
    for (order, to) in [("priority", "70"), ("retain", "1d"), ("reschedule", "1h"), ("reroute", "floor")] {
        request("POST /deliveries/orders", "", json!({ "order": order, "ids": [2], "to": to }));
    }
    request("POST /deliveries/orders", "", json!({ "order": "delete", "ids": [2] }));
    request("POST /schedules/{name}/run", "morning", Value::Null);
    for order in ["test", "pause", "resume"] {
        request("POST /destinations/orders", "", json!({ "order": order, "destination": "spare" }));
    }

    let file = json!({ "text": "[report.more]\n", "version": null });
    request("POST /rules/{name}/check", "more.toml", file.clone());
    request("PUT /rules/{name}", "more.toml", file);
    let sample: Value = serde_json::from_slice(&request("POST /samples?name=fresh&job=1", "", Value::Null)).unwrap();
    request("POST /samples/{id}/save", sample["id"].as_str().unwrap(), json!({ "text": sample["text"] }));

    site.cli_with_input(&["user", "change", "admin", "--password-stdin"], PASSWORD).ok();
    let browser = site.session(&site.sign_in("admin", PASSWORD));
    let routes = all_routes(&browser);
    let browser = browser.with("X-CSRF-Token", browser.get("/me").json()["csrf_token"].as_str().unwrap());
    checklist.request(&site, &browser, "DELETE /session", "", Value::Null);
    checklist.assert_complete(&routes, ROUTES_THAT_NEITHER_CHANGE_NOR_REVEAL);
}

#[test]
fn every_command_that_changes_or_reveals_leaves_an_entry_in_the_caller_s_name() {
    let mut site = site();
    let mut checklist = Checklist::of("%(uid %");
    site.write("letter", "a line\n");
    site.write(
        "index",
        "GROUP_FIELD_NAME:account\nGROUP_FIELD_VALUE:1\nGROUP_OFFSET:0\nGROUP_LENGTH:0\nGROUP_FILENAME:letter\n",
    );
    for (command, arguments) in [
        ("search", ""),
        ("get", "1 --as text"),
        ("show", "1"),
        ("versions", "1"),
        ("trace", "1"),
        ("export", "exported"),
        ("explain", "1"),
        ("replay", "1"),
        ("job get", "1 --as text"),
        ("bundle show", "1"),
        ("bundle get", "1"),
        ("alert clear", "--all"),
        ("note", "1 seen"),
        ("correct", "1 branch=ELM"),
        ("review", "1 approved"),
        ("reprint", "1 --to spare"),
        ("submit", "--queue stray letter"),
        ("load", "index --report scan"),
        ("select", "listings"),
        ("job reprocess", "3"),
        ("job delete", "4"),
        ("job release", "7"),
        ("bundle approve", "2"),
        ("bundle reject", "3"),
        ("bundle send", "4"),
        ("schedule run", "morning"),
        ("unaddressed retry", "2"),
        ("unaddressed dismiss", "3"),
        ("delivery resend", "1"),
        ("delivery hold", "2"),
        ("delivery release", "2"),
        ("delivery retry", "2"),
        ("delivery priority", "2 --to 70"),
        ("delivery retain", "2 --for 1d"),
        ("delivery reschedule", "2 --at 1h"),
        ("delivery reroute", "2 --to floor"),
        ("delivery delete", "2"),
        ("destination test", "spare"),
        ("destination pause", "spare"),
        ("destination resume", "spare"),
        ("hold add", "case --report statement"),
        ("hold release", "case"),
        ("user add", "ann --role operator"),
        ("user change", "ann --role admin"),
        ("token create", "ann"),
        ("token revoke", "1"),
        ("user remove", "ann"),
    ] {
        checklist.run(&site, command, arguments);
    }
    wait_until("the loads", || site.status()["jobs"]["archiving"] == 0);
    site.stop();

    site.set_statement_rules(
        &rules("account <= 2").replace("[report.once]", "[report.once]\nfield.word = { line = 1, column = 1 }"),
    );
    checklist.run(&site, "reindex", "6");
    checklist.run(&site, "unload", "6");
    checklist.run(&site, "expire", "");
    checklist.run(&site, "backup", "backup");

    // These two fill a new store with the old one's trail, and add to it.
    let restored = Site::embedded("");
    restored.cli(&["restore", site.path("backup").to_str().unwrap()]).ok();
    let last_action = |site: &Site| site.rows(&["audit", "list"]).pop().unwrap()["action"].take();
    checklist.note("restore", "restore".into(), last_action(&restored) == "restore");
    let migrated = SHARED.hold_rows(restored);
    migrated.cli(&["migrate"]).ok();
    checklist.note("migrate", "migrate".into(), last_action(&migrated) == "migrate");

    checklist.run(&site.with_settings("archive.key_file = '../keys'"), "rotate-key", "");
    checklist.assert_complete(&all_commands(&[]), COMMANDS_THAT_NEITHER_CHANGE_NOR_REVEAL);
}

#[test]
fn viewing_a_bundle_records_its_documents() {
    let rules = format!("[[distribution]]\nreport = 'statement'\nwhen = 'account > 1'\nto = ['ash']{}", reader("ash"));
    let site = Site::for_statements(&rules).started();
    let admin = site.caller("admin");
    site.submit("statement", "S", statements(&[(1, "ASH"), (2, "ASH"), (3, "ASH")]));
    site.wait_for_deliveries(&["sent"]);
    let before = site.rows(&["audit", "list"]).len();

    site.cli(&["bundle", "show", "1"]).ok();
    site.cli(&["bundle", "get", "1"]).bytes();
    admin.get("/bundles/1").json();
    assert_eq!(admin.get("/bundles/1/pdf").status, 200);
    let views = site.rows(&["audit", "list"]).split_off(before);
    assert_eq!(views.len(), 4, "{views:#?}");
    for view in views {
        assert_eq!((&view["subject"]["bundle"], &view["subject"]["documents"]), (&json!(1), &json!([2, 3])), "{view}");
    }
}
