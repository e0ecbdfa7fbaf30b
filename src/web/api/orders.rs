//! What all orders share: how their subjects are chosen, and the answer.

use serde::Serialize;
use serde_json::{Value, json};

use crate::model::error::{Result, bail};
use crate::model::problem::Problem;

const MOST_PASSED: usize = 100;

pub enum Chosen<Id, Filter> {
    Ids(Vec<Id>),
    All(Filter),
}

/// `all` has to be said, so that a filter which came out empty does not stand for everything.
pub fn chosen<Id, Filter: Default>(ids: Vec<Id>, all: bool, filter: Option<Filter>) -> Result<Chosen<Id, Filter>> {
    match (ids.is_empty(), all, filter) {
        (false, false, None) => Ok(Chosen::Ids(ids)),
        (true, true, filter) => Ok(Chosen::All(filter.unwrap_or_default())),
        _ => bail!(Problem::new("give either some ids, or all: true, which a filter may narrow")),
    }
}

/// `passed` are those that the order was not for, each with the reason.
pub fn tally<Id: Serialize>(done: usize, passed: impl IntoIterator<Item = (Id, String)>) -> Value {
    let passed = passed.into_iter().take(MOST_PASSED).map(|(id, reason)| json!({ "id": id, "reason": reason }));
    json!({ "done": done, "passed": passed.collect::<Value>() })
}
