//! A fax gets through once, to a number that is allowed.

use crate::harness::peers::{hylafax, smtp, tiff};
use crate::harness::{Run, Site, assert_contains, spoolgate, statements, wait_for, wait_until};

const RULES: &str = "
    [[route]]
    to = ['branch']
    [destination.branch]
    url = 'fax:(020) 7946-0123'
    retry = { after = '200ms' }
";

#[test]
fn both_compressions_hold_the_same_dots_in_class_f() {
    let site = Site::new("");
    let file = site.write("wide.txt", format!("{}\n\x0cnarrow\n", "0123456789AB".repeat(11)));
    let convert =
        |flags: &[&str]| spoolgate().arg("convert").arg(&file).args(["--to", "tiff"]).args(flags).run().bytes();
    let (g3, g4, normal) = (convert(&[]), convert(&["--compression", "g4"]), convert(&["--resolution", "normal"]));
    for (bytes, facts) in
        [(&g3, ["Group 3", "204, 196"]), (&g4, ["Group 4", "204, 196"]), (&normal, ["Group 3", "204, 98"])]
    {
        let pages = tiff::pages(bytes);
        assert_eq!(pages.len(), 2);
        facts
            .iter()
            .chain(&["Image Width: 1728"])
            .for_each(|fact| pages.iter().for_each(|page| assert_contains(page, fact)));
    }
    assert!(tiff::dots(g3) == tiff::dots(g4));
}

#[test]
fn a_busy_line_is_dialled_again_and_the_fax_has_a_cover() {
    let server = hylafax::Server::start();
    server.set_busy(true);
    let site = Site::new(RULES).with_settings(&(server.settings("spoolgate") + "country_code = 44")).started();
    site.submit("any", "ORDER", "one\n\x0ctwo\n");
    site.wait_for_log("Busy signal detected");
    server.set_busy(false);
    site.wait_for_deliveries(&["sent"]);
    let [(name, pages)] = &server.sent()[..] else { panic!("not one fax") };
    assert!(name.ends_with("_+442079460123"), "{name}");
    assert_eq!((tiff::pages(pages).len(), server.queued()), (3, 0));
    let shown = site.cli(&["delivery", "show", "1"]).ok();
    // HylaFAX sometimes words a busy call as "too many attempts", so it need not be the first job that says this.
    [": Busy signal detected", "was sent"].iter().for_each(|words| assert_contains(&shown, words));
}

#[test]
fn a_job_that_waits_on_the_server_is_followed_across_restarts_and_never_made_twice() {
    let mut server = hylafax::Server::without_a_modem();
    let mut site = Site::new(RULES).with_settings(&(server.settings("guarded") + "password_file = 'password'"));
    site.write("conf/password", "secret\n");
    site.start();
    site.submit("any", "ORDER", "one\n");
    site.wait_for_log("the fax server has it");
    site.kill();
    site.start();
    site.wait_for_log("the fax server has it");
    site.stop();
    site.start();
    server.plug_in();
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(server.sent().iter().map(|(name, _)| name).collect::<Vec<_>>(), ["1_02079460123"]);
}

#[test]
fn holding_a_delivery_takes_its_job_off_the_server() {
    let server = hylafax::Server::without_a_modem();
    let site = Site::new(RULES).with_settings(&server.settings("spoolgate")).started();
    site.submit("any", "ORDER", "one\n");
    site.wait_for_log("the fax server has it");
    assert_eq!(server.queued(), 1);
    site.cli(&["delivery", "hold", "1"]).ok();
    wait_until("an empty fax queue", || server.queued() == 0);
    site.wait_for_deliveries(&["held"]);
}

#[test]
fn a_gateway_gets_a_bundle_by_mail_and_only_for_allowed_numbers() {
    let (server, rules) = (
        smtp::Server::open(),
        "
        [[distribution]]
        report = 'statement'
        to = ['customers']
        [recipient.customers]
        by = 'account'
        table = { file = 'numbers.csv' }
        destination = 'fax:{fax}'
        address = ['Account {account}']
        options = 'by_gateway'
        [options.by_gateway]
        as = 'pdf'
    ",
    );
    let gateway = "[fax]\nurl = 'mailto:{number}@fax.example.com'\nfrom = 'The bank'\ncountry_code = 44\nallow = ['+44']\ndeny = ['09']";
    let site = Site::for_statements(rules).with_settings(&server.settings()).with_settings(gateway);
    site.write("rules/numbers.csv", "account,fax\n1,020 7946 0123\n2,0044 909 879 0123\n3,+1 202 555 0123\n");
    let site = site.started();
    site.submit("statement", "RUN", statements(&[(1, "ASH"), (2, "ASH"), (3, "ASH")]));
    let deliveries = site.wait_for_deliveries(&["sent", "failed", "failed"]);
    assert_contains(&deliveries[1]["reason"], "+449098790123 has a prefix that [fax] denies");
    assert_contains(&deliveries[2]["reason"], "none of the prefixes");
    let mail = wait_for("the fax", || server.mail().pop());
    assert_eq!(mail.header("X-Recipients"), "442079460123@fax.example.com");
    let [cover, page] = &crate::harness::peers::pdf::Pdf::checked(mail.attachment().1).pages()[..] else { panic!() };
    ["Account 1", "Number +442079460123", "From The bank", "Pages 1,"]
        .iter()
        .for_each(|words| assert_contains(cover, words));
    assert_contains(page, "ACCOUNT 000001");
}

#[test]
fn a_number_has_one_queue_however_it_is_spaced() {
    let server = smtp::Server::open();
    let site = Site::new("[[route]]\nto = ['fax:(020) 7946-0123']").with_settings(&server.settings());
    let site = site.with_settings("[fax]\nurl = 'mailto:{number}@fax.example.com'").started();
    site.cli(&["destination", "pause", "fax:020 7946 0123"]).ok();
    site.submit("any", "ORDER", "one\n");
    site.wait_for_deliveries(&["queued"]);
    let [queue] = &site.rows(&["destination", "list"])[..] else { panic!("not one queue") };
    assert!(queue["name"] == "fax:02079460123" && queue["state"] == "paused", "{queue}");
    assert_eq!(site.rows(&["delivery", "list", "--destination", "fax:020/79460123"]).len(), 1);
    site.cli(&["destination", "resume", "fax:020-7946-0123"]).ok();
    site.wait_for_deliveries(&["sent"]);
}

#[test]
fn rules_that_fax_need_a_fax_server() {
    assert_contains(Site::new(RULES).cli(&["check"]).fails(2), "add a [fax] section");
}
