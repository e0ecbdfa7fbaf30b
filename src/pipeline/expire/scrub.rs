//! Cutting a job's original down to the pages that are still in a document, or deleting it with the last of them.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use crate::archive::{render_document, visit_pages};
use crate::blobs::Packed;
use crate::db::documents::{self, StoredDocument};
use crate::db::jobs::{self, Decoded};
use crate::db::{Tx, deliveries, files, installation, loads, marks, page_text};
use crate::decode::{self, BYTES_BETWEEN_MARKS, Decoding, Format, Mark, Pages};
use crate::model::error::{Kind, Result, bail, ensure};
use crate::model::ids::{DocumentId, JobId, LoadId};
use crate::model::page::{Page, PageRanges};
use crate::model::state::JobState;
use crate::render::{Options, Output};
use crate::store::{BlockingStore, Store};

/// A job's original with only the pages that are still in a document.
struct Remnant {
    kept: PageRanges,
    decoding: Decoding,
    marks: Vec<Mark>,
    length: u64,
    checksum: String,
    packed: Packed,
}

pub async fn scrub(store: &Store, job: JobId) -> Result<()> {
    let remnant = store.blocking(move |store| remnant(store, job)).await?;
    let editions = store.blobs.archive_files_of(job).await?;
    store.write(async move |tx| finish(&tx, job, remnant, editions).await).await
}

/// `None` if all of the job's pages are still in documents, or none.
fn remnant(store: &BlockingStore, job: JobId) -> Result<Option<Remnant>> {
    let all = store.wait(loads::all_of(&store.db, job))?;
    let runs: Vec<LoadId> = all.into_iter().filter(|&(_, has_documents)| has_documents).map(|(id, _)| id).collect();
    let Some((&first, others)) = runs.split_first() else { return Ok(None) };
    let decoding = store.wait(loads::format(&store.db, first))?.decoding;
    for &other in others {
        let is_alike = store.wait(loads::format(&store.db, other))?.decoding == decoding;
        ensure!(
            is_alike,
            Conflict,
            "it is archived in two formats, and stays whole until the documents of one have expired"
        );
    }
    let whole = store.wait(documents::whole_run(&store.db, first))?;
    let kept = store.wait(pages_in_use(store, &runs, &whole.document.pages))?;
    if kept == whole.document.pages {
        return Ok(None);
    }
    cut(store, &whole.only(kept), &decoding).map(Some)
}

async fn pages_in_use(store: &Store, runs: &[LoadId], all: &PageRanges) -> Result<PageRanges> {
    let mut is_in_use = vec![false; all.last().unwrap_or(0) as usize + 1];
    for &load in runs {
        let mut after = DocumentId::default();
        while let documents = documents::of_load(store, load, after).await?
            && let Some(last) = documents.last()
        {
            after = last.id;
            for page in documents.iter().flat_map(|stored| stored.document.pages.pages()) {
                is_in_use[page as usize] = true;
            }
        }
    }
    Ok(all.pages().filter(|&page| is_in_use[page as usize]).collect())
}

/// The pages' own bytes are kept if they read as the pages did. Where cutting changes them, their text is.
fn cut(store: &BlockingStore, kept: &StoredDocument, old: &Decoding) -> Result<Remnant> {
    let has_pages = kept.document.pages.count() > 0;
    let mut expected = blake3::Hasher::new();
    visit_pages(store, kept, &mut |_, page| {
        store.db.beat();
        digest(page, &mut expected);
        Ok(())
    })?;
    for output in [Output::Original, Output::Text] {
        let mut file = excerpt(store, kept, output)?;
        let decoding = match output {
            Output::Text => decode::detect(&mut file, &Format::plain_text(), false)?,
            // Some pages of a scan become a PDF.
            _ if old.is_cut_as_pdf() && has_pages => {
                decode::detect(&mut file, &Format::default(), false)?.with_revision(old.revision())
            }
            _ => old.clone(),
        };
        let marks = match read_back(&file, &decoding) {
            Ok((found, marks)) if found == expected.finalize() => marks,
            Err(error) if !error.is(Kind::Undecodable) => return Err(error),
            // Its text alone would lose what it shows.
            _ if decoding.is_drawn() && has_pages => break,
            _ => continue,
        };
        file.rewind()?;
        let checksum = blake3::Hasher::new().update_reader(&file)?.finalize().to_string();
        let length = file.stream_position()?;
        file.rewind()?;
        let packed = store.wait(store.blobs.packer(kept.job, &format!(".{}", &checksum[..12])))?.pack(&mut file)?;
        return Ok(Remnant { kept: kept.document.pages.clone(), decoding, marks, length, checksum, packed });
    }
    bail!(Conflict, "its other pages would not read the same without them")
}

fn excerpt(store: &BlockingStore, kept: &StoredDocument, output: Output) -> Result<File> {
    let mut out = BufWriter::new(store.blobs.scratch_file()?);
    render_document(store, kept, output, &Options::default(), &mut out)?;
    if output == Output::Text && kept.document.pages.count() > 0 {
        // Without it, a blank last page would be none.
        out.write_all(b"\x0c")?;
    }
    Ok(out.into_inner()?)
}

fn digest(page: &Page, hasher: &mut blake3::Hasher) {
    let text: String = page.lines().iter().map(|line| line.text() + "\n").collect();
    hasher.update(text.trim_end().as_bytes()).update(b"\x0c");
}

/// The digest of a file's pages, and marks for them.
fn read_back(file: &File, decoding: &Decoding) -> Result<(blake3::Hash, Vec<Mark>)> {
    let mut pages = Pages::new(file, decoding, false)?;
    let mut hasher = blake3::Hasher::new();
    let mut marks: Vec<Mark> = Vec::new();
    while let Some(page) = pages.next()? {
        digest(page, &mut hasher);
        if pages.offset() - marks.last().map_or(0, |mark| mark.offset) >= BYTES_BETWEEN_MARKS {
            marks.push(pages.mark());
        }
    }
    Ok((hasher.finalize(), marks))
}

/// Deletes a job's empty runs, and the job with the last of them. A `remnant` becomes its original, and all other
/// `editions` of that become garbage.
async fn finish(tx: &Tx, job: JobId, remnant: Option<Remnant>, editions: Vec<String>) -> Result<()> {
    ensure!(loads::counts_of(tx, job).await?.unpublished == 0, Conflict, "it is being reindexed");
    let mut has_runs = false;
    for (load, has_documents) in loads::all_of(tx, job).await? {
        has_runs |= has_documents;
        if !has_documents {
            page_text::remove_all_but(tx, load, &PageRanges::default()).await?;
            loads::delete(tx, load).await?;
        } else if let Some(remnant) = &remnant {
            page_text::remove_all_but(tx, load, &remnant.kept).await?;
            loads::set_format(tx, load, &remnant.decoding, remnant.kept.count()).await?;
            marks::delete_of(tx, load).await?;
            marks::insert(tx, load, &remnant.marks).await?;
        }
    }
    if let Some(Remnant { kept, decoding, length, checksum, packed, .. }) = remnant {
        let remarks = vec![format!("only pages {kept} are left; the others have expired")];
        jobs::set_cut_down(tx, job, &kept, length, &checksum).await?;
        jobs::set_file(tx, job, &packed.file).await?;
        jobs::set_decoded(tx, job, &Decoded { format: decoding, detected: Vec::new(), remarks }).await?;
    }
    let mut current = None;
    if has_runs {
        jobs::set_needs_scrub(tx, job, false).await?;
        current = jobs::file(tx, job).await?;
    } else if jobs::standing(tx, job).await?.is_some_and(|standing| standing.state == JobState::Archived) {
        deliveries::delete_of_job(tx, job).await?;
        if let Some(file) = jobs::delete(tx, job).await? {
            files::add_garbage(tx, &file).await?;
        }
    }
    for file in editions.iter().filter(|&file| Some(file) != current.as_ref()) {
        files::add_garbage(tx, file).await?;
    }
    installation::note_residue(tx).await
}
