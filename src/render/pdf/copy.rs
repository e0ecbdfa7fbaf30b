//! Copying one page of another PDF, and the objects that draw it.
//!
//! Nothing is taken out of a copy. The file gets only the resources that the page names and the keys that are known to
//! draw something. So whatever else a producer links to a page, it stays behind.

use std::collections::HashMap;
use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use hayro_interpret::hayro_syntax::object::{self, Array, Dict, MaybeRef, Name, ObjRef, Object, Rect, Stream};
use hayro_interpret::hayro_syntax::page::{Page, Rotation};
use hayro_interpret::hayro_syntax::{Pdf, PdfVersion};
use pdf_writer::Ref;

use super::file::File;
use super::keys::{self, is_in};
use super::lock::hex;
use crate::decode::pdf::{Used, catalog, guarded, in_page, used_by_object, used_by_page};
use crate::model::page::SourcePdf;

const MAX_DEPTH: usize = 64;

/// For each source, the new number of each of its objects that the file has.
#[derive(Default)]
pub struct Copied(HashMap<u64, HashMap<ObjRef, Ref>>);

impl Copied {
    pub fn page(&mut self, source: &SourcePdf, index: usize, file: &mut File) -> io::Result<Ref> {
        file.is_own &= source.is_own;
        let id = self.copy(source, index, file, false)?;
        file.add_page(id)
    }

    /// Copies a page as a form that others can show, whose origin is the top left and whose y runs down.
    pub fn form(&mut self, source: &SourcePdf, index: usize, file: &mut File) -> io::Result<Ref> {
        self.copy(source, index, file, true)
    }

    fn copy(&mut self, source: &SourcePdf, index: usize, file: &mut File, as_form: bool) -> io::Result<Ref> {
        file.is_version_2 |= source.pdf.version() == PdfVersion::Pdf20;
        let (copied, (wanted, done, body)) = (self.0.entry(source.id).or_default(), Default::default());
        let mut copier = Copier { source: &source.pdf, file, copied, wanted, done, body, depth: 0 };
        let copy = || {
            let page = source.pdf.pages().get(index).ok_or("is missing")?;
            let id = if as_form { copier.form(page) } else { copier.page(page) }?;
            copier.copy_wanted().map(|()| id)
        };
        let id = guarded(copy).map_err(|cause| in_page(index as u64 + 1, &cause))?;
        copier.done.iter().try_for_each(|(id, body)| file.put_raw(*id, body)).map(|()| id)
    }
}

fn corners(Rect { x0, y0, x1, y1 }: Rect) -> String {
    format!("[{x0} {y0} {x1} {y1}]")
}

struct Copier<'a, 'f, 'out> {
    source: &'a Pdf,
    file: &'f mut File<'out>,
    copied: &'f mut HashMap<ObjRef, Ref>,
    /// Objects that have a number, and are not yet copied.
    wanted: Vec<(ObjRef, Ref)>,
    done: Vec<(Ref, Vec<u8>)>,
    /// The object that is being written, and how deep within it.
    body: Vec<u8>,
    depth: usize,
}

impl<'a> Copier<'a, '_, '_> {
    fn page(&mut self, page: &Page<'a>) -> Result<Ref, String> {
        let mut annotations = String::new();
        for annotation in page.raw().get::<Array>("Annots").unwrap_or_default().iter::<Object>() {
            if let Some(id) = annotation.into_dict().map_or(Ok(None), |annotation| self.annotation(&annotation))? {
                annotations += &format!("{} 0 R ", id.get());
            }
        }
        let (media, crop) = (corners(page.media_box()), corners(page.crop_box()));
        let rotate = match page.rotation() {
            Rotation::None => 0,
            Rotation::Horizontal => 90,
            Rotation::Flipped => 180,
            Rotation::FlippedHorizontal => 270,
        };
        let parent = self.file.branch().get();
        self.write(format!("<</Type/Page/Parent {parent} 0 R/MediaBox{media}/CropBox{crop}/Rotate {rotate}"));
        if !annotations.is_empty() {
            self.write(format!("/Annots[{annotations}]"));
        }
        keys::OF_A_PAGE.iter().try_for_each(|key| self.entry(page.raw(), key.as_bytes()))?;
        self.resources(&used_by_page(page)?.0)?;
        Ok(self.end_dictionary())
    }

    fn form(&mut self, page: &Page<'a>) -> Result<Ref, String> {
        let ((used, content), [a, b, c, d, e, f]) = (used_by_page(page)?, page.initial_transform(true).as_coeffs());
        self.write(format!("<</Subtype/Form/BBox{}/Matrix[{a} {b} {c} {d} {e} {f}]", corners(page.crop_box())));
        self.entry(page.raw(), b"Group")?;
        self.resources(&used)?;
        let mut packed = ZlibEncoder::new(Vec::new(), Compression::new(3));
        let packed = packed.write_all(&content).and_then(|()| packed.finish()).map_err(|error| error.to_string())?;
        self.write("/Filter/FlateDecode");
        self.stream(&packed)?;
        let id = self.file.reserve();
        self.done.push((id, std::mem::take(&mut self.body)));
        Ok(id)
    }

    /// Ends a dictionary with its stream.
    fn stream(&mut self, data: &[u8]) -> Result<(), String> {
        let data = self.file.sealed(data).map_err(|error| error.to_string())?;
        self.write(format!("/Length {}>>\nstream\n", data.len()));
        self.write(data);
        self.write("\nendstream");
        Ok(())
    }

    fn copy_wanted(&mut self) -> Result<(), String> {
        while let Some((old, id)) = self.wanted.pop() {
            let object = self.source.xref().get::<Object>(old.into()).unwrap_or(Object::Null(object::Null));
            if matches!(&object, Object::Dict(dict) if dict.get::<Name>("Type").as_deref() == Some(b"OCG")) {
                self.file.layers.push(id);
                self.file.hidden_layers.extend(is_hidden(self.source, old).then_some(id));
            }
            self.object(&object)?;
            self.done.push((id, std::mem::take(&mut self.body)));
        }
        Ok(())
    }

    /// Keeps a link to the web, and of any other annotation only what it shows: a field's value lives in the form.
    fn annotation(&mut self, annotation: &Dict<'a>) -> Result<Option<Ref>, String> {
        let is_link = annotation.get::<Name>("Subtype").as_deref() == Some(b"Link");
        let address = annotation.get::<Dict>("A").and_then(|action| action.get::<object::String>("URI"));
        match (is_link, address, appearance(annotation)) {
            (true, Some(address), _) => {
                self.write("<</Type/Annot/Subtype/Link/A<</S/URI/URI");
                self.object(&Object::String(address))?;
            }
            (false, _, Some(form)) => {
                self.write("<</Type/Annot/Subtype/Stamp/AP<</N ");
                self.value(MaybeRef::Ref(form))?;
            }
            _ => return Ok(None),
        }
        self.write(">>");
        keys::OF_AN_ANNOTATION.iter().try_for_each(|key| self.entry(annotation, key.as_bytes()))?;
        Ok(Some(self.end_dictionary()))
    }

    fn end_dictionary(&mut self) -> Ref {
        self.write(">>");
        let id = self.file.reserve();
        self.done.push((id, std::mem::take(&mut self.body)));
        id
    }

    fn resources(&mut self, used: &Used<'a>) -> Result<(), String> {
        self.write("/Resources<<");
        for names in used.names().chunk_by(|a, b| a.0 == b.0) {
            self.write(format!("/{}<<", names[0].0));
            names.iter().try_for_each(|(kind, name)| self.entry(used.of_kind(kind), name))?;
            self.write(">>");
        }
        self.write(">>");
        Ok(())
    }

    fn entry(&mut self, dict: &Dict<'a>, key: &[u8]) -> Result<(), String> {
        let Some(value) = dict.get_raw::<Object>(key) else { return Ok(()) };
        self.name(key);
        self.write(" ");
        self.value(value)?;
        self.write("\n");
        Ok(())
    }

    fn value(&mut self, value: MaybeRef<Object<'a>>) -> Result<(), String> {
        match value {
            MaybeRef::NotRef(object) => return self.object(&object),
            MaybeRef::Ref(old) => {
                let id = *self.copied.entry(old).or_insert_with(|| {
                    let id = self.file.reserve();
                    self.wanted.push((old, id));
                    id
                });
                self.write(format!("{} 0 R", id.get()));
            }
        }
        Ok(())
    }

    fn object(&mut self, object: &Object<'a>) -> Result<(), String> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!("has objects that nest more than {MAX_DEPTH} deep"));
        }
        match object {
            Object::Null(_) => self.write("null"),
            Object::Boolean(truth) => self.write(truth.to_string()),
            Object::Number(number) => self.write(number.as_f64().to_string()),
            Object::Name(name) => self.name(name),
            Object::String(bytes) => self.write(hex(&self.file.sealed(bytes).map_err(|error| error.to_string())?)),
            Object::Array(items) => {
                self.write("[");
                items.raw_iter().try_for_each(|item| self.value(item).map(|()| self.write(" ")))?;
                self.write("]");
            }
            Object::Dict(dict) => self.dictionary(dict, None)?,
            Object::Stream(stream) => self.dictionary(stream.dict(), Some(stream))?,
        }
        self.depth -= 1;
        Ok(())
    }

    fn dictionary(&mut self, dict: &Dict<'a>, stream: Option<&Stream<'a>>) -> Result<(), String> {
        self.write("<<");
        for (key, _) in dict.entries() {
            match dict.get::<Object>(&key) {
                _ if is_in(&keys::STALE, &key) => {}
                Some(Object::Dict(_)) if &*key == b"Resources" => self.resources(&used_by_object(dict, stream)?)?,
                Some(Object::Dict(named)) if is_in(&keys::NAMING, &key) => {
                    self.name(&key);
                    self.write("<<");
                    named.entries().try_for_each(|(name, _)| self.entry(&named, &name))?;
                    self.write(">>");
                }
                Some(Object::Boolean(_) | Object::Number(_) | Object::Name(_)) => self.entry(dict, &key)?,
                _ if is_in(keys::DRAWING, &key) => self.entry(dict, &key)?,
                _ => {}
            }
        }
        match stream.map(Stream::raw_data) {
            Some(data) => self.stream(&data)?,
            None => self.write(">>"),
        }
        Ok(())
    }

    fn name(&mut self, name: &[u8]) {
        self.write("/");
        for &byte in name {
            if byte.is_ascii_graphic() && !b"#%()/<>[]{}".contains(&byte) {
                self.body.push(byte);
            } else {
                self.write(format!("#{byte:02x}"));
            }
        }
    }

    fn write(&mut self, bytes: impl AsRef<[u8]>) {
        self.body.extend_from_slice(bytes.as_ref());
    }
}

/// The form that an annotation shows in its present state.
fn appearance(annotation: &Dict) -> Option<ObjRef> {
    let appearances = annotation.get::<Dict>("AP")?;
    match appearances.get::<Object>("N")? {
        Object::Dict(states) => states.get_ref(annotation.get::<Name>("AS")?),
        _ => appearances.get_ref("N"),
    }
}

/// Whether a layer is off when the source is opened.
fn is_hidden(source: &Pdf, layer: ObjRef) -> bool {
    let usual = catalog(source).get::<Dict>("OCProperties").and_then(|all| all.get::<Dict>("D")).unwrap_or_default();
    let is_listed =
        |key| usual.get::<Array>(key).is_some_and(|list| list.raw_iter().any(|item| item.as_obj_ref() == Some(layer)));
    is_listed("OFF") || usual.get::<Name>("BaseState").as_deref() == Some(b"OFF") && !is_listed("ON")
}
