//! The pages, in a real Chromium.

use std::fs;

use serde_json::json;

use crate::harness::peers::chromium::{Browser, ENTER, PAGE_DOWN};
use crate::harness::peers::smtp;
use crate::harness::{Printer, Report, Site, assert_contains, bank, column, wait_until};

#[test]
fn a_reader_goes_from_their_inbox_to_a_page_and_takes_it_away() {
    let mail = smtp::Server::open();
    let (site, report) = bank("[role.mailer]\nsend_to = ['mailto:*@example.com']", &mail.settings());
    site.add_user("ash");
    site.cli(&["user", "change", "ash", "--role", "ash", "--role", "mailer"]).ok();
    let browser = Browser::at(&site);
    browser.inspect("sign-in", "Password");
    browser.sign_in("ash");
    browser.inspect("inbox", "ash_office");
    browser.click("teller");
    browser.inspect("bundle", "branch: ASH");
    browser.click("Download PDF");
    assert!(fs::read(browser.downloaded("bundle-1.pdf")).unwrap().starts_with(b"%PDF"));

    let text = report.only(&["ASH"]).text();
    let reference = |page: usize| text.split('\x0c').nth(page - 1).unwrap().lines().nth(9).unwrap()[82..92].to_owned();
    browser.click("Search");
    browser.fill("Branch", "A*");
    browser.fill("Words on a page", &format!("{}{ENTER}", reference(2)));
    browser.inspect("search", "p. 2");
    assert_eq!(browser.text_of("mark"), reference(2));
    browser.click("Save search");
    browser.fill("Name", &format!("My entry{ENTER}"));
    browser.click("My entry");
    browser.click("p. 2");
    browser.wait_for_text("PAGE     2");
    assert_eq!(browser.text_of("mark"), reference(2));

    browser.press("The page", PAGE_DOWN);
    browser.wait_for_text("PAGE     3");
    browser.fill("Find", &format!("{}{ENTER}", reference(1)));
    browser.wait_for_text("PAGE     1");
    browser.fill("Note on this page", "Ask the teller about this entry.");
    browser.click("Add note");
    browser.click("flagged");
    browser.inspect("viewer", "ash (web)");
    wait_until("the review", || site.rows(&["show", "1"])[0]["review"] == "flagged");

    browser.click("New view");
    browser.fill("Name", "Deposits");
    browser.click("Hide TELLER");
    browser.click("Lock ACCOUNT");
    browser.click("Move BALANCE forward");
    browser.fill("Filter TRANSACTION", "deposit");
    browser.fill("Filter AMOUNT", "> 1,000.00");
    browser.inspect("view-editor", "Logical view");
    browser.click("Save");
    browser.inspect("logical-view", "Edit view");
    assert_eq!(
        browser.text_of(".logical th").replace('\n', " "),
        "ACCOUNT TIME CUSTOMER TRANSACTION REFERENCE BALANCE AMOUNT"
    );
    let is_large = |line: &&str| line.contains("DEPOSIT") && line[96..113].trim().parse::<f64>().unwrap() > 1000.0;
    let wanted: Vec<_> =
        text.split('\x0c').next().unwrap().lines().filter(is_large).map(|line| &line[20..32]).collect();
    assert_eq!(browser.text_of(".logical td:first-child").split_whitespace().collect::<Vec<_>>(), wanted);

    browser.click("Download");
    browser.click("Text");
    browser.click("Download");
    assert_eq!(fs::read_to_string(browser.downloaded("document-1.txt")).unwrap(), text);
    browser.click("Search");
    browser.click("Choose all");
    browser.click("Reprint");
    browser.fill("Pages", &format!("2{ENTER}"));
    wait_until("the reprint", || site.files_of("ash").len() == 2);
    assert_eq!(site.files_of("ash")[1], text.split('\x0c').nth(1).unwrap());
    browser.click("Mail");
    browser.fill("Email address", &format!("ann@example.org{ENTER}"));
    browser.wait_for_text("do not allow");
    browser.fill("Email address", &format!("ann@example.com{ENTER}"));
    assert_eq!(site.wait_for_deliveries(&["sent"; 4])[3]["destination"], "mailto:ann@example.com");

    browser.open("/documents/2");
    browser.inspect("missing", "There is no document 2");
    browser.click("Sign out");
    browser.wait_for_text("Password");
}

#[test]
fn an_operator_runs_the_queues_and_a_job_s_name_stays_text() {
    let (printer, name) = (Printer::off(), "<script>alert(1)</script>");
    let rules = format!(
        "[[route]]\nwhen = \"queue = 'floor'\"\nto = ['floor']\n[destination.floor]\nurl = '{}'\nretry = {{ after = '1h', limit = 5 }}\n\
         [[distribution]]\nreport = 'teller'\nto = ['audit']\napproval = true\n[recipient.audit]\ndestination = 'file:../out/audit'",
        printer.url()
    );
    let (site, _) = bank(&rules, "");
    let browser = Browser::of(&site, "operator");
    browser.wait_for_text("Nothing is waiting");
    site.submit("nowhere", name, "lost\n");
    (0..2).for_each(|_| site.submit("floor", "LIST", "list\n"));
    browser.wait_for_text("retrying");
    browser.inspect("console", name);
    browser.click(&format!("2 {name}"));
    browser.inspect("held-job", &format!("Job 2: {name}"));
    assert_eq!(browser.script("return document.scripts.length", &[]), 1);
    browser.click("Delete");
    browser.click("Delete");
    browser.click("Jobs");
    browser.inspect("jobs", "TELLER");
    assert_eq!(column(&site.jobs(), "id"), [1, 3, 4]);
    browser.click("1");
    browser.inspect("job", "wood_office");

    browser.click("Destinations");
    browser.click("Pause floor");
    browser.inspect("destinations", "floor is paused");
    browser.click("floor");
    browser.click("Choose all");
    browser.inspect("deliveries", "2 chosen");
    browser.click("Hold");
    site.wait_for_deliveries(&["sent", "sent", "held", "held"]);
    browser.wait_for_text("0 chosen");
    printer.switch_on();
    browser.click("Choose all");
    browser.click("Release");
    browser.click("Destinations");
    browser.click("Resume floor");
    printer.wait_for::<2>();
    browser.open("/deliveries/3");
    browser.inspect("delivery", "refused");

    browser.click("Bundles");
    browser.click("unapproved");
    browser.click("Filter");
    browser.click("Choose all");
    browser.inspect("bundles", "1 chosen");
    browser.click("Approve");
    site.wait_for_deliveries(&["sent"; 5]);
    browser.click("Holds");
    browser.click("Add a hold");
    browser.fill("Name", "case-7");
    browser.fill("Condition", &format!("branch = 'ASH'{ENTER}"));
    browser.inspect("holds", "case-7");
    for (link, text) in
        [("Audit", "operator (web)"), ("Accounting", "wood_office"), ("Unaddressed", "has its recipients")]
    {
        browser.click(link);
        browser.inspect(&link.to_lowercase(), text);
    }
    browser.open("/trace/1");
    browser.inspect("trace", "ash_office");
    browser.open("/documents/1");
    browser.wait_for_text("This cannot be shown");
}

#[test]
fn the_wizard_turns_a_held_job_into_a_tested_rule_file() {
    let site = Site::new("").started();
    site.submit("reports", "TELLER", Report::new(3, &[("ASH", 2), ("CHERRY HILL", 1), ("WOOD", 2)]).ebcdic());
    site.wait_for_held_jobs(1);
    let browser = Browser::of(&site, "admin");
    browser.open("/jobs/1");
    browser.click("Define a report");
    browser.fill("Name of the report", "teller");
    browser.inspect("wizard-start", "Choose a sample");
    browser.click("Start");
    browser.wait_for_text("3 documents");
    browser.click("Remove branch");
    browser.click("Undo");
    browser.click("Remove branch");
    wait_until("the field to go", || !browser.text_of("th").contains("branch"));

    browser.drag_over("BRANCH:");
    browser.fill("Name", "label");
    browser.click("A trigger: text to look for");
    browser.click("Mark");
    browser.wait_for_text("text: BRANCH:");
    browser.drag_over("ASH         ");
    browser.fill("Name", "office");
    browser.click("label");
    browser.click("A new value starts a document");
    browser.inspect("wizard-mark", "Line 2, column 9, 12 wide");
    browser.click("Mark");
    browser.inspect("wizard", "CHERRY HILL");
    let shift_right = format!("\u{e008}{}\u{e000}", "\u{e014}".repeat(5));
    browser.press("The sample. Arrow keys move, Shift extends, Enter marks.", &format!("{shift_right}{ENTER}"));
    browser.fill("Name", &format!("program{ENTER}"));
    wait_until("the new field", || browser.text_of("td").contains("TLR410"));
    browser.click("Save");
    browser.click("Save");
    browser.wait_for_text("Check and compare");
    let file = fs::read_to_string(site.path("rules/teller.toml")).unwrap();
    assert_contains(&file, "field.office = { from = \"label\", down = 0, right = 8, width = 12 }");
    assert_contains(&file, "[[test]]");
    site.cli(&["check"]).ok();

    browser.press("The file's text", "\n# Seen by audit.\n[[route]]\nto = ['nowhere']\n");
    browser.click("Check and compare");
    browser.inspect("rule-file", "\"nowhere\"");
    browser.click("Discard changes");
    wait_until("the file's own text", || !browser.text_of("main").contains("nowhere"));
    browser.press("The file's text", "# Seen by audit.\n");
    browser.click("Check and compare");
    browser.click("Activate");
    browser.wait_for_text("The rules are in force");
    assert_eq!(fs::read_to_string(site.path("rules/teller.toml")).unwrap(), file + "# Seen by audit.\n");
    browser.click("Rules");
    browser.inspect("rules", "site.toml");
    browser.click("Jobs");
    browser.click("Reprocess all held");
    site.wait_for_jobs(&["archived"]);
    assert_eq!(
        column(&column(&site.documents(), "fields"), "office"),
        [json!("ASH"), json!("CHERRY HILL"), json!("WOOD")]
    );
}
