//! The routes that give documents, bundles and jobs as files, each of one kind.

use schemars::JsonSchema;
use serde::Deserialize;

use super::inputs::parse;
use crate::model::error::Result;
use crate::model::ids::{BundleId, DocumentId, JobId};
use crate::ops::documents::{self, DownloadAs};
use crate::ops::{Admin, Caller, Download, Reader, bundles, jobs};
use crate::render::{Options, Output, SheetKind};

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum FileKind {
    Pdf,
    Text,
    Csv,
    Xlsx,
    Original,
}

impl From<FileKind> for DownloadAs {
    fn from(kind: FileKind) -> Self {
        match kind {
            FileKind::Pdf => Self::Pages(Output::Pdf, Box::default()),
            FileKind::Text => Self::Pages(Output::Text, Box::default()),
            FileKind::Original => Self::Pages(Output::Original, Box::default()),
            FileKind::Csv => Self::TableOrLines(SheetKind::Csv),
            FileKind::Xlsx => Self::TableOrLines(SheetKind::Xlsx),
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Pages {
    /// Counted within the document: `2`, `2-3`, `4-` or `1,5-6`. All unless given.
    pages: Option<String>,
}

async fn one(caller: Reader, id: DocumentId, Pages { pages }: Pages, kind: FileKind) -> Result<Download> {
    let pages = pages.map(|pages| parse("pages", &pages)).transpose()?;
    documents::download(caller, id, pages, kind.into()).await
}

pub async fn text(caller: Reader, id: DocumentId, pages: Pages) -> Result<Download> {
    one(caller, id, pages, FileKind::Text).await
}

pub async fn pdf(caller: Reader, id: DocumentId, pages: Pages) -> Result<Download> {
    one(caller, id, pages, FileKind::Pdf).await
}

pub async fn csv(caller: Reader, id: DocumentId, pages: Pages) -> Result<Download> {
    one(caller, id, pages, FileKind::Csv).await
}

pub async fn xlsx(caller: Reader, id: DocumentId, pages: Pages) -> Result<Download> {
    one(caller, id, pages, FileKind::Xlsx).await
}

pub async fn original(caller: Reader, id: DocumentId, pages: Pages) -> Result<Download> {
    one(caller, id, pages, FileKind::Original).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    /// Ids, with commas between them.
    documents: String,
    /// What to make of them.
    #[serde(rename = "as")]
    kind: FileKind,
}

pub async fn several(caller: Reader, selection: Selection) -> Result<Download> {
    let ids = selection.documents.split(',').map(|id| parse("documents", id)).collect::<Result<Vec<DocumentId>>>()?;
    documents::download_several(caller, ids, selection.kind.into()).await
}

pub async fn bundle(caller: Caller, id: BundleId) -> Result<Download> {
    bundles::download(caller, id, Output::Pdf).await
}

pub async fn job(caller: Admin, id: JobId) -> Result<Download> {
    jobs::download(caller, id, Output::Original, Options::default()).await
}
