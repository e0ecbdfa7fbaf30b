//! An order acts on exactly what was chosen, and can give its count beforehand.

use serde_json::{Value, json};

use crate::harness::{Client, Site, assert_contains, column, items, reader, statements, wait_until};

/// Accounts 1 and 2 need approval, 3 and 4 wait for a schedule and then need it too, and others have no recipient.
/// The queue `print` goes to a paused destination, and jobs of other queues are held.
fn site() -> (Site, Client) {
    let distribution = |(account, name, schedule)| {
        format!(
            "[[distribution]]\nreport = 'statement'\nwhen = 'account = {account}'\nto = ['{name}']\napproval = true
             {schedule}{}",
            reader(name)
        )
    };
    let later = "schedule = 'morning'";
    let rules = [(1, "ash", ""), (2, "elm", ""), (3, "fir", later), (4, "oak", later)].map(distribution).concat();
    let site = Site::for_statements(&format!(
        "{rules}[schedule.morning]\n[[route]]\nwhen = \"queue = 'print'\"\nto = ['floor']
         [destination.floor]\nurl = 'file:../out/floor'"
    ))
    .started();
    site.cli(&["destination", "pause", "floor"]).ok();
    let operator = site.caller("operator");
    (site, operator)
}

const AS_FILED: [&str; 4] = ["unapproved", "unapproved", "open", "open"];

fn with_bundles() -> (Site, Client) {
    let (site, operator) = site();
    site.submit("statement", "S", statements(&[(1, "ASH"), (2, "ELM"), (3, "FIR"), (4, "OAK")]));
    site.wait_for_bundles(&AS_FILED);
    (site, operator)
}

fn bundle_states(site: &Site) -> Vec<Value> {
    column(&site.rows(&["bundle", "list"]), "state")
}

fn sorted(ids: &Value) -> Vec<u64> {
    let mut ids: Vec<_> = items(ids).iter().map(|id| id.as_u64().unwrap()).collect();
    ids.sort_unstable();
    ids
}

#[test]
fn rejecting_all_open_bundles_spares_the_unapproved_ones() {
    let (site, operator) = with_bundles();
    let answer = operator.order("bundles", json!({ "order": "reject", "all": true, "filter": { "state": "open" } }));
    assert_eq!(bundle_states(&site), ["unapproved", "unapproved", "rejected", "rejected"]);
    assert_eq!(answer["done"], 2);
}

#[test]
fn approving_all_open_bundles_sends_nothing() {
    let (site, operator) = with_bundles();
    let answer = operator.order("bundles", json!({ "order": "approve", "all": true, "filter": { "state": "open" } }));
    assert_eq!(bundle_states(&site), AS_FILED);
    assert_eq!(answer["done"], 0);
}

#[test]
fn rejecting_all_bundles_without_a_state_is_for_the_unapproved_ones() {
    let (site, operator) = with_bundles();
    assert_eq!(operator.order("bundles", json!({ "order": "reject", "all": true }))["done"], 2);
    assert_eq!(bundle_states(&site), ["rejected", "rejected", "open", "open"]);
}

/// One of the lists that take orders, with an order that takes its rows off the list.
struct List {
    name: &'static str,
    query: &'static str,
    order: Value,
    command: [&'static str; 2],
    /// Adds one row to the list.
    add: fn(&Site),
}

impl List {
    fn ids(&self, operator: &Client) -> Vec<u64> {
        let key = if self.name == "unaddressed" { "document" } else { "id" };
        sorted(&column(&operator.items(&format!("/{}?{}", self.name, self.query)), key).into())
    }

    fn grow_to(&self, site: &Site, operator: &Client, count: usize) {
        for _ in self.ids(operator).len()..count {
            (self.add)(site);
        }
        wait_until("the rows", || self.ids(operator).len() == count);
    }

    fn order_with(&self, more: Value) -> Value {
        let mut order = self.order.clone();
        order.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        order
    }

    /// `before_the_order` runs once all rows are there.
    fn check(&self, before_the_order: fn(&Site)) {
        let (site, operator) = site();
        self.grow_to(&site, &operator, 3);
        let page = operator.get(&format!("/{}?limit=1&all_ids=true&{}", self.name, self.query)).json();
        assert_eq!((items(&page["items"]).len(), sorted(&page["all_ids"])), (1, vec![1, 2, 3]));
        self.grow_to(&site, &operator, 4);
        before_the_order(&site);

        let audit_head = site.cli(&["audit", "head"]).ok();
        let preview = operator.order(self.name, self.order_with(json!({ "dry_run": true })));
        assert_eq!((&preview["done"], sorted(&preview["ids"])), (&json!(4), vec![1, 2, 3, 4]));
        let (ids, count) = site.cli(&[&self.command[..], &["--all", "--dry-run"]].concat()).both();
        assert_eq!(ids, "1\n2\n3\n4\n");
        assert_contains(count, "4");
        assert_eq!(site.cli(&["audit", "head"]).ok(), audit_head);

        let route = format!("POST /{}/orders", self.name);
        assert_eq!(operator.api(&route, &self.order_with(json!({ "expect": 3 }))).status, 409);
        site.cli(&[&self.command[..], &["--all", "--expect", "5"]].concat()).fails(1);
        assert_eq!(self.ids(&operator), [1, 2, 3, 4]);

        // Row 1 stops matching after it was shown, and row 4 came after that.
        site.cli(&[&self.command[..], &["1", "--expect", "1"]].concat()).ok();
        let answer = operator.order(self.name, self.order_with(json!({ "shown": page["all_ids"], "expect": 2 })));
        assert_eq!(answer["done"], 2, "{answer}");
        assert_eq!(self.ids(&operator), [4]);
    }
}

#[test]
fn an_order_for_the_bundles_shown_is_counted_first_and_spares_later_ones() {
    let list = List {
        name: "bundles",
        query: "state=unapproved",
        order: json!({ "order": "approve", "all": true, "filter": { "state": "unapproved" } }),
        command: ["bundle", "approve"],
        add: |site| site.submit("statement", "S", statements(&[(1, "ASH")])),
    };
    list.check(|_| {});
}

#[test]
fn an_order_for_the_deliveries_shown_is_counted_first_and_spares_later_ones() {
    let list = List {
        name: "deliveries",
        query: "state=queued",
        order: json!({ "order": "hold", "all": true, "filter": { "state": "queued" } }),
        command: ["delivery", "hold"],
        add: |site| site.submit("print", "P", "a line\n"),
    };
    list.check(|_| {});
}

#[test]
fn an_order_for_the_unaddressed_documents_shown_is_counted_first_and_spares_later_ones() {
    let list = List {
        name: "unaddressed",
        query: "",
        order: json!({ "order": "dismiss", "all": true }),
        command: ["unaddressed", "dismiss"],
        add: |site| site.submit("statement", "S", statements(&[(9, "YEW")])),
    };
    list.check(|_| {});
}

#[test]
fn an_order_for_the_jobs_shown_is_counted_first_and_spares_later_ones() {
    let list = List {
        name: "jobs",
        query: "state=held",
        order: json!({ "order": "reprocess", "all": true }),
        command: ["job", "reprocess"],
        add: |site| site.submit("stray", "J", "a line\n"),
    };
    list.check(|site| {
        site.set_rules("[[route]]\nto = ['file:../out/stray']");
        site.reload();
    });
}

#[test]
fn retry_releases_a_held_delivery_only_if_it_is_named_or_held_ones_are_asked_for() {
    let (site, operator) = site();
    for _ in 0..4 {
        site.submit("print", "P", "a line\n");
    }
    site.wait_for_deliveries(&["queued"; 4]);
    site.cli(&["delivery", "hold", "1", "2", "3"]).ok();
    let states = || column(&site.deliveries(), "state");

    site.cli(&["delivery", "retry", "--all"]).ok();
    let answer = operator.order("deliveries", json!({ "order": "retry", "all": true, "shown": [1, 2, 3, 4] }));
    assert_eq!(answer["done"], 1);
    assert_eq!(states(), ["held", "held", "held", "queued"]);

    operator.order("deliveries", json!({ "order": "retry", "ids": [1] }));
    let held = json!({ "order": "retry", "all": true, "filter": { "state": "held" }, "shown": [2] });
    operator.order("deliveries", held);
    assert_eq!(states(), ["queued", "queued", "held", "queued"]);
}
