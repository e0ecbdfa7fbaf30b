//! Legal holds and expiry.

use std::io::{self, BufWriter, Seek, Write};

use tokio::runtime::Handle;

use super::Search;
use crate::decode::{self, BYTES_BETWEEN_MARKS, Decoding, Format, Mark, Pages};
use crate::model::error::{Context, Kind, Result, bail};
use crate::model::page::{Page, PageRanges};
use crate::render::{Options, Output};
use crate::rules::Rules;
use crate::store::{Contents, DocumentId, JobId, Remnant, Store, StoredDocument};
use crate::system::meter::Meter;

/// Adds a hold, and pins the documents that it covers now. Those that come later are pinned before any expiry.
pub async fn add_hold(
    store: &Store,
    rules: &Rules,
    name: String,
    report: Option<String>,
    condition: Option<String>,
) -> Result<()> {
    Search::new(store, rules, report.clone(), condition.as_deref()).await?;
    let _lock = store.lock_upkeep().await?;
    store.add_hold(name, report, condition).await?;
    pin(store, rules).await
}

/// A hold that cannot be judged is an error, and so stops every deletion.
pub async fn pin(store: &Store, rules: &Rules) -> Result<()> {
    for hold in store.holds().await? {
        let search = Search::new(store, rules, hold.report, hold.condition.as_deref()).await;
        let mut search =
            search.with_context(|| format!("the legal hold \"{}\" cannot be judged", hold.name))?.with_withdrawn();
        while let found = search.next().await?
            && !found.is_empty()
        {
            store.pin(hold.name.clone(), found.iter().map(|stored| stored.id).collect()).await?;
        }
    }
    Ok(())
}

/// Deletes what is due and moves what is old, or with `dry_run` only names the first.
/// Returns why any job's bytes could not be scrubbed.
pub async fn expire(
    store: &Store,
    rules: &Rules,
    dry_run: bool,
    gone: &mut (dyn FnMut(DocumentId, JobId, &str) -> Result<()> + Send),
) -> Result<Vec<String>> {
    let (_lock, mut after, mut failures) = (store.lock_upkeep().await?, DocumentId::default(), Vec::new());
    pin(store, rules).await?;
    let mut meter = Meter::new("documents due", None);
    while let due = store.due_documents(after).await?
        && let Some(last) = due.last()
    {
        after = last.0;
        meter.add(due.len());
        let ids = due.iter().map(|(id, ..)| *id).collect();
        let deleted = if dry_run { ids } else { store.delete_documents(ids).await? };
        due.iter().filter(|(id, ..)| deleted.contains(id)).try_for_each(|(id, job, report)| gone(*id, *job, report))?;
    }
    if dry_run {
        return Ok(failures);
    }
    let jobs = store.jobs_to_scrub().await?;
    meter = Meter::new("jobs scrubbed", jobs.len());
    for job in jobs {
        meter.add(1);
        let reader = store.clone();
        let scrubbed =
            async { store.finish_scrub(job, tokio::task::spawn_blocking(move || remnant(&reader, job)).await??).await };
        failures.extend(
            scrubbed.await.err().map(|error| format!("job={job} still has the bytes of expired pages: {error}")),
        );
    }
    store.remove_residue().await?;
    store.remove_stray_files().await?;
    store.move_old_originals().await.map(|()| failures)
}

/// A job's original without the pages that are in no document, unless that is all or none of them.
fn remnant(store: &Store, job: JobId) -> Result<Option<Remnant>> {
    let runtime = Handle::current();
    let loads = runtime.block_on(store.remaining_loads(job))?;
    let Some((first, decoding)) = loads.first() else { return Ok(None) };
    if loads.iter().any(|(_, other)| other != decoding) {
        bail!("it is archived in two formats, and stays whole until the documents of one have expired");
    }
    let whole = runtime.block_on(store.whole_load(*first))?;
    let mut in_use = vec![false; whole.document.pages.last().unwrap_or(0) as usize + 1];
    for (load, _) in &loads {
        let mut after = DocumentId::default();
        while let documents = runtime.block_on(store.documents_of_load(*load, after))?
            && let Some(last) = documents.last()
        {
            after = last.id;
            documents
                .iter()
                .flat_map(|stored| stored.document.pages.pages())
                .for_each(|page| in_use[page as usize] = true);
        }
    }
    let kept: PageRanges = whole.document.pages.pages().filter(|&page| in_use[page as usize]).collect();
    if kept == whole.document.pages {
        return Ok(None);
    }
    let (kept, mut expected) = (whole.only(kept), blake3::Hasher::new());
    store.visit_pages(&kept, &mut |_, page| {
        digest(page, &mut expected);
        Ok(())
    })?;

    // The pages' own bytes are kept if they read as the pages did. Where cutting changes them, their text is.
    for output in [Output::Original, Output::Text] {
        let mut file = excerpt(store, &kept, output)?;
        let as_text: Format = toml::from_str(
            "data = 'line'\nencoding = 'utf-8'\nrecords = 'lines'\ncarriage = 'none'\ntrc = false\npage_length = 0",
        )?;
        let decoding = match output {
            Output::Text => decode::detect(&mut file, &as_text, false)?,
            // Some pages of a scan become a PDF.
            _ if decoding.is_cut_as_pdf() && kept.document.pages.count() > 0 => {
                decode::detect(&mut file, &Format::default(), false)?
            }
            _ => decoding.clone(),
        };
        let marks = match read_back(&file, &decoding) {
            Ok((found, marks)) if found == expected.finalize() => marks,
            Err(error) if !error.is(Kind::Undecodable) => return Err(error),
            _ if decoding.is_drawn() && kept.document.pages.count() > 0 => break,
            _ => continue,
        };
        file.rewind()?;
        let checksum = blake3::Hasher::new().update_reader(&file)?.finalize().to_string();
        let length = file.stream_position()?;
        file.rewind()?;
        let packed = store.pack(job, &format!(".{}", &checksum[..12]), &mut file)?;
        return Ok(Some(Remnant { kept: kept.document.pages, decoding, marks, length, checksum, packed }));
    }
    bail!("its other pages would not read the same without them")
}

fn excerpt(store: &Store, kept: &StoredDocument, output: Output) -> Result<std::fs::File> {
    let mut out = BufWriter::new(store.scratch_file()?);
    store.render(&Contents::Pages(Box::new(kept.clone())), output, &Options::default(), &mut out)?;
    if output == Output::Text && kept.document.pages.count() > 0 {
        // Without it, a blank last page would be none.
        out.write_all(b"\x0c")?;
    }
    Ok(out.into_inner().map_err(io::IntoInnerError::into_error)?)
}

fn digest(page: &Page, hasher: &mut blake3::Hasher) {
    let text: String = page.lines().iter().map(|line| line.text() + "\n").collect();
    hasher.update(text.trim_end().as_bytes()).update(b"\x0c");
}

fn read_back(file: &std::fs::File, decoding: &Decoding) -> Result<(blake3::Hash, Vec<Mark>)> {
    let (mut pages, mut hasher, mut marks) =
        (Pages::new(file, decoding, false)?, blake3::Hasher::new(), Vec::<Mark>::new());
    while let Some(page) = pages.next()? {
        digest(page, &mut hasher);
        if pages.offset() - marks.last().map_or(0, |mark| mark.offset) >= BYTES_BETWEEN_MARKS {
            marks.push(pages.mark());
        }
    }
    Ok((hasher.finalize(), marks))
}
