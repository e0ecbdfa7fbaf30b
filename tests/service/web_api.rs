//! The API: who gets what.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Client, Site, TELLER_RULES, assert_contains, bank, column};

/// A call of every route that aims at ASH's document, bundle and job: its line, its body and who it is for.
fn every_route(admin: &Client) -> Vec<(String, Value, String)> {
    let example = |name: &str| match name {
        "documents" | "page" | "from" => "1",
        "as" => "text",
        _ => "BRANCH",
    };
    let mut calls = Vec::new();
    for (path, operations) in admin.get("/openapi.json").json()["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let needed = operation["parameters"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|one| one["required"] == true && one["in"] == "query");
            let query: Vec<_> = needed
                .map(|one| one["name"].as_str().unwrap())
                .map(|name| format!("{name}={}", example(name)))
                .collect();
            let body = match path.rsplit('/').next().unwrap() {
                "send" => json!({ "documents": [1], "to": "wood_office" }),
                "notes" => json!({ "page": 1, "text": "mine" }),
                "review" => json!({ "status": "approved" }),
                _ => Value::Null,
            };
            let path = path.strip_prefix("/api/v1").unwrap().replace("{id}", "1").replace("{name}", "site.toml");
            calls.push((
                format!("{} {path}?{}", method.to_uppercase(), query.join("&")),
                body,
                operation["tags"][0].as_str().unwrap().into(),
            ));
        }
    }
    assert!(calls.len() > 50);
    calls
}

#[test]
fn no_route_gives_a_stranger_a_wrong_reader_or_an_operator_anything_of_a_page() {
    let (site, report) = bank("", "");
    let (admin, wood, operator) = (site.caller("admin"), site.caller("wood"), site.caller("operator"));
    let entry = report.text().lines().nth(9).unwrap()[82..92].to_owned();
    for (line, body, who) in every_route(&admin) {
        for stranger in [site.stranger(), site.stranger().with("Authorization", "Bearer guess")] {
            let answer = stranger.api(&line, &body);
            assert_eq!((answer.status, answer.header("content-type")), (401, "application/problem+json"), "{line}");
        }
        let answer = wood.api(&line, &body);
        let aims_at_ash = line.contains("/1") || line.contains("documents=1") || line.contains("/send");
        match &*who {
            "operator" | "admin" => assert_eq!(answer.status, 403, "{line}"),
            _ if aims_at_ash => {
                let other = |text: &str| text.replace('1', "99");
                let missing =
                    wood.api(&other(&line).replace("page=99", "page=1"), &other(&body.to_string()).parse().unwrap());
                assert_eq!((answer.status, other(&answer.text())), (404, missing.text()), "{line}");
            }
            _ => assert!(!answer.text().contains("ASH") && !answer.text().contains("ash_office"), "{line}"),
        }
        let answer = operator.api(&line, &body);
        let is_a_page = ["reader", "admin"].contains(&&*who) || line.contains("/pdf");
        assert!(!is_a_page || [403, 404].contains(&answer.status), "{line}");
        assert!(answer.status < 500 && !answer.text().contains(&entry), "{line}");
    }
    assert_eq!(column(&site.deliveries(), "recipient"), ["ash_office", "wood_office", "ash_office"]);
    assert_eq!(wood.get("/documents/count").json()["count"], 1);
    assert!(wood.items(&format!("/documents?text={entry}")).is_empty());
    assert_eq!(column(&admin.items(&format!("/documents?text={entry}")), "id"), [1]);
    assert_eq!(column(&wood.items("/documents?where=branch = 'ASH' or pages %3E 0"), "id"), [2]);
    for path in ["/", "/console", "/assets/app.js", "/api/v2"] {
        assert!([303, 401].contains(&site.http(path).0), "{path}");
    }
    assert_eq!(site.stranger().with("X-Forwarded-For", "192.0.2.1").send("GET /metrics", "").status, 401);
}

#[test]
fn every_view_is_audited_in_the_reader_s_name() {
    let (site, report) = bank("", "");
    let ash = site.caller("ash");
    let paths = ["", "/page?page=2", "/picture?page=1", "/text", "/pdf", "/csv", "/xlsx", "/original"]
        .map(|rest| format!("/documents/1{rest}"));
    let all = paths.iter().map(String::as_str).chain([
        "/documents/download?documents=1&as=pdf",
        "/bundles/1",
        "/bundles/1/pdf",
    ]);
    for (before, path) in all.enumerate() {
        assert_eq!(ash.get(path).status, 200, "{path}");
        let views = site
            .rows(&["audit", "list"])
            .into_iter()
            .filter(|entry| entry["who"] == "ash (web)" && entry["action"] == "view");
        assert_eq!(views.count(), before + 1, "{path}");
    }
    assert_eq!(ash.get("/documents/1/original").bytes, report.only(&["ASH"]).ebcdic());
}

#[test]
fn a_job_is_submitted_in_its_caller_s_name_and_lists_come_in_pages() {
    let (site, _) = bank("", "web.max_job_size = '1KB'");
    let (wood, operator) = (site.caller("wood"), site.caller("operator"));
    for number in 2..=5 {
        assert_eq!(wood.send("POST /api/v1/jobs?queue=wood_in&name=N&user=root", "line\n").json()["id"], number);
    }
    assert_eq!(wood.send("POST /api/v1/jobs?queue=reports", "line\n").status, 403);
    assert_eq!(wood.send("POST /api/v1/jobs?queue=wood_in", [b'x'; 2000]).status, 413);
    assert_eq!((site.original(5), &site.jobs()[4]["user"]), (b"line\n".to_vec(), &json!("wood")));
    let first = operator.get("/jobs?limit=3").json();
    assert_eq!(column(first["items"].as_array().unwrap(), "id"), [5, 4, 3]);
    let rest = operator.get(&format!("/jobs?limit=3&after={}", first["next"].as_str().unwrap())).json();
    assert_eq!(
        (column(rest["items"].as_array().unwrap(), "id"), &rest["next"]),
        (vec![json!(2), json!(1)], &Value::Null)
    );
    let wrong = wood.get("/documents?where=brnch = 'A'");
    assert_eq!(wrong.status, 400);
    assert_contains(wrong.text(), "branch");
}

#[test]
fn an_operator_cannot_send_pages_to_an_address_of_their_own() {
    let (site, _) = bank("", "");
    let operator = site.caller("operator");
    for to in ["mailto:me@example.com", "file:/tmp", "lpd://127.0.0.1:9/lp", "wood_office"] {
        assert_eq!(
            operator.api("POST /deliveries/orders", &json!({ "order": "resend", "ids": [1], "to": to })).status,
            403
        );
        assert_eq!(operator.api("POST /bundles/1/reprint", &json!({ "to": to })).status, 403);
    }
    assert_eq!(site.deliveries().len(), 2);
}

#[test]
fn two_editors_cannot_overwrite_each_other_and_none_can_reach_the_machine() {
    let site = Site::new(TELLER_RULES).started();
    let admin = site.caller("admin");
    let version = admin.get("/rules/site.toml").json()["version"].take();
    let save = |more: &str| {
        admin.api("PUT /rules/site.toml", &json!({ "text": format!("{TELLER_RULES}{more}"), "version": version }))
    };
    for local in [
        "[destination.x]\nurl = 'exec:/bin/true'",
        "[destination.x]\nurl = 'EXEC:/bin/true'",
        "[[route]]\nto = ['file:/tmp']",
        "postprocess = { command = ['/bin/true'] }",
        "field.x = { lookup = { by = 'branch', file = '/etc/passwd', key = 'a', value = 'b' } }",
        "[transform.x]\nfrom = ['postscript']\nto = 'pdf'\ncommand = ['/bin/true']",
        "[[test]]\nsample = '../conf/spoolgate.toml'\nreport = 'teller'",
    ] {
        let refusal = save(local);
        assert_eq!(refusal.status, 400, "{local}");
        assert_contains(refusal.text(), "from the web");
    }
    assert_eq!(admin.api("PUT /rules/..%2Fconf%2Fspoolgate.toml", &json!({ "text": "", "version": null })).status, 400);
    assert_eq!([save("# First.\n").status, save("# Second.\n").status], [200, 412]);
    assert_eq!(fs::read_to_string(site.path("rules/site.toml")).unwrap(), format!("{TELLER_RULES}# First.\n"));
}

#[test]
fn a_role_gets_no_document_that_also_has_somebody_else_s_value() {
    let rules = "[[interceptor]]\nreport = 'all'\n[report.all]\nfield.branch = { line = 1, column = 1, width = 4, per_page = true }
        [role.ash]\nreports = ['all']\nwhen = \"branch = 'ASH'\"";
    let site = Site::new(rules).started();
    ["ASH\n\x0cWOOD\n", "ASH\n\x0cASH  12371\n"].iter().for_each(|pages| site.submit("any", "JOB", pages));
    site.wait_for_jobs(&["archived"; 2]);
    let ash = site.caller("ash");
    assert_eq!(column(&ash.items("/documents"), "id"), [2]);
    assert_eq!(ash.get("/documents/2/find?text=371&from=1").json(), json!({ "page": 2, "line": 1 }));
}

#[test]
fn every_order_takes_ids_or_all_and_answers_alike() {
    let (site, _) = bank("", "");
    let operator = site.caller("operator");
    for (kind, order) in [("jobs", "reprocess"), ("deliveries", "retry"), ("bundles", "send"), ("unaddressed", "retry")]
    {
        let route = format!("POST /{kind}/orders");
        assert_eq!(operator.api(&route, &json!({ "order": order })).status, 400);
        assert_eq!(operator.api(&route, &json!({ "order": order, "filter": {} })).status, 400);
        let answer = operator.api(&route, &json!({ "order": order, "all": true })).json();
        assert!(answer["done"].is_number() && answer["passed"].is_array(), "{answer}");
    }
    let answer = operator.api("POST /unaddressed/orders", &json!({ "order": "dismiss", "ids": [99] })).json();
    assert_eq!((&answer["done"], &answer["passed"][0]["id"]), (&json!(0), &json!(99)));
    assert_eq!(
        operator.api("POST /deliveries/orders", &json!({ "order": "priority", "to": 70, "ids": [1] })).status,
        200
    );
}

#[test]
fn a_nul_character_is_wrong_input() {
    let (site, _) = bank("", "");
    let admin = site.caller("admin");
    assert_eq!(admin.get("/deliveries?destination=%00").status, 400);
    assert_eq!(admin.api("POST /destinations/orders", &json!({ "order": "pause", "destination": "a\0" })).status, 400);
}
