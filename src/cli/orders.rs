//! What the orders for jobs, deliveries, bundles and unaddressed documents share: their flags, and their report.

use super::listing::printable;
use super::output::{note, say};
use crate::model::error::{Result, ensure};
use crate::model::ids::Id;
use crate::model::units::counted;
use crate::ops::{Order, Outcome};

#[derive(clap::Args)]
pub struct Safeguards {
    /// Print the ids that the order is for, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Do nothing unless the order is for exactly this many
    #[arg(long, value_name = "N")]
    expect: Option<usize>,
}

impl Safeguards {
    /// Without ids it is for all that match, so a command has to insist on ids, a filter or `--all`.
    pub fn order<Verb, I, Filter, To>(
        &self,
        verb: Verb,
        ids: Vec<I>,
        filter: Option<Filter>,
    ) -> Order<Verb, I, Filter, To> {
        let all = ids.is_empty();
        Order { order: verb, to: None, ids, all, filter, shown: None, dry_run: self.dry_run, expect: self.expect }
    }
}

/// `tell` says, in the words of one kind of order, what was done and what is still under way.
pub fn report<I: Id>(outcome: &Outcome, tell: impl FnOnce()) -> Result<()> {
    match &outcome.ids {
        Some(ids) => {
            for id in ids {
                say(id)?;
            }
            note(format!("The order is for {}. Nothing was changed.", counted(ids.len(), I::NOUN)));
        }
        None => tell(),
    }
    for passed in &outcome.passed {
        // The error names the refusals.
        if !outcome.refusals.contains(&passed.reason) {
            note(format!("Passed over: {}", printable(&passed.reason)));
        }
    }
    if let Some(more) = outcome.more_passed {
        note(format!("Passed over: {more} more"));
    }
    ensure!(outcome.refusals.is_empty(), Conflict, "{}", outcome.refusals.join("\n       "));
    Ok(())
}
