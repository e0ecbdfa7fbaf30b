//! Fonts for the characters that DejaVu Sans Mono lacks: the one that the options name, then the system's.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use skrifa::{FontRef, MetadataProvider};

const FOLDERS: [&str; 2] = ["/usr/share/fonts", "/usr/local/share/fonts"];
/// Parts of file names, in the order in which they are tried: plain East Asian faces first.
const PREFERRED: [&str; 8] = ["ipag.", "notosanscjk", "sourcehansans", "gothic", "wqy", "nanum", "fallback", "sans"];
const UNSUITED: [&str; 7] = ["bold", "italic", "oblique", "light", "thin", "black", "emoji"];

/// A system font. It is read once to learn what it has, and kept only once it has been of use.
struct Candidate {
    path: PathBuf,
    coverage: Option<Vec<RangeInclusive<u32>>>,
    data: Option<Arc<[u8]>>,
}

impl Candidate {
    /// A file that cannot be read is passed over this time only.
    fn font_for(&mut self, c: char) -> Option<Arc<[u8]>> {
        if self.coverage.is_none() {
            self.coverage = Some(coverage(&std::fs::read(&self.path).ok()?));
        }
        if !self.coverage.iter().flatten().any(|range| range.contains(&u32::from(c))) {
            return None;
        }
        if self.data.is_none() {
            self.data = Some(std::fs::read(&self.path).ok()?.into());
        }
        self.data.clone()
    }
}

fn font_files(folder: &Path, depth: u8, found: &mut Vec<PathBuf>) {
    for path in folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
        if path.is_dir() && depth > 0 {
            font_files(&path, depth - 1, found);
        } else if path.extension().is_some_and(|extension| {
            ["ttf", "ttc", "otf", "otc"].iter().any(|known| extension.eq_ignore_ascii_case(known))
        }) {
            found.push(path);
        }
    }
}

fn candidates() -> Vec<Candidate> {
    let mut paths = Vec::new();
    FOLDERS.iter().for_each(|folder| font_files(Path::new(folder), 4, &mut paths));
    let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    paths.retain(|path| !UNSUITED.iter().any(|word| name(path).contains(word)));
    paths.sort_by_cached_key(|path| {
        (PREFERRED.iter().position(|word| name(path).contains(word)).unwrap_or(usize::MAX), path.clone())
    });
    paths.into_iter().map(|path| Candidate { path, coverage: None, data: None }).collect()
}

fn coverage(data: &[u8]) -> Vec<RangeInclusive<u32>> {
    // A font that cannot be subset is of no use here.
    let face = FontRef::from_index(data, 0)
        .ok()
        .filter(|_| subsetter::subset(data, 0, &subsetter::GlyphRemapper::new()).is_ok());
    let codes: Vec<u32> = face.iter().flat_map(|face| face.charmap().mappings()).map(|(code, _)| code).collect();
    codes.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..=run[run.len() - 1]).collect()
}

/// The first of the system's fonts that has `c`.
pub fn system_font(c: char) -> Option<Arc<[u8]>> {
    static CANDIDATES: LazyLock<Mutex<Vec<Candidate>>> = LazyLock::new(|| Mutex::new(candidates()));
    let mut candidates = CANDIDATES.lock().unwrap_or_else(PoisonError::into_inner);
    candidates.iter_mut().find_map(|candidate| candidate.font_for(c))
}

pub fn named_font(path: &Path) -> std::io::Result<Arc<[u8]>> {
    let unusable =
        |cause: String| std::io::Error::other(format!("the font {} cannot be used: {cause}", path.display()));
    let data = std::fs::read(path).map_err(|error| unusable(error.to_string()))?;
    if coverage(&data).is_empty() {
        Err(unusable("it is not a TrueType or OpenType font with outlines".into()))
    } else {
        Ok(data.into())
    }
}
