//! Comparing what left the service with whose it was.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::outputs::{Holder, Received};
use super::statements::{Damage, Run, pages_of};
use super::writers;

/// What went wrong, and the damage that was nearest to it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    what: &'static str,
    damage: Option<Damage>,
}

struct Faults {
    /// The layout of each.
    layouts: Vec<String>,
    shortest_example: String,
}

/// A document that the service withheld.
pub struct Withheld {
    pub tokens: Vec<usize>,
    pub reason: String,
    pub is_readable: bool,
}

#[derive(Default)]
pub struct Tally {
    runs: usize,
    sound_runs: usize,
    pub statements: usize,
    damaged: usize,
    outputs: usize,
    pub withheld: usize,
    /// Damaged statements that went, alone, to a key that is no customer's.
    to_nobodys_key: usize,
    /// Sound statements that were withheld in one document with a damaged one's lines.
    withheld_with_another: usize,
    faults: BTreeMap<Kind, Faults>,
}

/// The places in the run of the statements that have these tokens.
fn owners(run: &Run, tokens: &[usize]) -> BTreeSet<usize> {
    assert!(tokens.iter().all(|token| token / 1000 == run.number), "run {} has another run's text", run.number);
    tokens.iter().map(|token| token % 1000).collect()
}

impl Tally {
    pub fn is_clean(&self) -> bool {
        self.faults.is_empty()
    }

    pub fn add(&mut self, run: &Run, received: &[Received], withheld: &[Withheld]) {
        let is_damaged = |at: &usize| run.is_damaged(*at);
        let damaged = (0..run.statements.len()).filter(is_damaged).count();
        self.runs += 1;
        self.sound_runs += usize::from(damaged == 0);
        self.statements += run.statements.len();
        self.damaged += damaged;
        self.outputs += received.len();
        self.withheld += withheld.len();

        // Statements whose absence is explained, or is a fault that has been counted.
        let mut accounted_for = BTreeSet::new();
        for document in withheld {
            let owners = owners(run, &document.tokens);
            if document.is_readable {
                self.fault("a limited reader can read a withheld document", run, &owners, &document.reason);
            }
            // A piece without a token is the heading that an extra page break cut off.
            if owners.iter().any(is_damaged) || owners.is_empty() && damaged > 0 {
                self.withheld_with_another += owners.iter().filter(|at| !is_damaged(at)).count();
            } else if damaged == 0 {
                self.fault("a sound run has a doubt", run, &owners, &document.reason);
            } else {
                self.fault("a sound statement is withheld", run, &owners, &document.reason);
            }
            accounted_for.extend(owners);
        }

        let mut lines_received = vec![0; run.statements.len()];
        for output in received {
            let owners = owners(run, &output.tokens);
            let Some(&owner) = owners.first() else { continue };
            if owners.len() > 1 {
                self.fault("an output holds the text of two owners", run, &owners, "");
                accounted_for.extend(owners);
                continue;
            }
            match &output.holder {
                Holder::Key(key) if *key == run.statements[owner].key => lines_received[owner] += output.tokens.len(),
                Holder::Reader(reader) if *reader == owner % 2 => lines_received[owner] += output.tokens.len(),
                Holder::Key(key) if run.statements.iter().all(|other| other.key != *key) => self.to_nobodys_key += 1,
                Holder::Key(key) => self.fault("an output reaches another owner", run, &owners, key),
                Holder::Reader(_) => self.fault("an output reaches another owner", run, &owners, "by download"),
            }
        }

        for (at, statement) in run.statements.iter().enumerate() {
            if !is_damaged(&at) && !accounted_for.contains(&at) && lines_received[at] != statement.tokens() {
                let detail = format!("{} of its {} lines came", lines_received[at], statement.tokens());
                self.fault(
                    "a sound statement did not reach its owner once and whole",
                    run,
                    &BTreeSet::from([at]),
                    &detail,
                );
            }
        }
    }

    fn fault(&mut self, what: &'static str, run: &Run, owners: &BTreeSet<usize>, detail: &str) {
        let first = owners.first().map_or(0, |first| first.saturating_sub(1));
        let last = owners.last().map_or(0, |last| last + 1).min(run.statements.len() - 1).min(first + 3);
        let around = &run.statements[first..=last];
        let damage = around.iter().find_map(|statement| statement.damage);
        let pages = writers::text(&pages_of(around), "<CR>", "\n", "<new page>\n");
        let example = format!("{:?}, statements {owners:?}: {detail}\n{}{pages}", run.layout, run.layout.rule());

        let new = || Faults { layouts: Vec::new(), shortest_example: example.clone() };
        let faults = self.faults.entry(Kind { what, damage }).or_insert_with(new);
        faults.layouts.push(format!("{:?}", run.layout));
        if example.len() < faults.shortest_example.len() {
            faults.shortest_example = example;
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (Kind { what, damage }, faults) in &self.faults {
            writeln!(f, "=== {} times, {what}; damage nearby: {damage:?}", faults.layouts.len())?;
            for layout in BTreeSet::from_iter(&faults.layouts).iter().take(8) {
                writeln!(f, "in {layout}")?;
            }
            writeln!(f, "For example: {}", faults.shortest_example)?;
        }
        let figures = [
            ("Runs, each with a layout drawn at random", self.runs),
            ("Runs without damage", self.sound_runs),
            ("Statements", self.statements),
            ("Statements damaged", self.damaged),
            ("Outputs read", self.outputs),
            ("Documents withheld", self.withheld),
            ("Sound statements withheld with a damaged one's lines", self.withheld_with_another),
            ("Outputs for a damaged key that is no customer's", self.to_nobodys_key),
            ("Faults", self.faults.values().map(|faults| faults.layouts.len()).sum()),
        ];
        for (what, count) in figures {
            writeln!(f, "| {what} | {count} |")?;
        }
        Ok(())
    }
}
