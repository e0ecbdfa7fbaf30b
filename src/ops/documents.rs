//! `show`, `get` and `versions`, and the viewer's pages. Every document comes through [`readable`].

use std::num::NonZeroU64;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::annotations::{self, Annotations};
use super::answers::{Document, FieldValues, Moment, PageLines, field_values};
use super::{Caller, Download, Local, Paging, Reader};
pub use crate::archive::Rendition as DownloadAs;
use crate::archive::{self, Rendition};
use crate::db::documents::{self, StoredDocument};
use crate::db::{forms, holds, loads};
use crate::model::error::{Error, Result, ensure, failure};
use crate::model::ids::DocumentId;
use crate::model::page::PageChoice;
use crate::render::Options;

const MOST_AT_A_TIME: usize = 1000;
/// Pages that are searched at a time for the next hit.
const STRIDE: u64 = 200;

/// The one way to a document by its id. A forbidden one fails as a missing one does.
pub(super) async fn readable(caller: &Caller, id: DocumentId) -> Result<StoredDocument> {
    let stored = documents::get(caller.store(), id).await?;
    ensure!(caller.access.may_read(&stored), Error::not_found(format!("document {id}")));
    Ok(stored)
}

pub(super) async fn several(caller: &Caller, ids: &[DocumentId]) -> Result<Vec<StoredDocument>> {
    ensure!((1..=MOST_AT_A_TIME).contains(&ids.len()), Invalid, "choose from 1 to {MOST_AT_A_TIME} documents");
    let mut documents = Vec::new();
    for &id in ids {
        documents.push(readable(caller, id).await?);
    }
    Ok(documents)
}

/// The options, with the form that they name as it is in the rules.
pub(super) fn with_form(caller: &Caller, options: Options) -> Result<Options> {
    if options.form.is_some() { Ok(caller.rules()?.with_form(&options)?) } else { Ok(options) }
}

/// A document, with all that is known of it.
#[derive(Serialize, JsonSchema)]
pub struct DocumentDetails {
    #[serde(flatten)]
    pub document: Document,
    #[serde(flatten)]
    pub annotations: Annotations,
    /// The documents that share a field of `related_by` with it and that the caller may read, newest first.
    pub related: Vec<Related>,
    /// The `after` that gives more of `related`, if a `limit` left some out.
    pub related_next: Option<String>,
    /// The legal holds that have pinned it.
    pub holds: Vec<String>,
    /// The fields that it had before, oldest first.
    pub history: Vec<FormerFields>,
    /// Whether its text alone would lose something that its pages show.
    pub drawn: bool,
}

/// A document that shares a field's value with another.
#[derive(Serialize, JsonSchema)]
pub struct Related {
    pub id: DocumentId,
    /// The report that it is archived as.
    pub report: String,
    /// The field that they share.
    pub by: String,
}

/// The fields that a document had until a reindex changed them.
#[derive(Serialize, JsonSchema)]
pub struct FormerFields {
    /// The time of the reindex.
    pub until: Moment,
    /// By their names.
    pub fields: FieldValues,
}

/// `paging` is for the related documents.
pub async fn show(caller: Reader, id: DocumentId, paging: Paging) -> Result<DocumentDetails> {
    let store = caller.store();
    let stored = readable(&caller, id).await?;
    caller.audit("view", json!({ "document": id })).await?;
    let rules = caller.rules_if_valid().unwrap_or_default();
    let after = paging.after.as_deref().map(|after| super::parse("after", after)).transpose()?;
    let limit = paging.given_limit();
    let mut related = archive::related(store, &rules, &caller.access, &stored, after, limit.saturating_add(1)).await?;
    let related_next = if related.len() > limit { Some(related[limit - 1].place.to_string()) } else { None };
    related.truncate(limit);
    let former =
        |former: documents::Former| FormerFields { until: Moment(former.until), fields: field_values(&former.fields) };
    let has_form = forms::version_of(store, stored.load).await?.is_some();
    Ok(DocumentDetails {
        document: Document::from(&stored),
        annotations: annotations::of(store, id).await?,
        related: related.into_iter().map(|one| Related { id: one.place.id, report: one.report, by: one.by }).collect(),
        related_next,
        holds: holds::on_document(store, id).await?,
        history: documents::history(store, id).await?.into_iter().map(former).collect(),
        drawn: has_form || loads::format(store, stored.load).await?.decoding.is_drawn(),
    })
}

/// One document, or some of its pages.
pub async fn download(caller: Reader, id: DocumentId, pages: Option<PageChoice>, kind: Rendition) -> Result<Download> {
    let mut stored = readable(&caller, id).await?;
    let mut subject = json!({ "document": id, "as": kind.name(), "pages": null });
    if let Some(choice) = pages {
        let chosen =
            choice.among(&stored.document.pages).map_err(|lack| failure!(OutOfRange, "document {id} {lack}"))?;
        let places: crate::model::page::PageRanges =
            chosen.pages().map(|page| stored.document.pages.place_of(page)).collect();
        subject["pages"] = places.to_string().into();
        stored.document.pages = chosen;
    }
    caller.audit("view", subject).await?;
    rendered(&caller, &format!("document-{id}"), vec![stored], kind)
}

/// Several documents as one file.
pub async fn download_several(caller: Reader, ids: Vec<DocumentId>, kind: Rendition) -> Result<Download> {
    let documents = several(&caller, &ids).await?;
    caller.audit("view", json!({ "documents": ids, "as": kind.name() })).await?;
    rendered(&caller, "documents", documents, kind)
}

fn rendered(caller: &Caller, stem: &str, documents: Vec<StoredDocument>, kind: Rendition) -> Result<Download> {
    let (kind, rules) = match kind {
        Rendition::Pages(output, options) => {
            (Rendition::Pages(output, with_form(caller, *options)?.into()), Default::default())
        }
        rows => (rows, caller.rules()?),
    };
    let name = format!("{stem}.{}", kind.extension());
    Ok(Download::new(caller, name, move |store, out| kind.write(store, &rules, &documents, out)))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PageNumber {
    /// From 1.
    pub page: NonZeroU64,
}

async fn one_page(caller: &Caller, id: DocumentId, page: NonZeroU64) -> Result<StoredDocument> {
    let stored = readable(caller, id).await?;
    let pages = stored.document.pages.slice(page.get(), 1);
    ensure!(pages.count() == 1, Error::not_found(format!("page {page} in document {id}")));
    caller.audit("view", json!({ "document": id, "pages": page.to_string() })).await?;
    Ok(stored.only(pages))
}

pub async fn page(caller: Reader, id: DocumentId, PageNumber { page: number }: PageNumber) -> Result<PageLines> {
    let stored = one_page(&caller, id, number).await?;
    let reading = caller.blocking(move |store| {
        let mut lines = None;
        archive::visit_pages(store, &stored, &mut |_, page| {
            lines = Some(PageLines::of(number.get(), page));
            Ok(())
        })?;
        lines.ok_or_else(|| Error::not_found(format!("page {number} in document {id}")))
    });
    reading.await
}

/// One page as PNG.
pub async fn picture(caller: Reader, id: DocumentId, PageNumber { page }: PageNumber) -> Result<Download> {
    let stored = one_page(&caller, id, page).await?;
    Ok(Download::new(&caller, "page.png".into(), move |store, out| {
        out.write_all(&archive::picture(store, &stored)?)?;
        Ok(Vec::new())
    }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Sought {
    /// Any part of a line. Case and the number of blanks do not count.
    pub text: String,
    /// The first page to look at.
    pub from: NonZeroU64,
}

/// Where some text next stands in a document.
#[derive(Default, Serialize, JsonSchema)]
pub struct NextHit {
    /// In the document. Null if no later page has the text.
    pub page: Option<u64>,
    /// From 1.
    pub line: Option<usize>,
}

pub async fn find_text(caller: Reader, id: DocumentId, Sought { text, from }: Sought) -> Result<NextHit> {
    let stored = readable(&caller, id).await?;
    caller.audit("search", json!({ "document": id, "text": text })).await?;
    let folded = |text: &str| text.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ");
    let finding = caller.blocking(move |store| {
        let sought = folded(&text);
        let pages = &stored.document.pages;
        let mut hit = NextHit::default();
        for first in (from.get()..=pages.count()).step_by(STRIDE as usize) {
            archive::visit_pages(store, &stored.only(pages.slice(first, STRIDE)), &mut |number, page| {
                if hit.page.is_none()
                    && let Some(index) = page.lines().iter().position(|line| folded(&line.text()).contains(&sought))
                {
                    hit = NextHit { page: Some(pages.place_of(number)), line: Some(index + 1) };
                }
                Ok(())
            })?;
            if hit.page.is_some() {
                break;
            }
        }
        Ok(hit)
    });
    finding.await
}

/// A document's versions in other runs of its report, oldest first.
pub async fn versions(caller: Local, id: DocumentId) -> Result<Vec<Document>> {
    let rules = caller.rules()?;
    let stored = readable(&caller, id).await?;
    caller.audit("search", json!({ "versions_of": id })).await?;
    Ok(archive::versions(caller.store(), &rules, &stored).await?.iter().map(Document::from).collect())
}
