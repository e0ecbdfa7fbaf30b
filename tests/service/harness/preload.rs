//! A library that stands between the service and the C library. `faults.rs` compiles it by itself.
//!
//! | Variable | Effect on files below `FAULT_FOLDER` |
//! |---|---|
//! | `FAULT_AT=N`, `FAULT_COUNT=M` | The Nth write, sync or rename and the M - 1 after it fail, and standard error says so |
//! | `FAULT_SYNCED=FOLDER` | Each sync copies its file, or its folder's list, to there |
//! | `FAULT_UNSYNCED=TEXT` | Except for paths that have this text |
//! | `FAULT_CLOCK=SECONDS` | The time of day jumps this far ahead, back and behind, five times a second |

use std::ffi::{CStr, c_char, c_int, c_void};
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{LazyLock, Mutex, Once};

const NEXT_LIBRARY: *mut c_void = -1_isize as _;
const NO_SPACE: c_int = 28;
const IO_ERROR: c_int = 5;

unsafe extern "C" {
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    fn __errno_location() -> *mut c_int;
}

macro_rules! real {
    ($name:literal, $kind:ty) => {{
        static REAL: LazyLock<$kind> =
            LazyLock::new(|| unsafe { std::mem::transmute(dlsym(NEXT_LIBRARY, $name.as_ptr())) });
        *REAL
    }};
}

fn variable<T: std::str::FromStr>(name: &str) -> Option<T> {
    std::env::var(name).ok()?.parse().ok()
}

fn ours(path: &Path) -> Option<PathBuf> {
    let path = path.canonicalize().ok()?;
    path.starts_with(variable::<PathBuf>("FAULT_FOLDER")?).then_some(path)
}

fn path_of(descriptor: c_int) -> Option<PathBuf> {
    static FIRST: Once = Once::new();
    let path = ours(format!("/proc/self/fd/{descriptor}").as_ref())?;
    FIRST.call_once(|| {
        if let Some((root, synced)) = variable::<PathBuf>("FAULT_FOLDER").zip(variable::<PathBuf>("FAULT_SYNCED")) {
            keep_all(&root, &synced);
            place(&synced, "root", name_of(&root.metadata().unwrap()).as_bytes());
        }
    });
    Some(path)
}

fn fails(path: Option<&PathBuf>, call: &str, error: c_int) -> bool {
    static CALLS: AtomicU64 = AtomicU64::new(1);
    let Some((path, at)) = path.zip(variable::<u64>("FAULT_AT")) else { return false };
    let fails = (at..at + variable("FAULT_COUNT").unwrap_or(1)).contains(&CALLS.fetch_add(1, Ordering::Relaxed));
    if fails {
        let line = format!("fault injected: {call} {}\n", path.display());
        unsafe { write(2, line.as_ptr().cast(), line.len()) };
        unsafe { *__errno_location() = error };
    }
    fails
}

/// An inode's number is used again, but not at the same moment.
fn name_of(found: &Metadata) -> String {
    let born =
        found.created().ok().and_then(|born| born.duration_since(std::time::UNIX_EPOCH).ok()).unwrap_or_default();
    format!("{}-{}-{}", if found.is_dir() { "folder" } else { "file" }, found.ino(), born.as_nanos())
}

fn place(synced: &Path, name: &str, bytes: &[u8]) {
    fs::write(synced.join("next"), bytes).and_then(|()| fs::rename(synced.join("next"), synced.join(name))).unwrap();
}

fn keep(path: &Path, synced: &Path) {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let (_turn, Ok(found)) = (ONE_AT_A_TIME.lock(), path.metadata()) else { return };
    if let Ok(entries) = path.read_dir() {
        let line = |entry: fs::DirEntry| {
            Some(format!("{} {}\n", name_of(&entry.metadata().ok()?), entry.file_name().display()))
        };
        place(synced, &name_of(&found), entries.flatten().filter_map(line).collect::<String>().as_bytes());
    } else if let Ok(mut file) = fs::File::open(path) {
        let mut bytes = Vec::new();
        std::io::Read::read_to_end(&mut file, &mut bytes).unwrap();
        place(synced, &name_of(&found), &bytes);
        // Closing any descriptor of a file would drop SQLite's locks on it.
        if path.to_string_lossy().contains(".db") {
            std::mem::forget(file);
        }
    }
}

fn keep_all(path: &Path, synced: &Path) {
    keep(path, synced);
    path.read_dir().into_iter().flatten().flatten().for_each(|entry| keep_all(&entry.path(), synced));
}

/// The real sync is left out: no test cuts the machine's own power.
#[unsafe(no_mangle)]
extern "C" fn fsync(descriptor: c_int) -> c_int {
    let path = path_of(descriptor);
    if fails(path.as_ref(), "sync", IO_ERROR) {
        return -1;
    }
    let is_taken_out = |path: &PathBuf| {
        variable::<String>("FAULT_UNSYNCED").is_some_and(|text| path.to_string_lossy().contains(&text))
    };
    if let Some((path, synced)) = path.filter(|path| !is_taken_out(path)).zip(variable::<PathBuf>("FAULT_SYNCED")) {
        keep(&path, &synced);
    }
    0
}

#[unsafe(no_mangle)]
extern "C" fn fdatasync(descriptor: c_int) -> c_int {
    fsync(descriptor)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn write(descriptor: c_int, bytes: *const c_void, length: usize) -> isize {
    if descriptor > 2 && fails(path_of(descriptor).as_ref(), "write", NO_SPACE) {
        return -1;
    }
    real!(c"write", extern "C" fn(c_int, *const c_void, usize) -> isize)(descriptor, bytes, length)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pwrite64(descriptor: c_int, bytes: *const c_void, length: usize, at: i64) -> isize {
    if fails(path_of(descriptor).as_ref(), "write", NO_SPACE) {
        return -1;
    }
    real!(c"pwrite64", extern "C" fn(c_int, *const c_void, usize, i64) -> isize)(descriptor, bytes, length, at)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rename(from: *const c_char, to: *const c_char) -> c_int {
    if fails(ours(unsafe { CStr::from_ptr(from) }.to_string_lossy().as_ref().as_ref()).as_ref(), "rename", IO_ERROR) {
        return -1;
    }
    real!(c"rename", extern "C" fn(*const c_char, *const c_char) -> c_int)(from, to)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: c_int, time: &mut [i64; 2]) -> c_int {
    static JUMP: LazyLock<i64> = LazyLock::new(|| variable("FAULT_CLOCK").unwrap_or(0));
    let outcome = real!(c"clock_gettime", extern "C" fn(c_int, &mut [i64; 2]) -> c_int)(clock, time);
    if clock == 0 {
        time[0] += *JUMP * [0, 1, 0, -1, 0][time[1] as usize / 200_000_000];
    }
    outcome
}
