//! No list stops without saying so, and all are paged in one way.

use serde_json::{Value, json};

use crate::harness::{Client, Report, Site, bank, column, items, reader, statements, wait_until};

/// All rows under `key`, read `limit` at a time by following the cursor under `next`.
#[track_caller]
fn in_pages(caller: &Client, path: &str, [key, next]: [&str; 2], limit: usize) -> Vec<Value> {
    let mut rows = Vec::new();
    let mut after = String::new();
    loop {
        let page = caller.get(&format!("{path}?limit={limit}{after}")).json();
        let found = items(&page[key]);
        assert!(found.len() <= limit, "{path} gave {} rows for a limit of {limit}", found.len());
        rows.extend_from_slice(found);
        assert!(rows.len() < 10_000, "{path} has no end");
        let Some(cursor) = page[next].as_str() else { return rows };
        assert_eq!(found.len(), limit, "{path} gave a short page that is not its last");
        after = format!("&{}", serde_urlencoded::to_string([("after", cursor)]).unwrap());
    }
}

fn accounts(count: u32) -> String {
    statements(&(1..=count).map(|account| (account, "ASH")).collect::<Vec<_>>())
}

#[test]
fn a_job_shows_all_its_deliveries_and_the_console_all_queues() {
    const COUNT: usize = 520;
    let folders: Vec<_> = (0..COUNT).map(|number| format!("file:../out/{number}")).collect();
    let site = Site::new(&format!("[[route]]\nto = {folders:?}")).started();
    let operator = site.caller("operator");
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "JOB", "a line\n");
    site.wait_for_jobs(&["routed"]);

    assert_eq!(items(&site.rows(&["job", "show", "1"])[0]["deliveries"]).len(), COUNT);
    assert_eq!(items(&operator.get("/jobs/1").json()["deliveries"]).len(), COUNT);
    let status = operator.get("/status").json();
    assert_eq!(items(&status["queues"]).len(), COUNT);
    let paged = in_pages(&operator, "/status", ["queues", "queues_next"], 200);
    assert_eq!(column(&paged, "name"), column(items(&status["queues"]), "name"));
}

#[test]
fn a_bundle_shows_all_its_contents_and_a_job_all_its_sendings() {
    const COUNT: usize = 520;
    let site = Site::for_statements(&format!("[[distribution]]\nreport = 'statement'\nto = ['ash']{}", reader("ash")));
    let site = site.started();
    let admin = site.caller("admin");
    site.submit("statement", "S", accounts(COUNT as u32));
    site.wait_for_deliveries(&["sent"]);

    let bundle = admin.get("/bundles/1").json();
    assert_eq!(items(&bundle["contents"]).len(), COUNT);
    assert_eq!(in_pages(&admin, "/bundles/1", ["contents", "contents_next"], 200), items(&bundle["contents"]));
    let sent = admin.items("/jobs/1/sent");
    assert!(!sent.is_empty());
    assert_eq!(items(&admin.get("/jobs/1").json()["sent"]), sent);
}

#[test]
fn each_job_shows_the_delivery_of_a_bundle_that_they_share() {
    let rules = "[[distribution]]\nreport = 'statement'\nto = ['ash']\nschedule = 'morning'\n[schedule.morning]";
    let site = Site::for_statements(&format!("{rules}{}", reader("ash"))).started();
    let operator = site.caller("operator");
    site.submit("statement", "ONE", statements(&[(1, "ASH")]));
    site.submit("statement", "TWO", statements(&[(2, "ASH")]));
    site.wait_for_jobs(&["archived"; 2]);
    site.cli(&["schedule", "run", "morning"]).ok();
    site.wait_for_deliveries(&["sent"]);
    for job in ["1", "2"] {
        let story = operator.get(&format!("/jobs/{job}")).json();
        assert_eq!(column(items(&story["deliveries"]), "id"), [1], "job {job}");
        assert_eq!(column(items(&story["sent"]), "delivery"), [1], "job {job}");
        assert_eq!(column(items(&site.rows(&["job", "show", job])[0]["deliveries"]), "id"), [1], "job {job}");
        assert_eq!(column(&site.rows(&["delivery", "list", "--job", job]), "id"), [1], "job {job}");
    }
}

#[test]
fn related_documents_that_a_reader_may_not_see_crowd_out_none_that_they_may() {
    let site = Site::new(
        "[[interceptor]]\nreport = 'bill'\n[report.bill]\nfield.number = { line = 1, column = 1 }
         field.customer = { line = 2, column = 1 }\nfield.branch = { line = 3, column = 1 }
         split_by = ['number']\nrelated_by = ['customer']\n[role.ash]\nreports = ['bill']\nwhen = \"branch = 'ASH'\"",
    )
    .started();
    let bill = |number| format!("{number}\nROWAN\n{}\n\x0c", if number <= 4 { "ASH" } else { "ELM" });
    site.submit("any", "BILLS", (1..=130).map(bill).collect::<String>());
    site.wait_for_jobs(&["archived"]);

    let ash = site.caller("ash");
    assert_eq!(column(items(&ash.get("/documents/1").json()["related"]), "id"), [4, 3, 2]);
    assert_eq!(column(&in_pages(&ash, "/documents/1", ["related", "related_next"], 2), "id"), [4, 3, 2]);
    assert_eq!(items(&site.rows(&["show", "1"])[0]["related"]).len(), 129);
}

#[test]
fn every_list_gives_the_same_rows_in_pages_as_whole() {
    let rules =
        "[destination.one]\nurl = 'file:../out/one'\n[destination.two]\nurl = 'file:../out/two'\n[report.other]";
    let (site, _) = bank(rules, "");
    let admin = site.caller("admin");
    site.write("rules/more.toml", "");
    site.submit("reports", "TELLER", Report::new(1, &[("ELM", 1), ("OAK", 1)]).ebcdic());
    site.cli(&["reprint", "1", "--to", "one"]).ok();
    site.wait_for_deliveries(&["sent"; 3]);
    wait_until("the second job", || site.documents().len() == 4);
    for name in ["a & b", "c"] {
        let view = json!({ "report": "teller", "heading": 1, "titles": 1, "columns": [] });
        admin.api(&format!("PUT /holds/{name}"), &json!({ "report": "teller" })).json();
        admin.api(&format!("PUT /searches/{name}"), &json!({ "query": "report=teller" })).json();
        admin.api(&format!("PUT /views/{name}"), &view).json();
    }
    for path in [
        "/accounting",
        "/bundles",
        "/deliveries",
        "/destinations",
        "/documents",
        "/documents/1/trace",
        "/folders",
        "/holds",
        "/jobs",
        "/jobs/1/sent",
        "/rules",
        "/searches",
        "/unaddressed",
        "/views",
    ] {
        let whole = admin.get(path).json();
        assert!(items(&whole["items"]).len() > 1 && whole["next"].is_null(), "{path}: {whole}");
        assert_eq!(in_pages(&admin, path, ["items", "next"], 1), items(&whole["items"]), "{path}");
    }
}
