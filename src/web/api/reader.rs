//! What is a user's own: their session, their folders, and what they have saved.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::archive::Search;
use crate::model::error::{Result, ensure};
use crate::model::problem::Problem;
use crate::web::call::Call;
use crate::web::routes::{Listed, Nothing};

const LARGEST_SAVED: usize = 16 << 10;

pub async fn me(call: Call, _: Nothing) -> Result<Value> {
    let access = &call.access;
    let named = call.rules.destinations().map(|destination| destination.name.clone()).filter(|_| access.is_admin);
    let anywhere = access.is_admin.then(|| "mailto:*@*".to_owned());
    Ok(json!({
        "user": access.user,
        "admin": access.is_admin,
        "operator": access.is_operator,
        "reader": access.reads_documents(),
        "recipients": access.recipients(),
        "send_to": access.places().into_iter().chain(named).chain(anywhere).collect::<std::collections::BTreeSet<_>>(),
        "csrf_token": call.csrf_token(),
    }))
}

pub async fn sign_out(call: Call, _: Nothing) -> Result<()> {
    let Some(session) = &call.session else { return Ok(()) };
    call.store.end_credential(session).await?;
    call.store.audit("sign out", json!({})).await
}

pub async fn folders(call: Call, _: Nothing) -> Result<Listed> {
    let (own, mut items) = (call.access.reports(), Vec::new());
    let archived = call.store.catalog().await?.into_iter().map(|field| field.0);
    let reports: std::collections::BTreeSet<_> =
        call.rules.reports().map(|report| report.name.clone()).chain(archived).collect();
    let folders = call.rules.folders().map(|(name, reports)| ("folder", name.clone(), reports.clone()));
    for (kind, name, mut reports) in
        Vec::from_iter(folders.chain(reports.into_iter().map(|name| ("report", name.clone(), vec![name]))))
    {
        reports.retain(|report| own.as_ref().is_none_or(|own| own.contains(report)));
        if !reports.is_empty() {
            let search = Search::within_reach(&call.store, &call.rules, &call.access, reports.clone(), None).await?;
            let fields: Value = search.fields().map(|(name, kind)| json!({ "name": name, "type": kind })).collect();
            items.push(json!({ "kind": kind, "name": name, "reports": reports, "fields": fields }));
        }
    }
    Ok(Listed(items, None))
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SavedSearch {
    /// The query of the search page.
    query: String,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct View {
    report: String,
    /// The lines at the top of a page that stay in place, and how many of the last of those name the columns.
    heading: u16,
    titles: u16,
    /// In the order that they are shown.
    columns: Vec<Column>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Column {
    name: String,
    column: u16,
    width: u16,
    hidden: bool,
    locked: bool,
    /// What a row must have here: some text, or `=`, `!=`, `<`, `<=`, `>` or `>=` and a value.
    filter: String,
}

pub async fn saved(call: Call, _: Nothing, kind: &'static str) -> Result<Listed> {
    let named = |(name, mut definition): (String, Value)| {
        definition["name"] = name.into();
        definition
    };
    Ok(call.store.saved(&call.access.user, kind).await?.into_iter().map(named).collect())
}

async fn save(call: Call, kind: &'static str, definition: Value) -> Result<()> {
    ensure!(
        call.key.len() <= 200 && definition.to_string().len() <= LARGEST_SAVED,
        Problem::new(format!("this {kind} or its name is too long"))
    );
    call.store.save(call.access.user, kind, call.key, definition).await
}

pub async fn save_search(call: Call, search: SavedSearch) -> Result<()> {
    save(call, "search", json!(search)).await
}

pub async fn save_view(call: Call, view: View) -> Result<()> {
    save(call, "view", json!(view)).await
}

pub async fn forget(call: Call, _: Nothing, kind: &'static str) -> Result<()> {
    call.store.forget(call.access.user, kind, call.key).await
}
