//! What all orders share: how their subjects are chosen, counted, acted on and reported.
//!
//! The subjects are settled once, before anything changes, so nothing that arrives later is among them. Each is looked
//! at again in the transaction that changes it, and the outcome names every one that the order did not reach.

use std::collections::BTreeSet;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Caller;
use crate::db::{BATCH, Read, Tx};
use crate::model::error::{Error, Kind, Result, ensure};
use crate::model::ids::Id;
use crate::model::units::counted;

const MOST_PASSED: usize = 100;

#[derive(Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    bound(deserialize = "Verb: Deserialize<'de>, I: Deserialize<'de>, Filter: Deserialize<'de>, To: Deserialize<'de>")
)]
pub struct Order<Verb, I, Filter, To = ()> {
    /// What to do.
    pub order: Verb,
    /// For deliveries: a destination for `reroute` and `resend`, 1 to 100 for `priority`, a time for `reschedule`, and a
    /// period for `retain`.
    pub to: Option<To>,
    /// Exactly these.
    #[serde(default = "Vec::<I>::new")]
    pub ids: Vec<I>,
    /// In place of `ids`: all that match the `filter`.
    #[serde(default)]
    pub all: bool,
    /// As the list takes it. What does not match it is passed over.
    pub filter: Option<Filter>,
    /// With `all`: the ids that the list had when it was shown. Nothing else is touched.
    pub shown: Option<Vec<I>>,
    /// Change nothing, and only count and list what the order is for.
    #[serde(default)]
    pub dry_run: bool,
    /// Do nothing unless the order is for exactly this many.
    pub expect: Option<usize>,
}

/// What came of an order.
#[derive(Default, Serialize, JsonSchema)]
pub struct Outcome {
    /// How many it took effect for. For a dry run, how many it is for.
    pub done: usize,
    /// The first 100 that it did nothing for.
    pub passed: Vec<Passed>,
    /// How many more there are of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub more_passed: Option<usize>,
    /// Those for which it is not known yet: a delivery whose attempt may still get through, or a job that the service has
    /// not finished with.
    pub under_way: Vec<i64>,
    /// For a dry run, those that the order is for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ids: Option<Vec<i64>>,
    #[serde(skip)]
    pub done_ids: Vec<i64>,
    /// The deliveries that resending made, or for each new recipient of a document its bundle.
    #[serde(skip)]
    pub made: Vec<i64>,
    /// Why it was refused for subjects that were named by their ids. For a command, that is a failure.
    #[serde(skip)]
    pub refusals: Vec<String>,
}

/// Something that an order did nothing for.
#[derive(Serialize, JsonSchema)]
pub struct Passed {
    pub id: i64,
    /// Why, in a sentence that names it.
    pub reason: String,
}

/// What an order did for one subject. A reason goes on from "job 7".
pub(super) enum Effect {
    Done,
    /// Done, and this is what it made.
    Made(Vec<i64>),
    UnderWay,
    /// It was tried or looked at, and stays as it was.
    Unchanged(String),
    /// The order is not for it.
    Refused(String),
    Missing,
}

/// One kind of order, with its particulars.
pub(super) trait Action: Send + Sync + 'static {
    type Id: Id;

    /// Whether subjects that are named by their ids take the order all together or not at all.
    const IS_ALL_OR_NOTHING: bool = false;

    /// What the order comes to for a subject that it is not for. `None` means that it can be carried out.
    fn objection(&self, db: &dyn Read, id: Self::Id) -> impl Future<Output = Result<Option<Effect>>> + Send;

    /// Carries it out for subjects without an objection, and audits that. Gives the effect for each.
    fn apply(&self, tx: &Tx, who: &str, ids: &[Self::Id]) -> impl Future<Output = Result<Vec<Effect>>> + Send;
}

/// The subjects of an order, and how it is to be given.
pub(super) struct Selection<I> {
    ids: BTreeSet<I>,
    /// The caller named each by its id.
    pub is_named: bool,
    dry_run: bool,
    expect: Option<usize>,
}

impl<Verb, I: Id, Filter, To> Order<Verb, I, Filter, To> {
    /// Whether the subjects have to be looked up by the filter, since the order lists none.
    pub(super) fn needs_matches(&self) -> Result<bool> {
        // `all` has to be said, so that a choice which came out empty does not stand for everything.
        let is_sound = if self.all { self.ids.is_empty() } else { !self.ids.is_empty() && self.shown.is_none() };
        ensure!(is_sound, Invalid, "give either some ids, or all: true, which a filter may narrow");
        Ok(self.all && self.shown.is_none())
    }

    /// `matches` is what the filter gives, if [`Self::needs_matches`].
    pub(super) fn selection(&self, matches: Vec<I>) -> Selection<I> {
        let listed = self.ids.iter().chain(self.shown.iter().flatten()).copied();
        Selection {
            ids: listed.chain(matches).collect(),
            is_named: !self.all,
            dry_run: self.dry_run,
            expect: self.expect,
        }
    }
}

/// What an order did for each of its subjects.
pub(super) struct Effects<I> {
    pub each: Vec<(I, Effect)>,
    is_named: bool,
    pub was_dry_run: bool,
}

pub(super) async fn carry_out<A: Action>(
    caller: &Caller,
    action: A,
    selection: Selection<A::Id>,
) -> Result<Effects<A::Id>> {
    let is_atomic = A::IS_ALL_OR_NOTHING && selection.is_named;
    let (mut each, eligible) = sort_out(&action, caller.store(), selection.ids, is_atomic).await?;
    if let Some(expected) = selection.expect.filter(|&expected| expected != eligible.len()) {
        let found = counted(eligible.len(), A::Id::NOUN);
        return Err(Error::conflict(format!("the order is for {found}, not {expected}, so nothing was done")));
    }
    if selection.dry_run {
        each.extend(eligible.into_iter().map(|id| (id, Effect::Done)));
        return Ok(Effects { each, is_named: selection.is_named, was_dry_run: true });
    }
    let action = Arc::new(action);
    for batch in eligible.chunks(if is_atomic { usize::MAX } else { BATCH }) {
        let action = action.clone();
        let batch = batch.to_vec();
        let who = caller.who.clone();
        let applied = caller.store().write(async move |tx| {
            let (mut each, eligible) = sort_out(&*action, &tx, batch, is_atomic).await?;
            if !eligible.is_empty() {
                let effects = action.apply(&tx, &who, &eligible).await?;
                each.extend(eligible.into_iter().zip(effects));
            }
            Ok(each)
        });
        each.extend(applied.await?);
    }
    Ok(Effects { each, is_named: selection.is_named, was_dry_run: false })
}

/// Gives the objections, and the subjects that have none. If `is_atomic`, a refusal is an error.
async fn sort_out<A: Action>(
    action: &A,
    db: &dyn Read,
    ids: impl IntoIterator<Item = A::Id>,
    is_atomic: bool,
) -> Result<(Vec<(A::Id, Effect)>, Vec<A::Id>)> {
    let mut objections = Vec::new();
    let mut eligible = Vec::new();
    for id in ids {
        match action.objection(db, id).await? {
            None => eligible.push(id),
            Some(Effect::Missing) if is_atomic => return Err(Error::not_found(format!("{} {id}", A::Id::NOUN))),
            Some(Effect::Refused(why)) if is_atomic => return Err(Error::new(Kind::Conflict, about(id, &why))),
            Some(objection) => objections.push((id, objection)),
        }
    }
    Ok((objections, eligible))
}

fn about<I: Id>(id: I, reason: &str) -> String {
    format!("{} {id} {reason}", I::NOUN)
}

pub(super) fn no_longer_matches() -> Effect {
    Effect::Unchanged("does not match the filter now".into())
}

impl<I: Id> From<Effects<I>> for Outcome {
    fn from(Effects { mut each, is_named, was_dry_run }: Effects<I>) -> Self {
        let mut outcome = Self::default();
        each.sort_by_key(|(id, _)| *id);
        for (id, effect) in each {
            let is_refusal = matches!(effect, Effect::Refused(_) | Effect::Missing);
            let reason = match effect {
                Effect::Done => {
                    outcome.done_ids.push(id.into());
                    continue;
                }
                Effect::Made(made) => {
                    outcome.done_ids.push(id.into());
                    outcome.made.extend(made);
                    continue;
                }
                Effect::UnderWay => {
                    outcome.under_way.push(id.into());
                    continue;
                }
                Effect::Unchanged(why) | Effect::Refused(why) => about(id, &why),
                Effect::Missing => format!("there is no {} {id}", I::NOUN),
            };
            if is_refusal && is_named {
                outcome.refusals.push(reason.clone());
            }
            if outcome.passed.len() < MOST_PASSED {
                outcome.passed.push(Passed { id: id.into(), reason });
            } else {
                *outcome.more_passed.get_or_insert(0) += 1;
            }
        }
        outcome.done = outcome.done_ids.len();
        if was_dry_run {
            outcome.ids = Some(std::mem::take(&mut outcome.done_ids));
        }
        outcome
    }
}
