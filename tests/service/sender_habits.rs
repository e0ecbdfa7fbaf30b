//! Each way in which senders in the field depart from RFC 1179 works.

use crate::harness::{Printer, Report, Sender, Site, TELLER_RULES, assert_contains, column, control_file};

/// What Windows gives as the length when it does not count bytes.
const UNCOUNTED: u64 = 125_899_906_843_000;

fn site_and_sender() -> (Site, Sender) {
    let site = Site::new("").started();
    let sender = Sender::to_queue(site.lpd(), "lp").unwrap();
    (site, sender)
}

fn contents(site: &Site) -> Vec<String> {
    site.jobs().iter().map(|job| String::from_utf8(site.original(&job["id"])).unwrap()).collect()
}

#[test]
fn a_job_is_durable_at_the_answer_to_whichever_file_completes_it() {
    for order in [["control", "A", "B"], ["A", "control", "B"], ["B", "A", "control"]] {
        let (mut site, mut sender) = site_and_sender();
        for file in order {
            assert!(site.jobs().is_empty(), "there is a job before {file} of {order:?}");
            match file {
                "control" => sender.control("cfA001host", "Hhost\nPalice\nldfA001host\nldfB001host\n").unwrap(),
                letter => sender.data(&format!("df{letter}001host"), letter).unwrap(),
            }
        }
        site.kill();
        assert_eq!(contents(&site), ["A", "B"], "{order:?}");
    }
}

#[test]
fn the_files_of_one_control_file_become_jobs_in_the_order_of_its_print_lines() {
    let (site, mut sender) = site_and_sender();
    sender.control("cfA001host", "Hhost\nPsap\nldfC001host\nldfA001host\nldfB001host\n").unwrap();
    for letter in ["A", "B", "C"] {
        sender.data(&format!("df{letter}001host"), letter).unwrap();
    }
    assert_eq!(contents(&site), ["C", "A", "B"]);
}

#[test]
fn a_repeated_print_line_is_archived_once_and_printed_as_copies_once_over() {
    let printer = Printer::on();
    let site = Site::new(&format!("{TELLER_RULES}[[route]]\nto = ['{}']", printer.url())).started();
    let mut sender = Sender::to_queue(site.lpd(), "reports").unwrap();
    sender.control("cfA001host", format!("Hhost\nPalice\n{}", "ldfA001host\n".repeat(3))).unwrap();
    sender.data("dfA001host", Report::new(1, &[("ASH", 1)]).ebcdic()).unwrap();

    site.wait_for_jobs(&["archived"]);
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(site.documents().len(), 1);
    let [printout] = printer.wait_for();
    assert_eq!(printout.lines('l').len(), 3);
}

#[test]
fn jobs_with_one_number_are_all_taken_on_one_connection_or_several() {
    let (site, mut sender) = site_and_sender();
    sender.job("SAME", "first").unwrap();
    sender.job("SAME", "second").unwrap();
    site.submit("lp", "SAME", "second");
    assert_eq!(contents(&site), ["first", "second", "second"]);
}

#[test]
fn each_file_gets_its_name_whether_that_comes_before_or_after_its_print_line() {
    let (site, mut sender) = site_and_sender();
    for lines in ["None\nldfA001host\nNtwo\nldfB001host\n", "ldfA001host\nNone\nldfB001host\nNtwo\n"] {
        sender.control("cfA001host", format!("Hhost\nPalice\n{lines}")).unwrap();
        sender.data("dfA001host", "1").unwrap();
        sender.data("dfB001host", "2").unwrap();
    }
    assert_eq!(column(&site.jobs(), "name"), ["one", "two", "one", "two"]);
}

#[test]
fn a_file_without_a_length_is_read_until_the_sender_closes() {
    let data = "\0zero bytes\0 end nothing here\n".repeat(10_000);
    for count in [0, UNCOUNTED] {
        let (site, mut sender) = site_and_sender();
        sender.begin_job("WINDOWS", count).unwrap();
        sender.send(&data).unwrap();
        sender.close();
        assert_contains(&site.wait_for_jobs(&["held"])[0]["reason"], "no route");
        assert!(site.original(1) == data.as_bytes(), "with a count of {count}");
    }
}

#[test]
fn a_file_without_a_length_is_held_as_incomplete_after_a_reset() {
    let site = Site::new("route = [{ to = ['file:../out'] }]").started();
    let mut sender = Sender::to_queue(site.lpd(), "lp").unwrap();
    sender.begin_job("WINDOWS", UNCOUNTED).unwrap();
    sender.send("the first half").unwrap();
    sender.reset();

    assert_contains(&site.wait_for_jobs(&["held"])[0]["reason"], "incomplete");
    assert_eq!(contents(&site), ["the first half"]);
    assert!(site.deliveries().is_empty());
}

#[test]
fn a_file_without_a_length_is_held_as_incomplete_after_a_timeout() {
    let site = Site::new("").with_settings("lpd.idle_timeout = '2s'").started();
    let mut sender = Sender::to_queue(site.lpd(), "lp").unwrap();
    sender.begin_job("WINDOWS", 0).unwrap();
    sender.send("the first half").unwrap();

    assert_contains(&site.wait_for_jobs(&["held"])[0]["reason"], "incomplete: the sender was silent");
    assert_eq!(contents(&site), ["the first half"]);
}

#[test]
fn a_file_that_is_really_empty_is_answered() {
    let (site, mut sender) = site_and_sender();
    sender.job("EMPTY", "").unwrap();
    sender.job("NEXT", "more").unwrap();
    assert_eq!(contents(&site), ["", "more"]);
}

#[test]
fn a_stray_zero_byte_after_a_job_is_ignored() {
    let (site, mut sender) = site_and_sender();
    for data in ["first", "second"] {
        sender.job("PLP", data).unwrap();
        sender.send([0]).unwrap();
    }
    assert_eq!(sender.close(), "");
    assert_eq!(contents(&site), ["first", "second"]);
}

#[test]
fn probes_leave_no_job_and_no_line_in_the_log() {
    let site = Site::new("").started();
    // A new node takes up its duties in its own time.
    let lines = || site.log().lines().filter(|line| !line.contains("took up")).count();
    let before = lines();
    assert_eq!(Sender::connect(site.lpd()).unwrap().close(), "");
    assert_eq!(Sender::to_queue(site.lpd(), "lp").unwrap().close(), "");
    assert_eq!(lines(), before, "{}", site.log());
    assert!(site.jobs().is_empty());
}

#[test]
fn six_digit_numbers_long_names_and_crlf_are_accepted() {
    let ((site, mut sender), name) = (site_and_sender(), "LONG".repeat(60));
    sender.control("cfA123456host", format!("Hhost\r\nPalice\r\nJ{name}\r\nldfA123456host\r\n")).unwrap();
    sender.data("dfA123456host", "data").unwrap();

    let attributes = &site.jobs()[0]["attributes"];
    assert_eq!([&attributes["number"], &attributes["user"], &attributes["name"]], ["123456", "alice", &name]);
}

#[test]
fn names_are_read_as_utf8_latin1_or_shift_jis() {
    let (site, mut sender) = site_and_sender();
    for name in ["Bücher".as_bytes(), b"M\xfcller", b"\x90\xbf\x8b\x81\x8f\x91"] {
        sender.control("cfA001host", [b"Hhost\nPalice\nJ", name, b"\nldfA001host\n"].concat()).unwrap();
        sender.data("dfA001host", "data").unwrap();
    }
    assert_eq!(column(&site.jobs(), "name"), ["Bücher", "Müller", "請求書"]);
}

#[test]
fn a_file_name_from_the_wire_is_never_a_path() {
    let ((site, mut sender), data) = (site_and_sender(), vec![b'x'; 100_000]);
    let outside = site.path("outside");
    for name in ["../../outside", outside.to_str().unwrap()] {
        sender.control(name, format!("Hhost\nPalice\nl{name}\nU{name}\n")).unwrap();
        sender.data(name, &data).unwrap();
    }
    assert_eq!(column(&site.jobs(), "bytes"), [data.len(); 2]);
    assert!(!outside.exists());
}

#[test]
fn added_lines_become_attributes_that_rules_can_test() {
    let printer = Printer::on();
    let when = "control.A = 'alice@host+1' and control.D = '2026-03-31' and control.Q = 'first' \
                and option.duplex = 'yes' and option.cc = 'no' and form = 'STD'";
    let site = Site::new(&format!("[[route]]\nwhen = \"{when}\"\nto = ['{}']", printer.url())).started();
    site.submit("lp", "PLAIN", "without the lines");
    let mut sender = Sender::to_queue(site.lpd(), "lp").unwrap();
    let added = "Aalice@host+1\nD2026-03-31\nQfirst\nZduplex\n-occ=no\n-oforms=STD\n";
    sender.control("cfA001host", format!("{added}{}", control_file("ZOS"))).unwrap();
    sender.data("dfA001host", "with the lines").unwrap();

    site.wait_for_jobs(&["held", "routed"]);
    let [printout] = printer.wait_for();
    assert_eq!(printout.text(), "with the lines");
}

#[test]
fn only_the_letter_r_is_a_hint_of_asa_control() {
    let (site, mut sender) = site_and_sender();
    let doubtful = " 10 apples\n 20 pears\n030 plums\n";
    for (id, letter, text) in
        [("1", 'l', doubtful), ("2", 'f', doubtful), ("3", 'r', "10 apples\n20 pears\n\n30 plums\n")]
    {
        sender.control("cfA001host", format!("Hhost\nPalice\n{letter}dfA001host\n")).unwrap();
        sender.data("dfA001host", doubtful).unwrap();
        assert_eq!(site.cli(&["job", "get", id, "--as", "text"]).ok(), text, "with {letter}");
    }
}

#[test]
fn an_abort_drops_only_the_unfinished_job() {
    let (site, mut sender) = site_and_sender();
    sender.job("BEFORE", "before").unwrap();
    sender.data("dfA001host", vec![b'x'; 2 << 20]).unwrap();
    sender.ask("\x01\n").unwrap();
    sender.job("AFTER", "after").unwrap();

    assert_eq!(contents(&site), ["before", "after"]);
    site.wait_for_an_empty_spool();
}
