//! The ownership campaign. Generated reports, in which each line's owner is known, are damaged and sent through the
//! service. No output may hold another owner's text or reach another owner, and only damage may be withheld.
//!
//! `SPOOLGATE_STATEMENTS=100000` runs that many statements, and `SPOOLGATE_SEED` chooses other reports.

mod layout;
mod outputs;
mod statements;
mod tally;
mod writers;

use fastrand::Rng;

use crate::harness::peers::smtp;
use crate::harness::{Site, wait_for};
use layout::{Data, Layout};
use outputs::{Outlets, Output, tokens_in};
use statements::Run;
use tally::{Tally, Withheld};

/// A round has each kind of data with each kind of output.
const RUNS: usize = Data::ALL.len() * Output::ALL.len();
const SHORTEST_RUN: usize = 12;
const LONGEST_RUN: usize = 60;

fn number_from(variable: &str, default: usize) -> usize {
    std::env::var(variable).map_or(default, |text| text.parse().expect("a number"))
}

#[test]
fn no_page_reaches_another_owner_and_only_damage_is_withheld() {
    let wanted = number_from("SPOOLGATE_STATEMENTS", RUNS * SHORTEST_RUN);
    let mut random = Rng::with_seed(number_from("SPOOLGATE_SEED", 1) as u64);
    let longest = (wanted / 500).clamp(SHORTEST_RUN, LONGEST_RUN);
    let mut tally = Tally::default();
    while tally.statements < wanted {
        round(&mut random, longest, &mut tally);
    }
    println!("{tally}");
    assert!(tally.is_clean(), "the faults are listed above");
    assert!(tally.withheld > 0, "no damage was noticed");
}

fn output_of(run: &Run) -> Output {
    Output::ALL[run.number / Data::ALL.len()]
}

fn round(random: &mut Rng, longest: usize, tally: &mut Tally) {
    let mut runs = Vec::new();
    for number in 0..RUNS {
        let layout = Layout::random(random, Data::ALL[number % Data::ALL.len()]);
        let size = random.usize(SHORTEST_RUN..=longest);
        let is_damaged = random.u8(..4) > 0;
        runs.push(Run::generate(random, number, layout, size, is_damaged));
    }
    let mail = smtp::Server::open();
    let site = Site::new(&runs.iter().map(rules_of).collect::<String>()).with_settings(&mail.settings()).started();
    for run in &runs {
        site.submit(&format!("r{}", run.number), "STATEMENTS", writers::write(run.layout.data, &run.pages()));
    }
    wait_until_idle(&site);

    let outlets = Outlets::of(&site, &mail, RUNS);
    let admin = site.caller("admin");
    let unaddressed = site.rows(&["unaddressed", "list"]);
    for run in &runs {
        let report = format!("r{}", run.number);
        let mut withheld = Vec::new();
        for row in unaddressed.iter().filter(|row| row["report"] == report && row["withheld"] == true) {
            let path = format!("/documents/{}/text", row["document"]);
            let text = admin.get(&path);
            assert_eq!(text.status, 200, "{row}");
            withheld.push(Withheld {
                tokens: tokens_in(&text.bytes),
                reason: row["reason"].to_string(),
                is_readable: !outlets.downloads(&path).is_empty(),
            });
        }
        tally.add(run, &outlets.received(run, output_of(run)), &withheld);
    }
}

/// A value that does not parse would otherwise hold its whole job, and leave nothing to judge.
fn rules_of(run: &Run) -> String {
    let name = format!("r{}", run.number);
    format!(
        "[[interceptor]]\nwhen = \"queue = '{name}'\"\nreport = '{name}'\n[format.{name}]\n{}\
         [report.{name}]\nformat = '{name}'\nbad_value = 'remark'\n{}{}",
        writers::format_of(run.layout.data),
        run.layout.rule(),
        output_of(run).rules(run)
    )
}

/// Each stage is empty before the next is looked at. The wait goes on for as long as there is progress.
fn wait_until_idle(site: &Site) {
    for (list, states) in [("job", "received,archiving"), ("bundle", "due"), ("delivery", "queued,sending")] {
        let count = || site.rows(&[list, "list", "--state", states]).len();
        let mut waiting = count();
        while waiting > 0 {
            waiting = wait_for(&format!("the next {list}"), || {
                let now = count();
                (now != waiting).then_some(now)
            });
        }
    }
}
