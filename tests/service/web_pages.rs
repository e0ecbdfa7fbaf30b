//! The pages, in a real Chromium.

use std::fs;

use serde_json::json;

use crate::harness::peers::chromium::{Browser, ENTER, PAGE_DOWN};
use crate::harness::peers::smtp;
use crate::harness::{Printer, Report, Site, assert_contains, bank, column, reader, statements, wait_until};

/// Gives an order for the chosen rows, and confirms it once the page has said that it is for `subjects`.
#[track_caller]
fn give_order(browser: &Browser, order: &str, subjects: &str) {
    browser.click(order);
    browser.wait_for_text(&format!("{order}: {subjects}"));
    browser.click(order);
}

/// Asserts that a list has `first` rows, and `all` after one "Show more", which then goes.
#[track_caller]
fn assert_has_more(browser: &Browser, list: &str, first: usize, all: usize) {
    let count =
        |selector: String| browser.script("return document.querySelectorAll(arguments[0]).length", &[json!(selector)]);
    let rows = || count(format!("[role=group][aria-label='{list}'] tbody tr"));
    wait_until(&format!("the first rows of {list}"), || rows() == first);
    browser.click(&format!("Show more: {list}"));
    wait_until(&format!("all rows of {list}"), || rows() == all);
    assert_eq!(count(format!(":not([hidden]) > [aria-label='Show more: {list}']")), 0);
}

/// A route to so many folders.
fn route_to_folders(count: usize) -> String {
    let folders: Vec<_> = (0..count).map(|number| format!("file:../out/{number}")).collect();
    format!("[[route]]\nto = {folders:?}")
}

fn count_deliveries(site: &Site, state: &str) -> usize {
    site.deliveries().iter().filter(|delivery| delivery["state"] == state).count()
}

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
    give_order(&browser, "Hold", "2 deliveries");
    site.wait_for_deliveries(&["sent", "sent", "held", "held"]);
    browser.wait_for_text("0 chosen");
    printer.switch_on();
    browser.click("Choose all");
    give_order(&browser, "Release", "2 deliveries");
    browser.wait_for_text("0 chosen");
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
    give_order(&browser, "Approve", "1 bundle");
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
    browser.wait_for_text("Reprocess: 1 job");
    browser.click("Reprocess");
    site.wait_for_jobs(&["archived"]);
    assert_eq!(
        column(&column(&site.documents(), "fields"), "office"),
        [json!("ASH"), json!("CHERRY HILL"), json!("WOOD")]
    );
}

#[test]
fn an_order_for_all_that_match_is_counted_first_and_spares_what_came_later() {
    let site = Site::new(&route_to_folders(60)).started();
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "SHOWN", "a line\n");
    site.wait_for_deliveries(&["queued"; 60]);
    let browser = Browser::of(&site, "operator");
    browser.open("/deliveries?state=queued");
    browser.click("Choose all");
    browser.wait_for_text("50 chosen");
    browser.click("Also all that match and are not shown");
    browser.wait_for_text("60 chosen");

    site.submit("any", "LATER", "a line\n");
    site.wait_for_deliveries(&["queued"; 120]);
    site.cli(&["delivery", "hold", "1"]).ok();
    browser.click("Delete");
    browser.inspect("order-confirmation", "Delete: 59 deliveries");
    assert_contains(browser.text_of("dialog"), "delivery 1 does not match the filter now");
    assert_eq!(site.deliveries().len(), 120);

    site.cli(&["delivery", "hold", "2"]).ok();
    browser.click("Delete");
    browser.inspect("order-outcome", "Done for 58 deliveries");
    assert_contains(browser.text_of("dialog"), "delivery 2 does not match the filter now");
    assert_eq!(column(&site.deliveries(), "id"), [1, 2].into_iter().chain(61..=120).collect::<Vec<_>>());
}

#[test]
fn retrying_ticked_rows_spares_a_held_delivery() {
    let site = Site::new(&route_to_folders(3)).started();
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "JOB", "a line\n");
    site.wait_for_deliveries(&["queued"; 3]);
    site.cli(&["delivery", "hold", "2"]).ok();
    let browser = Browser::of(&site, "operator");
    browser.click("Deliveries");
    browser.click("Choose all");
    give_order(&browser, "Retry", "2 deliveries");
    browser.wait_for_text("Done for 2 deliveries");
    assert_eq!(count_deliveries(&site, "held"), 1);

    browser.wait_for_text("0 chosen");
    browser.click("Choose 3");
    browser.click("Priority");
    browser.fill("From 1 to 100; the highest goes first", &format!("90{ENTER}"));
    browser.wait_for_text("Priority: 1 delivery");
    browser.click("Priority");
    wait_until("the new priority", || column(&site.deliveries(), "priority") == [50, 50, 90]);
}

#[test]
fn reprocessing_and_addressing_again_say_so_when_nothing_changed() {
    let rules = format!("[[distribution]]\nreport = 'statement'\nwhen = 'account = 1'\nto = ['ash']{}", reader("ash"));
    let site = Site::for_statements(&rules).started();
    site.submit("stray", "SHOWN", "a line\n");
    site.submit("statement", "S", statements(&[(2, "ELM")]));
    site.wait_for_jobs(&["held", "archived"]);
    let browser = Browser::of(&site, "operator");
    browser.click("Jobs");
    browser.wait_for_text("Reprocess all held");
    site.submit("stray", "LATER", "a line\n");
    site.wait_for_jobs(&["held", "archived", "held"]);
    browser.click("Reprocess all held");
    browser.wait_for_text("Reprocess: 1 job");
    browser.click("Reprocess");
    browser.wait_for_text("Nothing changed");
    assert_contains(browser.text_of("dialog"), "job 1 is held again");
    browser.click("Close");

    browser.click("Unaddressed");
    browser.click("Choose all");
    give_order(&browser, "Address again", "1 document");
    browser.wait_for_text("Nothing changed");
    assert_contains(browser.text_of("dialog"), "document 1 has no new recipient");
}

#[test]
fn the_queues_and_a_job_s_deliveries_and_sendings_have_more_to_show() {
    let site = Site::new(&route_to_folders(60)).started();
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "JOB", "a line\n");
    site.wait_for_deliveries(&["queued"; 60]);
    let browser = Browser::of(&site, "operator");
    assert_has_more(&browser, "Queues", 50, 60);

    site.cli(&["destination", "resume", "*"]).ok();
    site.wait_for_deliveries(&["sent"; 60]);
    browser.open("/jobs/1");
    assert_has_more(&browser, "Deliveries", 50, 60);
    assert_has_more(&browser, "Sent", 50, 60);
}

#[test]
fn a_bundle_s_contents_and_related_documents_have_more_to_show() {
    let rules = "[[interceptor]]\nreport = 'bill'\n[report.bill]\nfield.number = { line = 1, column = 1 }
         field.customer = { line = 2, column = 1 }\nsplit_by = ['number']\nrelated_by = ['customer']
         [[distribution]]\nreport = 'bill'\nto = ['ash']\n[recipient.ash]\ndestination = 'file:../out/ash'";
    let site = Site::new(rules).started();
    let bill = |number: u32| format!("{number}\n{}\n\x0c", if number <= 30 { "ROWAN" } else { "HAZEL" });
    site.submit("any", "BILLS", (1..=60).map(bill).collect::<String>());
    site.wait_for_deliveries(&["sent"]);
    let browser = Browser::of(&site, "admin");
    browser.open("/bundles/1");
    assert_has_more(&browser, "Documents", 50, 60);
    browser.open("/documents/1");
    assert_has_more(&browser, "Related", 20, 29);
    browser.inspect("related", "bill 30");
}

#[test]
fn a_hold_that_cannot_be_checked_shows_its_problem() {
    let site = Site::for_statements("[report.memo]\nfield.matter = { line = 1, column = 1 }");
    site.cli(&["hold", "add", "case-7", "--where", "matter = 'X'"]).ok();
    site.set_statement_rules("");
    let site = site.started();
    let browser = Browser::of(&site, "operator");
    browser.click("Holds");
    browser.inspect("doubtful-hold", "the hold case-7 cannot be checked");
    assert_contains(browser.text_of(".caution"), "matter");
}

#[test]
fn the_console_shows_work_that_is_set_aside_and_a_stalled_stage() {
    let site = Site::for_statements("").with_settings("stalled_after = '2s'").started();
    let browser = Browser::of(&site, "operator");
    let refusal = site.refuse("UPDATE ON job", "OLD.id = 1 AND NEW.state = 'archiving'");
    site.submit("statement", "S", statements(&[(1, "ASH")]));
    browser.inspect("set-aside", "This work keeps failing");
    assert_contains(browser.text_of("[aria-label='Set aside']"), "job 1");
    refusal.remove();

    // Page counting looks here for work.
    site.sql("ALTER TABLE ledger RENAME TO mislaid");
    browser.wait_for_text("The service is not healthy: no progress in");
}
