//! Triggers, fields and indexes to the keys of a report.

use std::collections::{BTreeMap, BTreeSet};

use super::field::Field;
use super::index::{Index, Kind};
use super::trigger::Trigger;
use crate::authoring::import::Remark;
use crate::authoring::import::rule_file::{Keys, Names, RuleFile, key, list, string, table};

pub struct Report<'a> {
    triggers: &'a BTreeMap<u8, Trigger>,
    fields: &'a BTreeMap<u8, Field>,
    out: &'a mut RuleFile,
    names: Names,
    /// The names of the hidden fields that are parts of an index.
    parts: BTreeMap<u8, String>,
    split_by: Vec<String>,
    /// The triggers that a page needs to have a key.
    heading: BTreeSet<u8>,
}

fn trigger_names(ids: impl IntoIterator<Item = u8>) -> Vec<String> {
    ids.into_iter().map(|id| format!("trigger{id}")).collect()
}

impl<'a> Report<'a> {
    pub fn new(triggers: &'a BTreeMap<u8, Trigger>, fields: &'a BTreeMap<u8, Field>, out: &'a mut RuleFile) -> Self {
        let mut names = Names::default();
        let reserved = ["not", "and", "or", "pages"].map(String::from);
        for name in trigger_names(triggers.keys().copied()).iter().chain(&reserved) {
            names.claim(name);
        }
        Self { triggers, fields, out, names, parts: BTreeMap::new(), split_by: Vec::new(), heading: BTreeSet::new() }
    }

    pub fn write(mut self, indexes: &BTreeMap<u8, Index>, max_pages: Option<i64>) -> Result<(), Remark> {
        for (id, trigger) in self.triggers {
            self.out.set(&format!("trigger.trigger{id}"), table(&trigger.keys));
        }
        // Indexes choose their names before any hidden field does.
        let names: Vec<_> = indexes.values().map(|index| self.names.claim(&index.name)).collect();
        for (index, name) in indexes.values().zip(names) {
            if name != index.name {
                self.out.remark(index.line, format!("the index {:?} is the field \"{name}\"", index.name));
            }
            self.index(index, name).map_err(|cause| Remark::new(index.line, cause))?;
        }
        if !self.split_by.is_empty() {
            self.out.set("split_by", list(&self.split_by));
        }
        if !self.heading.is_empty() {
            let absent: Vec<_> = trigger_names(self.heading).iter().map(|name| format!("not {name}")).collect();
            self.out.comment("A page on which no group starts stays with the page before it.");
            self.out.set("continues", string(&absent.join(" or ")));
        }
        max_pages.into_iter().for_each(|pages| self.out.set("max_pages", pages));
        Ok(())
    }

    fn group(&self) -> impl Iterator<Item = u8> + use<'a> {
        self.triggers.iter().filter(|(_, trigger)| !trigger.floats).map(|(id, _)| *id)
    }

    fn index(&mut self, index: &Index, name: String) -> Result<(), String> {
        let field = |id| self.fields.get(id).ok_or_else(|| format!("there is no FIELD{id}"));
        let fields: Vec<&'a Field> = index.fields.iter().map(field).collect::<Result<_, _>>()?;
        let anchor = |field: &&Field| if let Field::Triggered { trigger, .. } = field { Some(*trigger) } else { None };
        let anchors: BTreeSet<u8> = fields.iter().filter_map(anchor).collect();
        let floats = anchors.iter().any(|id| self.triggers[id].floats);
        let mut keys = match fields[..] {
            [field] => self.keys(field, &name),
            _ => self.joined(index, &anchors),
        };
        let is_transaction = fields.iter().any(|field| matches!(field, Field::Transaction { .. }));
        let is_constant = anchors.is_empty() && !is_transaction;
        match index.kind {
            Kind::Group if !is_constant && index.breaks.unwrap_or(!floats && !is_transaction) => {
                // To ACIF a blank is a value. Only the first key has to be there, so that banners stay unmatched.
                if !self.split_by.is_empty() && !keys.iter().any(|(key, _)| *key == "default") {
                    keys.push(("default", string("")));
                }
                self.split_by.push(name.clone());
                self.heading.extend(self.group().chain(anchors));
            }
            Kind::Group => {}
            Kind::List => keys.push(("take", string("all"))),
            Kind::GroupRange => keys.push(("take", string("range"))),
            Kind::Page | Kind::PageRange => keys.extend([("take", string("all")), ("per_page", "true".into())]),
        }
        if index.kind == Kind::PageRange {
            self.out.remark(index.line, "PAGERANGE keeps every value of a page, not only its first and last");
        }
        self.out.set(&format!("field.{}", key(&name)), table(&keys));
        Ok(())
    }

    fn joined(&mut self, index: &Index, anchors: &BTreeSet<u8>) -> Keys {
        for &id in &index.fields {
            if !self.parts.contains_key(&id) {
                let name = self.names.claim(&format!("field{id}"));
                let mut keys = self.keys(&self.fields[&id], &name);
                // A blank part must not cost the whole value.
                if keys.iter().any(|(key, _)| *key == "from") && !keys.iter().any(|(key, _)| *key == "default") {
                    keys.push(("default", string("")));
                }
                self.hidden(&name, keys);
                self.parts.insert(id, name);
            }
        }
        let each = if index.kind == Kind::Group { "" } else { ", and only once for each page" };
        self.out.remark(index.line, format!("these fields are joined without the blanks that pad them{each}"));
        let parts: Vec<_> = index.fields.iter().map(|id| self.parts[id].clone()).collect();
        let mut keys = vec![("join", list(&parts))];
        // A constant is on every page, but the index is only where one of its other parts is.
        if index.fields.iter().any(|id| matches!(self.fields[id], Field::Constant(_))) && !anchors.is_empty() {
            let is_read = |id: &&u8| matches!(self.fields[*id], Field::Triggered { .. });
            let first = index.fields.iter().filter(is_read).take(1).map(|id| self.parts[id].clone());
            keys.push(("requires", list(&first.collect::<Vec<_>>())));
        }
        keys
    }

    fn hidden(&mut self, name: &str, mut keys: Keys) {
        keys.push(("hidden", "true".into()));
        self.out.set(&format!("field.{}", key(name)), table(&keys));
    }

    /// Writes the hidden fields that these keys name.
    fn keys(&mut self, field: &Field, name: &str) -> Keys {
        match field {
            Field::Constant(text) => vec![("constant", string(text))],
            Field::Triggered { trigger, keys } => {
                let is_needed = |id: &u8| id != trigger && !self.triggers[trigger].floats;
                let others = trigger_names(self.group().filter(is_needed));
                keys.iter().cloned().chain((!others.is_empty()).then(|| ("requires", list(&others)))).collect()
            }
            Field::Transaction { columns, .. } if columns.len() == 1 => columns[0].clone(),
            Field::Transaction { columns, by_column } => {
                let mut names = Vec::new();
                for (count, keys) in (1..).zip(columns) {
                    let name = self.names.claim(&format!("{name}_column{count}"));
                    self.hidden(&name, keys.clone());
                    names.push(name);
                }
                [("merge", list(&names))].into_iter().chain(by_column.then(|| ("in_turn", "true".into()))).collect()
            }
        }
    }
}
