//! Forms: how pages of data are laid on paper.
//!
//! A [`Former`] takes a document's pages, has a layout place their lines on logical pages, and has a copy group put
//! those on sheets. What comes out are pages like any other, so every output shows the same. A form is trusted, and
//! carries its files with it; the data is not.

mod barcode;
mod check;
mod definition;
mod draw;
mod flow;
mod former;
mod plain;
mod sheets;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};

use super::options::{Orientation, Paper, Sides};
use crate::decode::{Kind, image, pdf};
use crate::model::condition::Condition;
use crate::model::page::{Directions, Figure, Ink, Matrix, Overlay, Point, Sheet};
pub use definition::{Definition, PAINTS};
use draw::Scene;
pub use former::Former;

pub struct Form {
    definition: Definition,
    overlays: BTreeMap<String, Arc<Overlay>>,
    /// Of each switch.
    conditions: Vec<Condition>,
    /// All that it is made of, as the archive keeps it.
    pub stored: Arc<str>,
    pub version: String,
}

impl std::fmt::Debug for Form {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Form({})", self.version)
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    definition: Definition,
    /// In Base64.
    files: BTreeMap<PathBuf, String>,
}

impl Form {
    /// `read` gives the files that it names.
    pub fn new(definition: Definition, read: &dyn Fn(&Path) -> Result<Vec<u8>, String>) -> Result<Self, String> {
        let conditions = check::check(&definition)?;
        let mut form =
            Self { definition, overlays: BTreeMap::new(), conditions, stored: "".into(), version: String::new() };
        let mut files = BTreeMap::new();
        // Those with files come first, since the others may show them.
        let mut overlays = Vec::from_iter(form.definition.overlay.clone());
        overlays.sort_by_key(|(_, overlay)| overlay.draw.iter().any(|item| item.overlay.is_some()));
        for (name, overlay) in overlays {
            let mut make = || {
                let mut sheet = Sheet::default();
                if let Some(path) = &overlay.file {
                    let bytes = read(path)?;
                    sheet
                        .inks
                        .push(form.picture(&overlay, &bytes).map_err(|cause| format!("{}: {cause}", path.display()))?);
                    files.insert(path.clone(), BASE64_STANDARD.encode(bytes));
                }
                sheet
                    .inks
                    .extend(Scene::bare(&form).draw(&overlay.draw, Matrix::NONE)?.into_iter().map(|named| named.1));
                Ok(Overlay::new(sheet))
            };
            let made = make().map_err(|cause: String| format!("overlay \"{name}\": {cause}"))?;
            form.overlays.insert(name.to_lowercase(), made);
        }
        form.stored = serde_json::json!(Stored { definition: form.definition.clone(), files }).to_string().into();
        form.version = blake3::hash(form.stored.as_bytes()).to_string();
        Ok(form)
    }

    pub fn of_stored(text: &str) -> Result<Self, String> {
        let Stored { definition, files } = serde_json::from_str(text).map_err(|error| error.to_string())?;
        Self::new(definition, &|path| {
            files.get(path).and_then(|text| BASE64_STANDARD.decode(text).ok()).ok_or("a file is missing".into())
        })
    }

    fn picture(&self, overlay: &definition::Overlay, bytes: &[u8]) -> Result<Ink, String> {
        let (Ink(matrix, figure), own) = if Kind::of(bytes) == Kind::Pdf {
            let (source, page) = (
                pdf::open(Cursor::new(bytes)).map_err(|error| error.to_string())?,
                overlay.page.map_or(1, |page| page.get()),
            );
            let size = source
                .pdf
                .pages()
                .get(usize::from(page) - 1)
                .ok_or(format!("it has no page {page}"))?
                .render_dimensions();
            (Ink(Matrix::NONE, Figure::Pdf(source, usize::from(page) - 1)), size)
        } else {
            image::read(bytes).map(|scan| (scan.ink(scan.size()), scan.size()))?
        };
        let (across, down) = (
            overlay.width.map(|width| self.length(width) / own.0),
            overlay.height.map(|height| self.length(height) / own.1),
        );
        Ok(Ink(matrix.then(Matrix::scaling(across.or(down).unwrap_or(1.0), down.or(across).unwrap_or(1.0))), figure))
    }

    /// What mixed-mode data means by a name. A library has an overlay's after O1, and a page segment's after S1.
    fn included(&self, name: &str) -> Option<&Arc<Overlay>> {
        let name = name.to_lowercase();
        [Some(&*name), name.strip_prefix("o1"), name.strip_prefix("s1")]
            .into_iter()
            .flatten()
            .find_map(|name| self.overlays.get(name))
    }

    /// In points.
    fn length(&self, length: f32) -> f32 {
        length * self.definition.unit.points()
    }

    fn point(&self, [x, y]: definition::Pair) -> Point {
        (self.length(x), self.length(y))
    }

    /// The paper, if the form says it.
    fn size(&self) -> Option<Point> {
        let Definition { size, paper, orientation, .. } = self.definition;
        let (short, long) =
            size.map(|size| self.point(size)).or(paper.or(orientation.map(|_| Paper::A4)).map(Paper::size))?;
        Some(if orientation == Some(Orientation::Landscape) {
            (short.max(long), short.min(long))
        } else {
            (short, long)
        })
    }

    pub fn paper(&self) -> Option<Paper> {
        self.definition.paper
    }

    /// What the printer has to be set to. If any group has backs, the others get blank ones.
    pub fn sides(&self) -> Option<Sides> {
        let all = || {
            self.definition.group.iter().filter_map(|group| group.sides.or(group.has_backs().then_some(Sides::Duplex)))
        };
        all().find(|&sides| sides != Sides::Simplex).or(all().next())
    }

    /// That of its first sheets.
    pub fn tray(&self) -> Option<&super::options::Tray> {
        self.definition.group.first()?.tray.as_ref()
    }
}

/// What a page of mixed-mode data asks for and does not get, as remarks.
pub fn unmet(form: Option<&Form>, Directions { layout, group, inclusions, .. }: &Directions) -> Vec<String> {
    let has = |name: &String, own: &Option<String>| own.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(name));
    let layout = layout
        .iter()
        .filter(|name| !form.is_some_and(|form| form.definition.layout.iter().any(|own| has(name, &own.name))));
    let group = group
        .iter()
        .filter(|name| !form.is_some_and(|form| form.definition.group.iter().any(|own| has(name, &own.name))));
    let included = inclusions
        .iter()
        .map(|inclusion| &inclusion.name)
        .filter(|name| form.and_then(|form| form.included(name)).is_none());
    let all = layout
        .map(|name| ("layout", name))
        .chain(group.map(|name| ("group", name)))
        .chain(included.map(|name| ("overlay", name)));
    let lack = if form.is_some() { "its form lacks that" } else { "it has no form" };
    all.map(|(kind, name)| format!("the data asks for the {kind} {name}, and {lack}")).collect()
}
