//! Finding, reading, annotating and sending documents. Each comes through [`Call::document`] or a narrowed search.

use std::num::{NonZeroU8, NonZeroU64};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{LARGEST_LIMIT, limited, spelled};
use crate::archive::{self, Chosen, Download, Order, Search, TextSearch};
use crate::model::error::{Result, ensure};
use crate::model::page::PageChoice;
use crate::model::problem::Problem;
use crate::pipeline::distribute::{self, Changes, Subject};
use crate::rows;
use crate::store::{DocumentId, Missing, ReviewStatus, StoredDocument};
use crate::web::call::Call;
use crate::web::failure::forbidden;
use crate::web::routes::{Attachment, Listed, Nothing};

const MOST_COUNTED: usize = 10_000;
const LONGEST_NOTE: usize = 4000;
/// Pages that are searched at a time for the next hit.
const STRIDE: u64 = 200;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Query {
    report: Option<String>,
    folder: Option<String>,
    /// A condition on fields and job attributes.
    #[serde(rename = "where")]
    condition: Option<String>,
    /// Words, "phrases" and prefixes*.
    text: Option<String>,
    /// A field, `pages` or a job attribute. Without one, the order is that of archiving.
    sort: Option<String>,
    #[serde(default)]
    descending: bool,
    /// The `next` of the answer before.
    after: Option<String>,
    /// 50 unless given, and at most 200.
    limit: Option<usize>,
}

async fn chosen(call: &Call, query: Query, limit: usize) -> Result<Chosen> {
    let (store, own) = (&call.store, call.access.reports());
    let mut reports = Vec::from_iter(query.report.clone());
    if let Some(name) = &query.folder {
        let all = call.rules.folder(name).unwrap_or_default().iter();
        reports = all.filter(|&report| own.as_ref().is_none_or(|own| own.contains(report))).cloned().collect();
        ensure!(!reports.is_empty(), Missing(format!("folder \"{name}\"")));
    }
    let search = Search::within_reach(store, &call.rules, &call.access, reports, query.condition.as_deref()).await?;
    let mut asked = json!(query);
    asked.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null() && *value != false));
    store.audit("search", asked).await?;
    let text = match &query.text {
        Some(words) => Some(TextSearch::new(store, words).await?),
        None => None,
    };
    let order = Order { by: query.sort.map(|name| name.to_lowercase()), descending: query.descending };
    Chosen::new(store, search, text, order, query.after.map(|after| spelled("after", &after)).transpose()?, Some(limit))
        .await
}

pub async fn list(call: Call, query: Query) -> Result<Listed> {
    let (limit, has_hits) = (limited(query.limit), query.text.is_some());
    let mut chosen = chosen(&call, query, limit).await?;
    call.blocking(move |_| {
        let (mut items, mut last) = (Vec::new(), None);
        while let Some(found) = chosen.next()? {
            let mut row = rows::document(&found.stored);
            if has_hits {
                row["hits"] = json!(found.hits);
            }
            items.push(row);
            last = Some(found.cursor.to_string());
        }
        let has_more = chosen.has_more()?;
        chosen.finish().map(|()| Listed(items, last.filter(|_| has_more)))
    })
    .await
}

pub async fn count(call: Call, query: Query) -> Result<Value> {
    let mut chosen = chosen(&call, Query { sort: None, after: None, ..query }, MOST_COUNTED).await?;
    call.blocking(move |_| {
        let count =
            std::iter::from_fn(|| chosen.next().transpose()).try_fold(0, |count, found| found.map(|_| count + 1))?;
        Ok(json!({ "count": count, "more": chosen.has_more()? }))
    })
    .await
}

pub async fn show(call: Call, _: Nothing) -> Result<Value> {
    let stored = call.document(call.id()?).await?;
    call.store.audit("view", json!({ "document": stored.id })).await?;
    let mut whole = rows::document_story(&call.store, &call.rules, &stored, |other| call.can_read(other)).await?;
    let is_drawn =
        call.store.decoding_of(stored.load).await?.0.is_drawn() || call.store.form_of(stored.load).await?.is_some();
    whole["drawn"] = is_drawn.into();
    Ok(whole)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Pages {
    /// Counted within the document: `2`, `2-3`, `4-` or `1,5-6`. All unless given.
    pages: Option<String>,
}

pub async fn file(call: Call, Pages { pages }: Pages, kind: Download) -> Result<Attachment> {
    let mut stored = call.document(call.id()?).await?;
    if let Some(pages) = &pages {
        let among = spelled::<PageChoice>("pages", pages)?.among(&stored.document.pages);
        stored.document.pages = among.map_err(|lack| Problem::new(format!("document {} {lack}", stored.id)))?;
    }
    call.store.audit("view", json!({ "document": stored.id, "as": kind, "pages": pages })).await?;
    written(&call, format!("document-{}", stored.id), kind, vec![stored]).await
}

async fn written(call: &Call, stem: String, kind: Download, documents: Vec<StoredDocument>) -> Result<Attachment> {
    call.attachment(format!("{stem}.{}", kind.extension()), move |call, out| {
        kind.write(&call.store, &call.rules, &documents, out)
    })
    .await
}

async fn several(call: &Call, ids: &[DocumentId]) -> Result<Vec<StoredDocument>> {
    ensure!(
        (1..=5 * LARGEST_LIMIT).contains(&ids.len()),
        Problem::new(format!("choose from 1 to {} documents", 5 * LARGEST_LIMIT))
    );
    let mut documents = Vec::new();
    for &id in ids {
        documents.push(call.document(id).await?);
    }
    Ok(documents)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    /// Ids, with commas between them.
    documents: String,
    #[serde(rename = "as")]
    kind: Download,
}

pub async fn download(call: Call, Selection { documents, kind }: Selection) -> Result<Attachment> {
    let ids = documents.split(',').map(|id| spelled("documents", id)).collect::<Result<Vec<_>>>()?;
    let documents = several(&call, &ids).await?;
    call.store.audit("view", json!({ "documents": ids, "as": kind })).await?;
    written(&call, "documents".into(), kind, documents).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Sending {
    documents: Vec<DocumentId>,
    /// A recipient, a destination or a URL that the caller's roles allow.
    to: String,
    /// Only these pages of each, such as `2-3`.
    pages: Option<String>,
    copies: Option<NonZeroU8>,
}

pub async fn send(call: Call, Sending { documents, to, pages, copies }: Sending) -> Result<Value> {
    several(&call, &documents).await?;
    ensure!(call.access.may_send_to(&to), forbidden(format!("your roles do not allow sending to {to}")));
    let subject = Subject::Documents(documents, pages.map(|pages| spelled("pages", &pages)).transpose()?);
    let bundle =
        distribute::reprint(&call.store, &call.rules, subject, &Changes { to: Some(to), copies, ..Changes::default() })
            .await?;
    Ok(json!({ "bundle": bundle.id }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Place {
    /// From 1.
    pub page: NonZeroU64,
}

async fn one_page(call: &Call, page: NonZeroU64) -> Result<StoredDocument> {
    let stored = call.document(call.id()?).await?;
    let pages = stored.document.pages.slice(page.get(), 1);
    ensure!(pages.count() == 1, Missing(format!("page {page} in document {}", stored.id)));
    call.store
        .audit("view", json!({ "document": stored.id, "pages": page.to_string() }))
        .await
        .map(|()| stored.only(pages))
}

pub async fn page(call: Call, Place { page }: Place) -> Result<Value> {
    let stored = one_page(&call, page).await?;
    call.blocking(move |call| {
        let mut lines = Vec::new();
        call.store.visit_pages(&stored, &mut |_, page| {
            lines = archive::lines_of(page);
            Ok(())
        })?;
        Ok(json!({ "page": page, "lines": lines }))
    })
    .await
}

pub async fn picture(call: Call, Place { page }: Place) -> Result<Attachment> {
    let stored = one_page(&call, page).await?;
    call.attachment("page.png".into(), move |call, out| Ok(out.write_all(&archive::picture(&call.store, &stored)?)?))
        .await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Sought {
    /// Any part of a line. Case and the number of blanks do not count.
    text: String,
    /// The first page to look at.
    from: NonZeroU64,
}

pub async fn find(call: Call, Sought { text, from }: Sought) -> Result<Value> {
    let stored = call.document(call.id()?).await?;
    call.store.audit("search", json!({ "document": stored.id, "text": text })).await?;
    let folded = |text: &str| text.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ");
    call.blocking(move |call| {
        let (sought, mut found) = (folded(&text), None);
        for first in (from.get()..=stored.document.pages.count()).step_by(STRIDE as usize) {
            call.store.visit_pages(&stored.only(stored.document.pages.slice(first, STRIDE)), &mut |number, page| {
                let line = || page.lines().iter().position(|line| folded(&line.text()).contains(&sought));
                found = found.or_else(|| line().map(|line| (stored.document.pages.place_of(number), line + 1)));
                Ok(())
            })?;
            if let Some((page, line)) = found {
                return Ok(json!({ "page": page, "line": line }));
            }
        }
        Ok(json!({ "page": null, "line": null }))
    })
    .await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Note {
    page: u64,
    text: String,
}

pub async fn note(call: Call, Note { page, text }: Note) -> Result<()> {
    let id = call.document(call.id()?).await?.id;
    ensure!(
        text.chars().count() <= LONGEST_NOTE,
        Problem::new(format!("a note has at most {LONGEST_NOTE} characters"))
    );
    call.store.add_note(id, page, text).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Review {
    status: ReviewStatus,
}

pub async fn review(call: Call, Review { status }: Review) -> Result<()> {
    call.store.review(call.document(call.id()?).await?.id, status).await
}
