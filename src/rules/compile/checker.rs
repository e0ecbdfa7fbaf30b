//! What the checks of all kinds of rule share: reporting a problem, looking up a name, compiling a condition.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::model::attributes::{JobScope, is_settable};
use crate::model::condition::{Condition, Scope};
use crate::model::problem::{Problem, Source, suggest};
use crate::model::script::Script;
use crate::rules::need::Need;
use crate::rules::when::When;
use crate::rules::written::{Name, Spanned};

/// Rules of one kind by name. A wrong rule is `None`, so that each use of it is not reported too.
pub struct Table<T> {
    pub kind: &'static str,
    pub entries: BTreeMap<String, Option<T>>,
}

impl<T> Table<T> {
    /// Those that are not wrong.
    pub fn sound(&self) -> impl Iterator<Item = &T> {
        self.entries.values().flatten()
    }

    pub fn into_sound(self) -> BTreeMap<String, T> {
        self.entries.into_iter().filter_map(|(name, rule)| Some((name, rule?))).collect()
    }
}

/// What the checks have gathered so far, from all files.
#[derive(Default)]
pub struct Found {
    pub problems: Vec<Problem>,
    pub needs: BTreeMap<Need, Problem>,
    /// Of the tables and pictures that the rules name.
    pub contents: blake3::Hasher,
}

/// Checks the rules of one file.
pub struct Checker<'a> {
    pub source: &'a Source,
    pub found: &'a mut Found,
}

impl Checker<'_> {
    pub fn problem(&mut self, span: Range<usize>, message: impl Into<String>, hint: impl Into<Option<String>>) {
        self.found.problems.push(self.source.problem(span, message).hint(hint));
    }

    /// Reports a problem, and gives up on the rule.
    pub fn wrong<T>(
        &mut self,
        span: Range<usize>,
        message: impl Into<String>,
        hint: impl Into<Option<String>>,
    ) -> Option<T> {
        self.problem(span, message, hint);
        None
    }

    /// Reports an error as a problem at `span`.
    pub fn accept<T>(&mut self, result: Result<T, impl ToString>, span: Range<usize>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(cause) => self.wrong(span, cause.to_string(), None),
        }
    }

    pub fn needs(&mut self, need: Need, span: Range<usize>) {
        let (message, hint) = need.lack();
        self.found.needs.entry(need).or_insert_with(|| self.source.problem(span, message).hint(hint.to_owned()));
    }

    /// The path of a table, which counts as a part of the rules: it says who gets what.
    pub fn table_file(&mut self, path: &Path) -> PathBuf {
        let path = self.source.resolve(path);
        // Whoever reads the table reports a file that cannot be read.
        self.found.contents.update(&std::fs::read(&path).unwrap_or_default());
        path
    }

    pub fn find<'t, T>(&mut self, table: &'t Table<T>, name: &Name) -> Option<&'t T> {
        let Some(entry) = table.entries.get(name.get_ref()) else {
            let hint = suggest(name.get_ref(), table.entries.keys())
                .unwrap_or_else(|| format!("add a [{}.{name}] section", table.kind));
            return self.wrong(name.span(), format!("unknown {} \"{name}\"", table.kind), hint);
        };
        entry.as_ref()
    }

    /// Reports every name that is wrong, not only the first.
    pub fn find_all<'t, T>(&mut self, table: &'t Table<T>, names: &[Name]) -> Option<Vec<&'t T>> {
        let found: Vec<_> = names.iter().map(|name| self.find(table, name)).collect();
        found.into_iter().collect()
    }

    /// `Some(None)` if no name is given, and `None` if it is wrong.
    pub fn optional<T: Clone>(&mut self, table: &Table<T>, name: &Option<Name>) -> Option<Option<T>> {
        match name {
            Some(name) => Some(Some(self.find(table, name)?.clone())),
            None => Some(None),
        }
    }

    /// One that is left out always holds.
    pub fn condition(&mut self, when: &Option<Spanned<String>>, scope: &dyn Scope) -> Option<Condition> {
        let Some(when) = when else { return Some(Condition::always()) };
        let mistake = match Condition::compile(when.get_ref(), scope) {
            Ok(condition) => return Some(condition),
            Err(mistake) => mistake,
        };
        let span = match self.source.text[when.span()].find(when.get_ref()) {
            Some(offset) => {
                let start = when.span().start + offset;
                start + mistake.span.start..start + mistake.span.end
            }
            // With escapes in it, the text is not in the file letter for letter.
            None => when.span(),
        };
        self.found.problems.push(mistake.problem.at(self.source.path.display(), &self.source.text, span));
        None
    }

    /// `Some(None)` if none is given, and `None` if it is wrong.
    pub fn optional_condition(
        &mut self,
        when: &Option<Spanned<String>>,
        scope: &dyn Scope,
    ) -> Option<Option<Condition>> {
        if when.is_none() {
            return Some(None);
        }
        Some(Some(self.condition(when, scope)?))
    }

    pub fn when(&mut self, rule: Range<usize>, when: &Option<Spanned<String>>, scope: &dyn Scope) -> Option<When> {
        Some(When { condition: self.condition(when, scope)?, place: self.source.place(rule.start) })
    }

    /// The name of a job attribute, in lower case.
    pub fn attribute(&mut self, name: &str, span: Range<usize>) -> Option<String> {
        let lower = name.to_lowercase();
        if JobScope.type_of(&lower).is_none() {
            return self.wrong(span, format!("unknown attribute \"{name}\""), suggest(name, JobScope.names()));
        }
        Some(lower)
    }

    pub fn settable_attribute(&mut self, name: &Name) -> Option<String> {
        let lower = self.attribute(name.get_ref(), name.span())?;
        if !is_settable(&lower) {
            return self.wrong(name.span(), format!("\"{name}\" is what Spoolgate saw, and cannot be set"), None);
        }
        Some(lower)
    }

    pub fn script(
        &mut self,
        script: &Option<Script>,
        function: &str,
        parameter: &str,
        span: Range<usize>,
    ) -> Option<()> {
        match script {
            Some(script) if !script.defines(function, 1) => {
                self.wrong(span, format!("this rule's script does not define fn {function}({parameter})"), None)
            }
            _ => Some(()),
        }
    }
}
