use std::time::Duration;

use jiff::civil::date;

use super::*;
use crate::model::attributes::Attributes;
use crate::model::problem::{Problems, Source};

fn compiled(files: &[&str]) -> Result<Rules, Problems> {
    let source =
        |(index, text): (usize, &&str)| Source { path: format!("/rules/{index}.toml").into(), text: (*text).into() };
    compile::compile(&files.iter().enumerate().map(source).collect::<Vec<_>>())
}

const TELLER: &str = "[report.teller]\nfield.branch = { line = 2, column = 9, width = 12 }\n";

#[test]
fn a_file_may_have_any_line_end() {
    for end in ["\n", "\r\n", "\r"] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("# By branch\n{TELLER}").replace('\n', end)).unwrap();
        assert!(Rules::load(file.path()).unwrap().report("teller").is_ok(), "{end:?}");
    }
}

#[test]
fn each_mistake_has_its_file_line_and_hint() {
    for (second_file, place, words) in [
        ("[[route]]\nwen = 'x'", "1.toml:2:1", "did you mean \"when\"?"),
        ("[[route]]\nwhen = \"bytes > 'big'\"\nto = ['file:x']", "1.toml:2:17", "is a number"),
        ("[[route]]\nto = ['ash@example.com']", "1.toml:2:7", "did you mean \"mailto:ash@example.com\"?"),
        ("[[route]]\nto = ['lpd://printer']", "1.toml:2:7", "lpd://HOST/QUEUE"),
        ("[route]\nto = ['file:x']", "1.toml:1:1", "[[double brackets]]"),
        ("[[route]]\nto = ['mailto:a@example.com?subject=x']", "1.toml:2:7", "not one email address"),
        ("[destination.a]\nurl = 'file:x'\n[recipient.a]\ndestination = 'file:y'", "1.toml:3:12", "could mean either"),
        ("[[route]]\nto = []", "1.toml:2:6", "names nobody"),
        ("[[interceptor]]\nreport = 'teler'", "1.toml:2:10", "did you mean \"teller\"?"),
        (
            "[[distribution]]\nreport = 'teller'\nwhen = \"brnch = 'A'\"\nto = ['file:x']",
            "1.toml:3:9",
            "did you mean \"branch\"?",
        ),
        ("[report.teller]", "1.toml:1:9", "the other is in /rules/0.toml"),
        ("[report.a]\nkeep = '6m'", "1.toml:2:8", "\"6mo\""),
        ("[report.a]\nfield.x = { line = 0, column = 1, width = 1 }", "1.toml:2:20", "a whole number from 1 without"),
        ("[report.a]\nfield.x = { from = 'y' }\nfield.y = { from = 'x' }", "1.toml:3:20", "depends on itself"),
        (
            "[report.a]\ntrigger.total = { text = 'T' }\nfield.x = { from = 'totl' }",
            "1.toml:3:20",
            "did you mean \"total\"?",
        ),
        ("[report.a]\nfield.x = { down = 1, column = 1 }", "1.toml:2:7", "needs from"),
        ("[report.a]\nfield.x = { line = 1, type = 'date', format = 'DD/MM' }", "1.toml:2:47", "needs a year"),
        ("[format.a]\nscript = 'fn line(t) { t +* }'", "1.toml:2:10", "the script is wrong"),
        ("[[attributes]]\nscript = 'fn rout(l) {}'", "1.toml:1:1", "fn route(lines)"),
        ("[format.a]\nencoding = 'cp038'", "1.toml:2:12", "unknown encoding"),
        ("[format.a]\ncarriage = 'ansi'", "1.toml:2:12", "did you mean \"asa\"?"),
        ("[destination.a]\nurl = 'file:x'\nretry = { after = 30 }", "1.toml:3:19", "as in \"30s\""),
        ("[recipient.a]\ndestination = 'file:x'\noptions = 'big'", "1.toml:3:11", "add a [options.big] section"),
    ] {
        let said = compiled(&[TELLER, second_file]).unwrap_err().to_string();
        assert!(said.contains(place) && said.contains(words), "{said}");
    }
}

#[test]
fn all_mistakes_are_reported_and_none_twice() {
    let rules = "[destination.a]\nurl = 'file:x'\noptions = 'none'\n[[route]]\nwhen = 'nme = 1'\nto = ['a', 'b']";
    assert_eq!(compiled(&[rules]).unwrap_err().0.len(), 3);
}

#[test]
fn the_first_interceptor_and_the_first_route_apply_unless_the_job_is_consumed() {
    let rules = "[[interceptor]]\nwhen = \"class = 'A'\"\nreport = 'teller'\nconsume = true\n[[interceptor]]\nwhen = \"class = 'B'\"\nreport = 'teller'
                 [[route]]\nwhen = \"class < 'D'\"\nto = ['file:first']\n[[route]]\nwhen = \"class < 'E'\"\nto = ['file:second']";
    let rules = compiled(&[TELLER, rules]).unwrap();
    let judged = |class| {
        let mut job = Attributes::default();
        job.set("class", class);
        let decision = rules.decide(Question {
            as_sent: &job,
            today: date(2026, 1, 1),
            first_page: &mut Vec::new,
            explain: false,
        });
        (decision.report.is_some(), decision.targets.first().map(|target| target.destination.address.to_string()))
    };
    assert_eq!(judged("A"), (true, None));
    assert_eq!(judged("B"), (true, Some("file:/rules/first".into())));
    assert_eq!(judged("D"), (false, Some("file:/rules/second".into())));
    assert_eq!(judged("E"), (false, None));
}

#[test]
fn retries_back_off_to_a_ceiling_and_end_at_the_limit() {
    let rules = compiled(&["[destination.a]\nurl = 'file:x'\nretry = { after = '30s', limit = 6 }"]).unwrap();
    let waits: Vec<_> = (1..=7)
        .map(|failures| rules.destination("a").unwrap().retry.wait(failures).as_ref().map(Duration::as_secs))
        .collect();
    assert_eq!(waits, [Some(30), Some(60), Some(120), Some(240), Some(300), Some(300), None]);
}

#[test]
fn addresses_read_back_as_they_are_stored() {
    for text in [
        "lpd://[::1]/lp",
        "lpd://printer:5515/a%23b",
        "mailto:o'neil+x@example.com",
        "file:///tmp/100%25 sure",
        "file:/tmp/Zürich",
    ] {
        let address: Address = text.parse().unwrap();
        assert_eq!(address.to_string().parse(), Ok(address));
    }
}
