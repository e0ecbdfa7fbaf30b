//! Legal holds: finding the documents that each covers, and pinning them before anything is deleted or changed.

use super::Search;
use crate::auth::Access;
use crate::db::holds::{self, Hold};
use crate::model::error::{Kind, Result, bail};
use crate::rules::Rules;
use crate::store::Store;

pub enum Pinning {
    /// All that the hold covers is pinned.
    Complete,
    /// Its report or its condition does not fit the rules and the archive as they are now. What was pinned stays so.
    CannotBeJudged(String),
}

impl Pinning {
    pub fn problem(self) -> Option<String> {
        match self {
            Self::Complete => None,
            Self::CannotBeJudged(problem) => Some(problem),
        }
    }

    pub fn ensure_judged(self, hold: &Hold) -> Result<()> {
        match self {
            Self::Complete => Ok(()),
            Self::CannotBeJudged(problem) => {
                bail!(Invalid, "the legal hold \"{}\" cannot be judged: {problem}", hold.name)
            }
        }
    }
}

pub async fn search_of(store: &Store, rules: &Rules, hold: &Hold) -> Result<Search> {
    let reports = Vec::from_iter(hold.report.clone());
    let mut search = Search::new(store, rules, &Access::local(), reports, hold.condition.as_deref()).await?;
    search.include_withdrawn();
    Ok(search)
}

pub async fn pin(store: &Store, rules: &Rules, hold: &Hold) -> Result<Pinning> {
    let mut search = match search_of(store, rules, hold).await {
        Err(error) if error.is(Kind::Invalid) => return Ok(Pinning::CannotBeJudged(error.to_string())),
        search => search?,
    };
    while let found = search.next().await?
        && !found.is_empty()
    {
        let name = hold.name.clone();
        let pinning = store.write(async move |tx| {
            for stored in found {
                holds::pin(&tx, &name, stored.id).await?;
            }
            Ok(())
        });
        pinning.await?;
    }
    Ok(Pinning::Complete)
}

/// Pins for every hold that may cover documents of `report`, or of any. One that cannot be judged is an error, and so
/// stops the deletion or the change that was to follow.
pub async fn pin_all(store: &Store, rules: &Rules, report: Option<&str>) -> Result<()> {
    for hold in holds::list(store).await? {
        let is_of_another_report = hold.report.as_deref().zip(report).is_some_and(|(own, wanted)| own != wanted);
        if !is_of_another_report {
            pin(store, rules, &hold).await?.ensure_judged(&hold)?;
        }
    }
    Ok(())
}
