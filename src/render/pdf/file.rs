//! The structure of a PDF file. Objects leave as they are made; only their offsets stay.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::{self, Write};

use flate2::{Compress, Compression, FlushCompress, Status};
use pdf_writer::{Chunk, Filter, Name, Rect, Ref};

use super::lock::{Lock, hex, random};
use crate::model::error::failure;

const CATALOG: Ref = Ref::new(1);
const ROOT: Ref = Ref::new(2);
const FONTS: Ref = Ref::new(3);
const STATES: Ref = Ref::new(4);
/// Readers open a page of a long file faster through a tree than through one list.
const PAGES_IN_A_BRANCH: usize = 256;
const MOST_WAITING: usize = 1 << 20;
/// Fewer pages are not worth a thread.
const FEWEST_SHARED: usize = 16;

/// The graphics state in which ink darkens what is below it.
pub const VEIL: &[u8] = b"Veil";

pub fn object_name(object: Ref) -> String {
    format!("X{}", object.get())
}

/// Those of a page or an overlay that shows `objects`.
pub fn resources(mut dict: pdf_writer::Dict, objects: &BTreeSet<Ref>) {
    dict.pair(Name(b"Font"), FONTS).pair(Name(b"ExtGState"), STATES);
    if !objects.is_empty() {
        let mut named = dict.insert(Name(b"XObject")).dict();
        objects.iter().for_each(|&object| _ = named.pair(Name(object_name(object).as_bytes()), object));
    }
}

fn compressor() -> Compress {
    Compress::new(Compression::new(5), true)
}

fn deflated(deflate: &mut Compress, data: &[u8]) -> io::Result<Vec<u8>> {
    let mut packed = Vec::with_capacity(data.len() + data.len() / 8 + 128);
    deflate.reset();
    match deflate.compress_vec(data, &mut packed, FlushCompress::Finish)? {
        Status::StreamEnd => Ok(packed),
        _ => Err(failure!("a PDF stream outgrew its buffer").into()),
    }
}

pub struct File<'a> {
    out: &'a mut dyn Write,
    written: u64,
    /// By object number, from 1.
    offsets: Vec<u64>,
    deflate: Compress,
    /// The contents of pages, which are compressed many at a time, on two threads.
    waiting: Vec<(Ref, Vec<u8>)>,
    branches: Vec<Ref>,
    /// The pages of the last branch.
    leaves: Vec<Ref>,
    pages: i32,
    lock: Option<Lock>,
    /// Every page lies on Spoolgate's grid, which the trailer then tells whoever reads the file back.
    pub is_own: bool,
    pub is_version_2: bool,
    pub layers: Vec<Ref>,
    pub hidden_layers: Vec<Ref>,
}

impl<'a> File<'a> {
    pub fn new(out: &'a mut dyn Write, password: Option<&str>) -> io::Result<Self> {
        let mut file = Self {
            out,
            written: 0,
            offsets: vec![0; 4],
            deflate: compressor(),
            waiting: Vec::new(),
            branches: Vec::new(),
            leaves: Vec::new(),
            pages: 0,
            lock: password.map(Lock::new).transpose()?,
            is_own: true,
            is_version_2: false,
            layers: Vec::new(),
            hidden_layers: Vec::new(),
        };
        file.write(b"%PDF-1.7\n%\x80\x80\x80\x80\n")?;
        Ok(file)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.written += bytes.len() as u64;
        self.out.write_all(bytes)
    }

    /// A string or a stream as the file must hold it. Each has to pass through here.
    pub fn sealed<'d>(&self, data: &'d [u8]) -> io::Result<Cow<'d, [u8]>> {
        self.lock.as_ref().map_or(Ok(data.into()), |lock| lock.seal(data).map(Cow::Owned))
    }

    /// A string that people read, sealed.
    pub fn text(&self, text: &str) -> io::Result<Vec<u8>> {
        let units: Vec<u8> = [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_be_bytes).collect();
        self.sealed(&units).map(Cow::into_owned)
    }

    pub fn reserve(&mut self) -> Ref {
        self.offsets.push(0);
        Ref::new(self.offsets.len() as i32)
    }

    pub fn put_raw(&mut self, id: Ref, body: &[u8]) -> io::Result<()> {
        self.offsets[id.get() as usize - 1] = self.written;
        [format!("{} 0 obj\n", id.get()).as_bytes(), body, b"\nendobj\n"].iter().try_for_each(|part| self.write(part))
    }

    pub fn put(&mut self, id: Ref, make: impl FnOnce(&mut Chunk, Ref)) -> io::Result<Ref> {
        let mut chunk = Chunk::new();
        make(&mut chunk, id);
        self.offsets[id.get() as usize - 1] = self.written;
        self.write(chunk.as_bytes()).map(|()| id)
    }

    /// Writes the one object that `make` makes.
    pub fn object(&mut self, make: impl FnOnce(&mut Chunk, Ref)) -> io::Result<Ref> {
        let id = self.reserve();
        self.put(id, make)
    }

    /// Writes a compressed stream, to whose dictionary `describe` may add.
    pub fn stream(&mut self, data: &[u8], describe: impl FnOnce(&mut pdf_writer::Stream)) -> io::Result<Ref> {
        let packed = deflated(&mut self.deflate, data)?;
        let packed = self.sealed(&packed)?;
        self.object(|chunk, id| describe(chunk.stream(id, &packed).filter(Filter::FlateDecode)))
    }

    fn write_waiting(&mut self) -> io::Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        let (ours, theirs) =
            waiting.split_at(if waiting.len() < FEWEST_SHARED { waiting.len() } else { waiting.len() / 2 });
        let all = |deflate: &mut Compress, pages: &[(Ref, Vec<u8>)]| {
            pages.iter().map(|page| deflated(deflate, &page.1)).collect::<Vec<_>>()
        };
        let packed = std::thread::scope(|scope| {
            let helper = (!theirs.is_empty()).then(|| scope.spawn(|| all(&mut compressor(), theirs)));
            let mut packed = all(&mut self.deflate, ours);
            packed.extend(
                helper
                    .into_iter()
                    .flat_map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
            );
            packed
        });
        for ((id, _), packed) in waiting.iter().zip(packed) {
            let packed = packed?;
            let packed = self.sealed(&packed)?;
            self.put(*id, |chunk, id| _ = chunk.stream(id, &packed).filter(Filter::FlateDecode))?;
        }
        Ok(())
    }

    pub fn has_pages(&self) -> bool {
        self.pages > 0
    }

    /// The parent of the next page.
    pub fn branch(&mut self) -> Ref {
        if self.branches.len() * PAGES_IN_A_BRANCH == self.pages as usize {
            let branch = self.reserve();
            self.branches.push(branch);
        }
        self.branches[self.branches.len() - 1]
    }

    pub fn page(&mut self, (width, height): (f32, f32), content: &[u8], objects: &BTreeSet<Ref>) -> io::Result<Ref> {
        let (branch, contents) = (self.branch(), self.reserve());
        self.waiting.push((contents, content.into()));
        if self.waiting.iter().map(|page| page.1.len() + 1024).sum::<usize>() > MOST_WAITING {
            self.write_waiting()?;
        }
        let page = self.object(|chunk, id| {
            let mut page = chunk.page(id);
            page.parent(branch).media_box(Rect::new(0.0, 0.0, width, height)).contents(contents);
            resources(page.insert(Name(b"Resources")).dict(), objects);
        })?;
        self.add_page(page)
    }

    pub fn add_page(&mut self, page: Ref) -> io::Result<Ref> {
        self.leaves.push(page);
        self.pages += 1;
        if self.leaves.len() == PAGES_IN_A_BRANCH {
            self.end_branch()?;
        }
        Ok(page)
    }

    fn end_branch(&mut self) -> io::Result<()> {
        let leaves = std::mem::take(&mut self.leaves);
        if let (Some(&branch), false) = (self.branches.last(), leaves.is_empty()) {
            self.put(branch, |chunk, id| _ = chunk.pages(id).parent(ROOT).count(leaves.len() as i32).kids(leaves))?;
        }
        Ok(())
    }

    pub fn finish(&mut self, fonts: &[(String, Ref)], outline: Option<Ref>) -> io::Result<()> {
        self.write_waiting()?;
        self.end_branch()?;
        let (branches, pages) = (std::mem::take(&mut self.branches), self.pages);
        self.put(ROOT, |chunk, id| _ = chunk.pages(id).count(pages).kids(branches))?;
        self.put(FONTS, |chunk, id| {
            let fonts = fonts.iter().map(|(name, font)| (Name(name.as_bytes()), *font));
            chunk.indirect(id).dict().pairs(fonts);
        })?;
        self.put_raw(STATES, &[b"<</", VEIL, b"<</BM/Multiply>>>>"].concat())?;
        self.put_raw(CATALOG, self.catalog(outline).as_bytes())?;
        let mut trailer = if self.is_own { "/Root 1 0 R" } else { "/Root 1 0 R " }.to_owned();
        if let Some(lock) = self.lock.take() {
            let (id, name) = (self.reserve(), hex(&random::<16>()?));
            self.put_raw(id, lock.dictionary.as_bytes())?;
            trailer += &format!("/Encrypt {} 0 R/ID[{name}{name}]", id.get());
        }

        let size = self.offsets.len() + 1;
        write!(self.out, "xref\n0 {size}\n0000000000 65535 f \n")?;
        for offset in &self.offsets {
            writeln!(self.out, "{offset:010} 00000 n ")?;
        }
        write!(self.out, "trailer\n<</Size {size}{trailer}>>\nstartxref\n{}\n%%EOF\n", self.written)
    }

    fn catalog(&self, outline: Option<Ref>) -> String {
        let list = |ids: &[Ref]| ids.iter().map(|id| format!("{} 0 R\n", id.get())).collect::<String>();
        let (layers, hidden) = (list(&self.layers), list(&self.hidden_layers));
        let keys = [
            self.is_version_2.then(|| "/Version/2.0".to_owned()),
            self.lock.as_ref().map(|_| "/Extensions<</ADBE<</BaseVersion/1.7/ExtensionLevel 8>>>>".to_owned()),
            outline.map(|id| format!("/Outlines {} 0 R/PageMode/UseOutlines", id.get())),
            (!layers.is_empty()).then(|| format!("/OCProperties<</OCGs[{layers}]/D<</OFF[{hidden}]>>>>")),
        ];
        format!("<</Type/Catalog/Pages {} 0 R{}>>", ROOT.get(), keys.into_iter().flatten().collect::<String>())
    }
}
