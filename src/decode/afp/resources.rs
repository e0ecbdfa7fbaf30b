//! The resources that a job carries. They stay in the job until a page asks for one.

use std::collections::{BTreeMap, HashMap, btree_map};
use std::io::{Read, Seek};
use std::sync::Arc;

use crate::decode::structured_field::{BEGIN, Field, Fields, MEDIUM_MAP, Numbers, RESOURCE, name, pieces, triplet};
use crate::decode::undecodable::Undecodable;
use crate::model::error::{Result, ensure};
use crate::model::page::Resource;

pub const MOST_BYTES: usize = 128 << 20;
const MOST_KEPT: usize = 64 << 20;
pub const FORM_DEFINITION: u8 = 0xfe;

/// Where each resource of one scope begins, by name, with its type.
#[derive(Default)]
pub struct Directory(HashMap<String, Vec<(u8, u64)>>, Option<u64>);

pub struct Loaded {
    pub fields: Vec<Field>,
    /// As an excerpt carries it.
    pub whole: Resource,
}

pub struct Library<R> {
    pub fields: Fields<R>,
    /// The innermost is last.
    pub scopes: Vec<Directory>,
    /// Goes up whenever a name may come to mean something else.
    pub edition: u64,
    loaded: HashMap<u64, Arc<Loaded>>,
}

/// The names that a field which maps or includes something may mean.
fn mentions(field: &Field) -> Vec<String> {
    let data = field.data();
    let qualified =
        |triplets| pieces(triplets, 1).filter(|triplet| triplet[0] == 0x02).map(|triplet| name(triplet.from(3)));
    match field.id() {
        (0xaf, _) => [data.name(0)].into_iter().chain(qualified(data.from(27))).collect(),
        (0xab, _) => pieces(data, 2).flat_map(qualified).collect(),
        // Older maps, and a coded font's index, have names at fixed places.
        (0xb1, 0x5f | 0xdf | 0x8a) | (0x8c, 0x8a) => data.windows(8).map(name).collect(),
        _ => Vec::new(),
    }
}

impl<R: Read + Seek> Library<R> {
    pub fn new(source: R) -> Self {
        Self { fields: Fields::new(source), scopes: vec![Directory::default()], edition: 0, loaded: HashMap::new() }
    }

    /// Notes the resources of a group, or one medium map, in the innermost scope, and passes over them.
    pub fn enter(&mut self, begin: &Field) -> Result<()> {
        self.edition += 1;
        let Directory(names, form) = self.scopes.last_mut().expect("the file's scope never ends");
        let mut note = |field: &Field| {
            let kind = match field.id() {
                (BEGIN, RESOURCE) => triplet(field.data().from(10), 0x21).map_or(0, |kind| kind.number(0, 1) as u8),
                _ => MEDIUM_MAP,
            };
            *form = form.or((kind == FORM_DEFINITION).then_some(field.offset));
            for name in [field.data().name(0), field.long_name(10)] {
                let known = names.entry(name).or_default();
                known.retain(|other| other.0 != kind);
                known.push((kind, field.offset));
            }
        };
        if begin.id().1 == MEDIUM_MAP {
            note(begin);
        }
        self.fields.through(begin, |field| {
            if field.id() == (BEGIN, RESOURCE) {
                note(&field);
            }
            Ok(())
        })
    }

    pub fn end_scope(&mut self) {
        self.edition += u64::from(self.scopes.pop().is_some_and(|scope| !scope.0.is_empty()));
    }

    fn places(&self, name: &str) -> impl Iterator<Item = (u8, u64)> {
        self.scopes.iter().rev().filter_map(move |scope| scope.0.get(name)).flatten().copied()
    }

    /// `kinds` are the types that will do. Some producers state none.
    pub fn find(&mut self, name: &str, kinds: &[u8]) -> Result<Option<Arc<Loaded>>> {
        let place = self.places(name).find(|(kind, _)| kinds.contains(kind) || *kind == 0);
        place.map(|(_, offset)| self.load(offset)).transpose()
    }

    pub fn form_definition(&mut self) -> Result<Option<Arc<Loaded>>> {
        self.scopes.iter().rev().find_map(|scope| scope.1).map(|offset| self.load(offset)).transpose()
    }

    fn load(&mut self, offset: u64) -> Result<Arc<Loaded>> {
        if let Some(known) = self.loaded.get(&offset) {
            return Ok(known.clone());
        }
        let back = self.fields.offset;
        self.fields.go_to(offset)?;
        let begin = self.fields.next()?.ok_or_else(|| Undecodable(format!("byte {offset}: a resource is gone")))?;
        let (mut bytes, mut fields) = (begin.bytes.clone(), Vec::new());
        self.fields.through(&begin, |field| {
            bytes.extend(&field.bytes);
            ensure!(
                bytes.len() <= MOST_BYTES,
                Undecodable(format!("byte {offset}: a resource may have {} MB", MOST_BYTES >> 20))
            );
            fields.push(field);
            Ok(())
        })?;
        self.fields.go_to(back)?;
        if self.loaded.len() > 1024
            || self.loaded.values().map(|known| known.whole.bytes.len()).sum::<usize>() > MOST_KEPT
        {
            self.loaded.clear();
        }
        let name =
            format!("{} {:?}", begin.long_name(10), triplet(begin.data().from(10), 0x21).and_then(<[u8]>::first));
        let loaded = Arc::new(Loaded { fields, whole: Resource { name, bytes: bytes.into() } });
        self.loaded.insert(offset, loaded.clone());
        Ok(loaded)
    }

    /// The resources that `fields` name, those that these name in turn, and the form definition. No others: one may be
    /// the picture of somebody else's cheque.
    pub fn needed_by<'a>(&mut self, fields: impl Iterator<Item = &'a Field>) -> Result<Vec<Resource>> {
        let (mut names, mut found) = (fields.flat_map(mentions).collect::<Vec<_>>(), BTreeMap::new());
        let mut offsets = Vec::from_iter(self.scopes.iter().rev().find_map(|scope| scope.1));
        loop {
            for name in names.drain(..) {
                let mut kinds = vec![MEDIUM_MAP];
                let is_innermost = |(kind, _): &(u8, u64)| {
                    !kinds.contains(kind) && {
                        kinds.push(*kind);
                        true
                    }
                };
                offsets.extend(self.places(&name).filter(is_innermost).map(|place| place.1));
            }
            let Some(offset) = offsets.pop() else { return Ok(found.into_values().collect()) };
            if let btree_map::Entry::Vacant(place) = found.entry(offset) {
                let loaded = self.load(offset)?;
                names.extend(loaded.fields.iter().flat_map(mentions));
                place.insert(loaded.whole.clone());
            }
        }
    }
}
