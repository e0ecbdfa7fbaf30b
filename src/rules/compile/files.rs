//! Going through one kind of rule in all files.

use std::collections::BTreeMap;
use std::ops::Range;

use super::checker::{Checker, Found, Table};
use crate::model::problem::Source;
use crate::rules::written::{File, Name, Named, Spanned};

pub struct Files<'a> {
    pub parsed: &'a [(&'a Source, File)],
    pub found: Found,
}

impl<'a> Files<'a> {
    pub fn each(&mut self, mut check: impl FnMut(&mut Checker, &'a File)) {
        for (source, file) in self.parsed {
            check(&mut Checker { source, found: &mut self.found }, file);
        }
    }

    /// Compiles rules that have names, such as `[report.NAME]`.
    pub fn table<W, T>(
        &mut self,
        kind: &'static str,
        rules: fn(&File) -> &Named<W>,
        compile: impl Fn(&mut Checker, &Name, &W) -> Option<T>,
    ) -> Table<T> {
        let mut entries = BTreeMap::new();
        let mut defined_in = BTreeMap::new();
        self.each(|checker, file| {
            for (name, rule) in rules(file) {
                if let Some(other) = defined_in.insert(name.to_string(), checker.source.path.clone()) {
                    let hint = format!("the other is in {}", other.display());
                    checker.problem(name.span(), format!("{kind} \"{name}\" is defined twice"), hint);
                }
                entries.insert(name.to_string(), compile(checker, name, rule));
            }
        });
        Table { kind, entries }
    }

    /// Compiles rules that have an order, such as `[[route]]`. Wrong ones are left out.
    pub fn list<W, T>(
        &mut self,
        rules: fn(&File) -> &Vec<Spanned<W>>,
        compile: impl Fn(&mut Checker, Range<usize>, &W) -> Option<T>,
    ) -> Vec<T> {
        let mut compiled = Vec::new();
        self.each(|checker, file| {
            compiled.extend(rules(file).iter().filter_map(|rule| compile(checker, rule.span(), rule.get_ref())));
        });
        compiled
    }
}
