//! What a reader saves by name: searches and logical views.
//!
//! A definition is stored as the JSON that the API takes, whose keys are released and so never change.

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{List, Paging, Reader};
use crate::db::{audit, saved};
use crate::model::error::{Error, Result, ensure};

const LONGEST_NAME: usize = 200;
const LARGEST_DEFINITION: usize = 16 << 10;
const MOST_OF_A_KIND: u64 = 200;

pub trait Definition: Serialize + DeserializeOwned {
    const KIND: &'static str;
}

/// A search that a reader has saved.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SavedSearch {
    /// The query of the search page.
    query: String,
}

impl Definition for SavedSearch {
    const KIND: &'static str = "search";
}

/// A logical view: a report's lines as a table.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct View {
    /// The report that it is for.
    report: String,
    /// How many lines at the top of a page stay in place.
    heading: u16,
    /// How many of the last of those name the columns.
    titles: u16,
    /// In the order in which they are shown.
    columns: Vec<ViewColumn>,
}

/// A column of a logical view.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ViewColumn {
    /// Its heading.
    name: String,
    /// Where it starts on the page.
    column: u16,
    /// In characters.
    width: u16,
    /// Whether it is left out.
    hidden: bool,
    /// Whether it stays in place while the others scroll.
    locked: bool,
    /// What a row must have here: some text, or `=`, `!=`, `<`, `<=`, `>` or `>=` and a value.
    filter: String,
}

impl Definition for View {
    const KIND: &'static str = "view";
}

/// Something that is saved, with its name.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Named{D}")]
pub struct Named<D> {
    #[serde(flatten)]
    pub definition: D,
    /// As it was saved.
    pub name: String,
}

/// The caller's own, by name.
pub async fn list<D: Definition>(caller: Reader, paging: Paging) -> Result<List<Named<D>>> {
    let mut all = Vec::new();
    for (name, text) in saved::list(caller.store(), &caller.access.user, D::KIND).await? {
        all.push(Named { definition: serde_json::from_str(&text)?, name });
    }
    List::of_whole(all, &paging)
}

/// Replaces what has that name.
pub async fn save<D: Definition>(caller: Reader, name: String, definition: D) -> Result<()> {
    let kind = D::KIND;
    let text = serde_json::to_string(&definition)?;
    ensure!(
        name.len() <= LONGEST_NAME && text.len() <= LARGEST_DEFINITION,
        Invalid,
        "this {kind} or its name is too long"
    );
    let user = caller.access.user.clone();
    let who = caller.who.clone();
    let saving = caller.store().write(async move |tx| {
        saved::save(&tx, &user, kind, &name, &text).await?;
        let count = saved::count(&tx, &user, kind).await?;
        ensure!(count <= MOST_OF_A_KIND, Conflict, "{MOST_OF_A_KIND} are saved already; delete one first");
        audit::record(&tx, &who, &format!("{kind} save"), json!({ "name": name })).await
    });
    saving.await
}

pub async fn delete<D: Definition>(caller: Reader, name: String) -> Result<()> {
    let kind = D::KIND;
    let user = caller.access.user.clone();
    let who = caller.who.clone();
    let deleting = caller.store().write(async move |tx| {
        ensure!(saved::delete(&tx, &user, kind, &name).await?, Error::not_found(format!("{kind} \"{name}\"")));
        audit::record(&tx, &who, &format!("{kind} delete"), json!({ "name": name })).await
    });
    deleting.await
}
