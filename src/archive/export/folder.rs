//! The files of an export.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Export, Exported, sums};
use crate::archive::render_document;
use crate::db::documents::StoredDocument;
use crate::model::error::{Context, Kind, Result, ensure};
use crate::render::Output;
use crate::store::BlockingStore;

const MARKER: &str = "export.json";
const DOCUMENTS: &str = "documents";
const PRINT_DATA: &str = "prn";
/// An ending comes from the bytes and never from a sender's name for them, so no link opens as a web page.
const ENDINGS: [(&[u8], &str); 8] = [
    (b"%PDF-", "pdf"),
    (b"II*\0", "tif"),
    (b"MM\0*", "tif"),
    (b"\xff\xd8\xff", "jpg"),
    (b"\x89PNG", "png"),
    (b"GIF8", "gif"),
    (b"PK\x03\x04", "zip"),
    (b"", PRINT_DATA),
];

/// A document's files, from the export's folder. One without pages has none, and one without text no copy.
#[derive(Default)]
pub struct Files {
    pub original: Option<String>,
    pub copy: Option<String>,
}

pub struct Folder<'a> {
    export: &'a Export<'a>,
    /// Locked for as long as the export runs.
    _marker: File,
    wanted: BTreeSet<PathBuf>,
}

/// A file that gets its name when it is whole.
pub struct Draft {
    out: BufWriter<File>,
    partial: PathBuf,
    path: PathBuf,
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl Draft {
    fn publish(mut self) -> io::Result<()> {
        self.flush()?;
        self.out.get_ref().sync_data()?;
        fs::rename(self.partial, self.path)
    }

    fn ending(&mut self) -> io::Result<&'static str> {
        self.flush()?;
        let mut head = Vec::new();
        File::open(&self.partial)?.take(8).read_to_end(&mut head)?;
        Ok(ENDINGS.iter().find(|(signature, _)| head.starts_with(signature)).map_or(PRINT_DATA, |known| known.1))
    }
}

impl<'a> Folder<'a> {
    pub fn open(export: &'a Export) -> Result<Self> {
        let (to, path) = (export.to, export.to.join(MARKER));
        let unwritable = || format!("cannot write in {}", to.display());
        fs::create_dir_all(to).with_context(unwritable)?;
        let taken = || format!("{} holds other files or another export; name an empty folder", to.display());
        ensure!(path.exists() || to.read_dir()?.next().is_none(), Conflict, "{}", taken());
        let mut marker = File::options().read(true).append(true).create(true).open(path).with_context(unwritable)?;
        marker.try_lock().with_context(|| format!("another export is writing in {}", to.display()))?;
        let ours = format!("{}\n", json!({ "choice": export.choice, "as": export.output, "options": export.options }));
        let theirs = io::read_to_string(&marker)?;
        if theirs.is_empty() && to.read_dir()?.count() == 1 {
            marker.write_all(ours.as_bytes())?;
            marker.sync_data()?;
        } else {
            ensure!(theirs == ours, Conflict, "{}", taken());
        }
        fs::create_dir_all(to.join(DOCUMENTS))?;
        let changed = sums::changed(to);
        remove_files(&to.join(DOCUMENTS), |file| changed.iter().any(|other| other == file))?;
        // An index of an earlier run would make an unfinished folder look whole.
        remove_files(to, |file| {
            file.ends_with("index.csv") || file.ends_with("index.html") || file.extension() == Some("ind".as_ref())
        })?;
        Ok(Self { export, _marker: marker, wanted: BTreeSet::new() })
    }

    pub fn draft(&self, name: &str) -> Result<Draft> {
        let (path, partial) = (self.export.to.join(name), self.export.to.join(format!("{name}.partial")));
        let file = File::create(&partial).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Draft { out: BufWriter::new(file), partial, path })
    }

    /// Writes those of a document's files that are not there yet.
    pub fn add(&mut self, store: &BlockingStore, stored: &StoredDocument, exported: &mut Exported) -> Result<Files> {
        if stored.document.pages.count() == 0 {
            return Ok(Files::default());
        }
        let Export { to, output, options, .. } = *self.export;
        // An id alone may have meant other pages in an earlier run, such as one from another archive.
        let digest = blake3::hash(format!("{} {}", stored.checksum, stored.document.pages).as_bytes()).to_hex();
        let name = |ending: &str| format!("{DOCUMENTS}/{}-{}.{ending}", stored.id, &digest[..8]);

        // Print data is asked for first, since its copy may be a PDF.
        let present = ENDINGS.iter().rev().map(|known| known.1).find(|ending| to.join(name(ending)).exists());
        let mut is_present = present.is_some();
        let ending = match present {
            Some(ending) => ending,
            None => {
                let mut draft = self.draft(&name(PRINT_DATA))?;
                render_document(store, stored, Output::Original, options, &mut draft)?;
                let ending = draft.ending()?;
                draft.path = to.join(name(ending));
                draft.publish()?;
                ending
            }
        };
        let mut copy = [PRINT_DATA, "pdf"].contains(&ending).then(|| name(output.extension()));
        if let Some(file) = copy.as_ref().filter(|file| !to.join(file).exists()) {
            let mut draft = self.draft(file)?;
            match render_document(store, stored, output, options, &mut draft) {
                Err(error) if error.is(Kind::Undecodable) => copy = None,
                rendering => {
                    let remarks = rendering?.remarks.into_iter();
                    exported.remarks.extend(remarks.map(|remark| format!("document {}: {remark}", stored.id)));
                    draft.publish()?;
                    is_present = false;
                }
            }
        }
        exported.present += usize::from(is_present);
        let original = Some(name(ending));
        self.wanted.extend(original.iter().chain(&copy).map(|file| to.join(file)));
        Ok(Files { original, copy })
    }

    /// Removes the documents that only an earlier run chose, and publishes the indexes.
    pub fn finish(self, indexes: impl IntoIterator<Item = Draft>) -> Result<()> {
        let (to, documents) = (self.export.to, self.export.to.join(DOCUMENTS));
        remove_files(&documents, |file| is_a_documents(file) && !self.wanted.contains(file))?;
        File::open(documents)?.sync_all()?;
        let mut sums = self.draft(sums::NAME)?;
        sums::write(to, self.wanted.iter(), &mut sums)?;
        [sums].into_iter().chain(indexes).try_for_each(Draft::publish)?;
        remove_files(to, |file| file.extension() == Some("partial".as_ref()))?;
        Ok(File::open(to)?.sync_all()?)
    }
}

/// Whether it is named as `Folder::add` names files, and so is not somebody's own.
fn is_a_documents(file: &Path) -> bool {
    let stem = file.file_prefix().and_then(|stem| stem.to_str()?.split_once('-'));
    stem.is_some_and(|(id, digest)| {
        id.parse::<u64>().is_ok() && digest.len() == 8 && digest.bytes().all(|byte| byte.is_ascii_hexdigit())
    })
}

fn remove_files(folder: &Path, is_unwanted: impl Fn(&Path) -> bool) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let path = entry?.path();
        if is_unwanted(&path) {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}
