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

use super::{Arrival, Origin, accept, file};
use crate::blobs::sync_folder;
use crate::config::Folder;
use crate::db::jobs;
use crate::model::attributes::Attributes;
use crate::model::codepage;
use crate::model::error::{Context, Result, ensure};
use crate::model::stage::Stage;
use crate::pipeline::set_aside::Round;
use crate::store::{Node, Store};
use crate::system::shutdown::Shutdown;

const CLAIM: &str = ".spoolgate-";
const POLL: Duration = Duration::from_millis(500);
const AFTER_AN_OUTAGE: Duration = Duration::from_secs(5);
const MOVED_AT_A_TIME: usize = 64;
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

/// A file that cannot be taken holds up no other, and is set aside as any work is.
async fn watch(settings: &Folder, store: Store, draining: &CancellationToken) {
    let mut watcher = Watcher { settings: settings.clone(), seen: HashMap::new() };
    while let Ok((claims, same)) = spawn_blocking(move || (watcher.claim(), watcher)).await {
        watcher = same;
        if let Err(error) = take_all(claims, settings, &store, draining).await {
            tracing::error!(folder = %settings.path.display(), error = error.to_string(), "cannot take files");
            draining.run_until_cancelled(tokio::time::sleep(AFTER_AN_OUTAGE)).await;
        }
        if draining.run_until_cancelled(tokio::time::sleep(POLL)).await.is_none() {
            break;
        }
    }
}

async fn take_all(claims: Vec<Claim>, settings: &Folder, store: &Store, draining: &CancellationToken) -> Result<()> {
    let place = format!("folder {}", settings.path.display());
    let mut round = Round::begin_within(store, Stage::Capturing, &format!("{place}: ")).await?;
    for Claim { name, folder } in claims {
        if draining.is_cancelled() {
            return Ok(());
        }
        round.attempt(format!("{place}: {name}"), async { take(&folder?, settings, store).await }).await?;
    }
    round.end().await
}

/// A file that is to be taken.
struct Claim {
    /// What messages call it.
    name: String,
    /// The hidden folder that it has been moved into.
    folder: Result<PathBuf>,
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
    fn claim(&mut self) -> Vec<Claim> {
        let listing =
            self.settings.path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let paths: Vec<PathBuf> = match listing {
            Ok(paths) => paths,
            Err(error) => return vec![Claim { name: "its listing".into(), folder: Err(error.into()) }],
        };
        let (left, others): (Vec<_>, Vec<_>) =
            paths.into_iter().partition(|path| file::name_of(path).starts_with(CLAIM));
        let mut claims: Vec<_> =
            left.into_iter().map(|path| Claim { name: file::name_of(&path), folder: Ok(path) }).collect();
        let mut moved = 0;
        for path in self.settled(others) {
            let folder = self.move_to_claim(&path).with_context(|| format!("cannot move {}", path.display()));
            // Only those that were moved count, or files that cannot be would keep all later ones waiting.
            moved += usize::from(folder.is_ok());
            claims.push(Claim { name: file::name_of(folder.as_ref().unwrap_or(&path)), folder });
            if moved == MOVED_AT_A_TIME {
                break;
            }
        }
        claims
    }

    /// The files that have stopped changing and that nobody is writing, oldest first.
    fn settled(&mut self, paths: Vec<PathBuf>) -> Vec<PathBuf> {
        let mut before = std::mem::take(&mut self.seen);
        let mut settled = Vec::new();
        for path in paths {
            if !self.is_wanted(&file::name_of(&path)) {
                continue;
            }
            let files = [path.clone()].into_iter().chain(side_file(&path, &self.settings));
            let Some(looks) = files.map(|file| look(&file)).collect::<Option<Vec<Look>>>() else { continue };
            let since = before.remove(&path).filter(|(old, _)| *old == looks).map(|(_, since)| since);
            if since.is_some_and(|since| since.elapsed() >= self.settings.settle.duration()) {
                settled.push((looks[0].modified, path.clone()));
            }
            self.seen.insert(path, (looks, since.unwrap_or_else(Instant::now)));
        }
        let open = if settled.is_empty() { HashSet::new() } else { being_written() };
        settled.retain(|(_, path)| !self.seen[path].0.iter().any(|look| open.contains(&look.identity)));
        settled.sort();
        settled.into_iter().map(|(_, path)| path).collect()
    }

    fn is_wanted(&self, name: &str) -> bool {
        let mut endings = UNFINISHED.into_iter().chain(self.settings.side_file.as_deref());
        !name.starts_with('.')
            && !endings.any(|ending| name.to_lowercase().ends_with(&ending.to_lowercase()))
            && self.settings.pattern.as_ref().is_none_or(|pattern| pattern.apply(name, &mut Attributes::default()))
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
    if !jobs::has_claim(store, &token).await?
        && let Some((path, attributes, held)) = spawn_blocking(move || describe(&owned, &folder)).await??
    {
        let bytes = tokio::fs::File::open(&path).await.with_context(|| format!("cannot read {}", path.display()))?;
        let draft = file::read(store, bytes).await?;
        accept(store, vec![Arrival { origin: Origin::Claim(token.clone()), held, ..Arrival::new(draft, attributes) }])
            .await?;
    }
    let (claim, folder) = (claim.to_owned(), settings.path.clone());
    spawn_blocking(move || fs::remove_dir_all(claim).and_then(|()| sync_folder(&folder))).await??;
    store.write(async move |tx| jobs::delete_claim(&tx, &token).await).await
}

/// The claimed file, its attributes, and why it is to be held if its side file is wrong.
fn describe(claim: &Path, settings: &Folder) -> Result<Option<(PathBuf, Attributes, Option<String>)>> {
    let files = claim.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    let Some(path) = files.into_iter().min() else { return Ok(None) };
    let mut attributes = file::attributes(&path, &settings.queue, "folder");
    let name = attributes.get("file").to_owned();
    if let Some(pattern) = &settings.pattern {
        pattern.apply(&name, &mut attributes);
    }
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
