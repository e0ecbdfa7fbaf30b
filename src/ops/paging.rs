//! The one way in which every list is paged: `after` and `limit` go in, and `next` comes out unless the list has ended.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::db::Window;
use crate::model::error::Result;
use crate::model::ids::Id;

const USUAL_LIMIT: usize = 50;
pub const LARGEST_LIMIT: usize = 200;
/// What a command reads at a time of a list that it prints whole.
const COMMAND_LIMIT: usize = 2000;
const MOST_IDS: usize = 250_000;

#[derive(Debug, Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Paging {
    /// The `next` of the answer before.
    pub after: Option<String>,
    /// At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
    /// at most 200. The others are whole unless told.
    pub limit: Option<usize>,
    /// A command lists from the oldest on, and has no largest limit.
    #[serde(skip)]
    pub is_command: bool,
}

/// Some of a list.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{T}List")]
pub struct List<T> {
    pub items: Vec<T>,
    /// The `after` that gives more. It is null at the end of the list.
    pub next: Option<String>,
    /// If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
    /// more than 250,000.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub all_ids: Option<Vec<i64>>,
}

impl Paging {
    pub fn of_command(after: Option<String>) -> Self {
        Self { after, limit: None, is_command: true }
    }

    /// For a list that grows with the archive. `None` is all of it, which only a command can have.
    pub(super) fn bounded_limit(&self) -> Option<usize> {
        if self.is_command { self.limit } else { Some(self.limit.unwrap_or(USUAL_LIMIT).clamp(1, LARGEST_LIMIT)) }
    }

    /// For a list that is whole unless a limit is given.
    pub(super) fn given_limit(&self) -> usize {
        self.limit.unwrap_or(usize::MAX).max(1)
    }

    pub(super) fn after_number(&self) -> Result<Option<i64>> {
        self.after.as_deref().map(|after| super::parse("after", after)).transpose()
    }

    /// The rows to read for [`List::of_rows`]. They are one more than the limit, to learn whether there are more.
    pub(super) fn oldest_first(&self) -> Result<Window> {
        let limit = self.bounded_limit().unwrap_or(COMMAND_LIMIT);
        Ok(Window { after: self.after_number()?, newest_first: false, limit: limit + 1 })
    }

    /// The same, newest first on the web, where the first screen matters, and oldest first in a terminal, where the last does.
    pub(super) fn latest_in_view(&self) -> Result<Window> {
        Ok(Window { newest_first: !self.is_command, ..self.oldest_first()? })
    }
}

impl<T> List<T> {
    /// Of rows that were read through `window`, each of which has its place in `key`.
    pub(super) fn of_rows<R>(
        mut rows: Vec<R>,
        window: Window,
        key: impl Fn(&R) -> i64,
        item: impl Fn(&R) -> T,
    ) -> Self {
        let mut next = None;
        if rows.len() == window.limit {
            rows.pop();
            next = rows.last().map(|last| key(last).to_string());
        }
        Self { items: rows.iter().map(item).collect(), next, all_ids: None }
    }

    /// Of a list that is at hand as a whole. A place in it is the number of items before.
    pub(super) fn of_whole(all: Vec<T>, paging: &Paging) -> Result<Self> {
        let start = paging.after.as_deref().map_or(Ok(0), |after| super::parse::<usize>("after", after))?;
        let end = start.saturating_add(paging.given_limit());
        let next = if end < all.len() { Some(end.to_string()) } else { None };
        Ok(Self { items: all.into_iter().take(end).skip(start).collect(), next, all_ids: None })
    }

    pub(super) fn with_ids(self, all_ids: Option<Vec<i64>>) -> Self {
        Self { all_ids, ..self }
    }
}

/// Every id that `read` gives, if they are wanted and not too many. Ask before reading the page, so that they hold
/// nothing that came after it was shown.
pub(super) async fn all_ids<I: Id, F>(is_wanted: bool, read: impl FnOnce(Window) -> F) -> Result<Option<Vec<i64>>>
where
    F: Future<Output = Result<Vec<I>>>,
{
    if !is_wanted {
        return Ok(None);
    }
    let ids = read(Window { limit: MOST_IDS + 1, ..Window::FIRST }).await?;
    Ok(if ids.len() > MOST_IDS { None } else { Some(ids.into_iter().map(Into::into).collect()) })
}

/// The API's filters name one state, where a command's can name several.
pub(super) fn one_state<'de, D: Deserializer<'de>, S: Deserialize<'de>>(deserializer: D) -> Result<Vec<S>, D::Error> {
    Ok(Vec::from_iter(Option::<S>::deserialize(deserializer)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn following_next_gives_every_item_once() {
        for length in 0..8 {
            let mut paging = Paging { limit: Some(3), ..Paging::default() };
            let mut seen = Vec::new();
            loop {
                let page = List::of_whole((0..length).collect(), &paging).unwrap();
                seen.extend(page.items);
                paging.after = page.next;
                if paging.after.is_none() {
                    break;
                }
            }
            assert_eq!(seen, (0..length).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_page_of_rows_has_a_next_only_if_there_are_more() {
        let window = Paging { limit: Some(2), ..Paging::default() }.oldest_first().unwrap();
        let page = |rows: Vec<i64>| List::of_rows(rows, window, |row| *row, |row| *row);
        assert_eq!(page(vec![4, 7]).next, None);
        assert_eq!(page(vec![4, 7, 9]).next.as_deref(), Some("7"));
        assert_eq!(page(vec![4, 7, 9]).items, [4, 7]);
    }
}
