//! Watched folders. They are polled, since network file systems send no events.
//!
//! A complete file is first moved into a claim, a hidden folder with a name of its own. The job is committed together
//! with that name, and then the claim is removed. After a crash, the name tells whether the file was taken.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use tokio::task::spawn_blocking;
use tokio_util::sync::CancellationToken;

use super::file;
use crate::config::Folder;
use crate::model::attributes::Attributes;
use crate::model::codepage;
use crate::model::error::{Context, Result, ensure};
use crate::store::{Node, Origin, Store, sync_folder};
use crate::system::shutdown::Shutdown;

const CLAIM: &str = ".spoolgate-";
const POLL: Duration = Duration::from_millis(500);
const UNFINISHED: [&str; 6] = [".tmp", ".part", ".partial", ".filepart", ".crdownload", "~"];
const MAX_SIDE_FILE: u64 = 64 << 10;

pub fn start(settings: &Folder, node: &Node, shutdown: &Shutdown) -> Result<()> {
    fs::create_dir_all(&settings.path).with_context(|| format!("cannot watch {}", settings.path.display()))?;
    let (settings, node, draining) = (settings.clone(), node.clone(), shutdown.draining.clone());
    let duty = format!("folder {}", settings.path.canonicalize()?.display());
    shutdown
        .tasks
        .spawn(async move { node.on_duty(&duty, &draining, |node| watch(&settings, node.store, &draining)).await });
    Ok(())
}

async fn watch(settings: &Folder, store: Store, draining: &CancellationToken) {
    // What is wrong stays wrong for many polls, and is said once.
    let (mut watcher, mut said) = (Watcher { settings: settings.clone(), seen: HashMap::new() }, HashSet::new());
    while let Ok((claims, same)) = spawn_blocking(move || (watcher.claim(), watcher)).await {
        watcher = same;
        let mut errors = HashSet::new();
        for claim in claims.into_iter().take_while(|_| !draining.is_cancelled()) {
            let taken = async { take(&claim?, settings, &store).await }.await;
            errors.extend(taken.err().map(|error| error.to_string()));
        }
        errors
            .difference(&said)
            .for_each(|error| tracing::error!(folder = %settings.path.display(), error, "cannot take a file"));
        said = errors;
        if draining.run_until_cancelled(tokio::time::sleep(POLL)).await.is_none() {
            break;
        }
    }
}

struct Watcher {
    settings: Folder,
    /// How each file looked, with its side file, and since when.
    seen: HashMap<PathBuf, (Vec<Look>, Instant)>,
}

#[derive(PartialEq)]
struct Look {
    identity: (u64, u64),
    length: u64,
    modified: SystemTime,
}

fn look(path: &Path) -> Option<Look> {
    let found = path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
    Some(Look { identity: (found.dev(), found.ino()), length: found.len(), modified: found.modified().ok()? })
}

/// The ending may be in either case, as Windows has it.
fn side_file(path: &Path, settings: &Folder) -> Option<PathBuf> {
    let ending = settings.side_file.as_ref()?;
    let [stated, upper, lower] = [ending.clone(), ending.to_uppercase(), ending.to_lowercase()]
        .map(|ending| PathBuf::from_iter([[path.as_os_str(), ending.as_ref()].into_iter().collect::<OsString>()]));
    Some([upper, lower].into_iter().find(|other| other.exists() && !stated.exists()).unwrap_or(stated))
}

/// The files that processes on this machine have open for writing, as far as we may see.
fn being_written() -> HashSet<(u64, u64)> {
    let list = |folder: PathBuf| folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let descriptors = list("/proc".into()).flat_map(|process| list(process.join("fd")));
    let writable = descriptors.filter(|link| link.symlink_metadata().is_ok_and(|link| link.mode() & 0o200 != 0));
    writable.filter_map(|link| link.metadata().ok()).map(|file| (file.dev(), file.ino())).collect()
}

impl Watcher {
    /// Claims the files that are complete. Returns every claim, those that a crash left first.
    fn claim(&mut self) -> Vec<Result<PathBuf>> {
        let listed = self
            .settings
            .path
            .read_dir()
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>());
        let (mut claims, mut before, mut settled) = (Vec::new(), std::mem::take(&mut self.seen), Vec::new());
        for path in listed.map_err(|error| claims.push(Err(error.into()))).unwrap_or_default() {
            let name = codepage::guess_name(path.file_name().unwrap_or_default().as_encoded_bytes());
            let passed_over = name.starts_with('.')
                || UNFINISHED
                    .iter()
                    .copied()
                    .chain(self.settings.side_file.as_deref())
                    .any(|ending| name.to_lowercase().ends_with(&ending.to_lowercase()))
                || self
                    .settings
                    .pattern
                    .as_ref()
                    .is_some_and(|pattern| !pattern.apply(&name, &mut Attributes::default()));
            if name.starts_with(CLAIM) {
                claims.push(Ok(path));
                continue;
            }
            let looks: Option<Vec<Look>> =
                [path.clone()].into_iter().chain(side_file(&path, &self.settings)).map(|path| look(&path)).collect();
            let Some(looks) = looks.filter(|_| !passed_over) else { continue };
            let since = before.remove(&path).filter(|(old, _)| *old == looks).map(|(_, since)| since);
            if since.is_some_and(|since| since.elapsed() >= self.settings.settle.duration()) {
                settled.push((looks[0].modified, path.clone()));
            }
            self.seen.insert(path, (looks, since.unwrap_or_else(Instant::now)));
        }
        let open = if settled.is_empty() { HashSet::new() } else { being_written() };
        settled.retain(|(_, path)| !self.seen[path].0.iter().any(|look| open.contains(&look.identity)));
        settled.sort();
        claims.extend(
            settled
                .iter()
                .take(64)
                .map(|(_, path)| self.move_to_claim(path).with_context(|| format!("cannot move {}", path.display()))),
        );
        claims
    }

    fn move_to_claim(&self, path: &Path) -> Result<PathBuf> {
        let claim = self.settings.path.join(format!("{CLAIM}{:032x}", fastrand::u128(..)));
        fs::create_dir(&claim)?;
        fs::rename(path, claim.join(path.file_name().unwrap_or_default()))
            .inspect_err(|_| _ = fs::remove_dir(&claim))?;
        Ok(claim)
    }
}

/// Finishes a claim, from wherever it had got to.
async fn take(claim: &Path, settings: &Folder, store: &Store) -> Result<()> {
    let token = claim.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let (owned, folder) = (claim.to_owned(), settings.clone());
    if !store.has_taken(&token).await?
        && let Some((path, attributes, held)) = spawn_blocking(move || describe(&owned, &folder)).await??
    {
        let bytes = tokio::fs::File::open(&path).await.with_context(|| format!("cannot read {}", path.display()))?;
        file::submit(store, bytes, attributes, Origin::Claim(token.clone()), held).await?;
    }
    let (claim, folder) = (claim.to_owned(), settings.path.clone());
    spawn_blocking(move || fs::remove_dir_all(claim).and_then(|()| sync_folder(&folder))).await??;
    store.forget_claim(token).await
}

/// The claimed file, its attributes, and why it is to be held if its side file is wrong.
fn describe(claim: &Path, settings: &Folder) -> Result<Option<(PathBuf, Attributes, Option<String>)>> {
    let files = claim.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    let Some(path) = files.into_iter().min() else { return Ok(None) };
    let mut attributes = file::attributes(&path, &settings.queue, "folder");
    let name = attributes.get("file").to_owned();
    settings.pattern.iter().for_each(|pattern| _ = pattern.apply(&name, &mut attributes));
    let mut held = None;
    if let Some(side) = side_file(&path, settings) {
        if let Some(unclaimed) =
            side_file(&settings.path.join(path.file_name().unwrap_or_default()), settings).filter(|_| !side.exists())
        {
            _ = fs::rename(unclaimed, &side);
        }
        held =
            read_side_file(&side, &mut attributes).err().map(|error| format!("its side file cannot be read: {error}"));
    }
    // The move must outlive a power cut, or the file would be found and taken again.
    [claim, &settings.path].into_iter().try_for_each(sync_folder)?;
    Ok(Some((path, attributes, held)))
}

/// Lines of `name = value` or `name: value`.
fn read_side_file(path: &Path, attributes: &mut Attributes) -> Result<()> {
    ensure!(path.metadata()?.len() <= MAX_SIDE_FILE, "it is larger than {MAX_SIDE_FILE} bytes");
    let bytes = fs::read(path)?;
    let text = codepage::saved_text(&bytes).unwrap_or_else(|_| codepage::guess_name(&bytes));
    for (number, line) in (1..)
        .zip(text.split(if text.contains('\n') { '\n' } else { '\r' }).map(|line| line.trim_end_matches('\x1a').trim()))
    {
        if !line.is_empty() && !line.starts_with('#') {
            let (name, value) =
                line.split_once(['=', ':']).with_context(|| format!("line {number} is not name = value"))?;
            attributes.set_said(name.trim(), value.trim().trim_matches('"'));
        }
    }
    Ok(())
}
