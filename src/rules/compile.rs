//! Written rules to rules that cannot be wrong. Every problem is collected, not only the first.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;

use super::compile_distribution::Around;
use super::compile_recipient::{Known, People};
use super::decide::{Mapping, ROUTING_FUNCTION, When};
use super::distribution::Distribution;
use super::recipient::Recipient;
use super::written::{self, File, Name, Named};
use super::{Destination, Interceptor, Need, Report, Route, RuleTest, Rules, Selector};
use crate::decode::exit;
use crate::model::attributes::{Attributes, JobScope, is_settable};
use crate::model::condition::{Condition, Scope};
use crate::model::problem::{Problem, Problems, Source, suggest};
use crate::model::script::Script;

/// Rules of one kind by name. A wrong rule is `None`, so that each use of it is not reported too.
pub(super) struct Table<T> {
    pub kind: &'static str,
    pub entries: BTreeMap<String, Option<T>>,
}

/// Checks the rules of one file.
pub(super) struct Checker<'a> {
    pub source: &'a Source,
    pub found: &'a mut Found,
}

#[derive(Default)]
pub(super) struct Found {
    pub problems: Vec<Problem>,
    pub needs: BTreeMap<Need, Problem>,
    /// Of the tables and pictures that the rules name.
    pub contents: blake3::Hasher,
}

impl Checker<'_> {
    /// The path of a table, which counts as a part of the rules: it says who gets what.
    pub fn table_file(&mut self, path: &Path) -> PathBuf {
        let path = self.source.resolve(path);
        // Whoever reads the table reports a file that cannot be read.
        self.found.contents.update(&std::fs::read(&path).unwrap_or_default());
        path
    }
}

pub(super) struct Compiler<'a> {
    pub files: &'a [(&'a Source, File)],
    pub found: Found,
}

pub fn compile(sources: &[Source]) -> Result<Rules, Problems> {
    let mut found = Found::default();
    let parsed =
        |source| Some((source, Source::parse_toml(source).map_err(|problem| found.problems.push(problem)).ok()?));
    let files: Vec<_> = sources.iter().filter_map(parsed).collect();
    if !found.problems.is_empty() {
        return Err(Problems(found.problems));
    }
    let mut compiler = Compiler { files: &files, found };
    let rules = compiler.rules();
    let Found { problems, needs, mut contents } = compiler.found;
    let texts: Vec<_> = sources.iter().map(|source| (source.path.file_name(), &source.text)).collect();
    let fingerprint = contents.update(format!("{texts:?}").as_bytes()).finalize().to_hex()[..12].to_owned();
    if problems.is_empty() { Ok(Rules { fingerprint, needs, ..rules }) } else { Err(Problems(problems)) }
}

impl Compiler<'_> {
    fn rules(&mut self) -> Rules {
        let formats = self.table(
            "format",
            |file| &file.format,
            |checker, name, format| {
                checker.script(&format.script, exit::FUNCTION, "text", name.span()).map(|()| format.clone())
            },
        );
        let forms = self.table("form", |file| &file.form, |checker, name, form| checker.form(name, form));
        let transforms =
            self.table("transform", |file| &file.transform, |checker, name, rule| checker.transform(name, rule));
        let options = self.table(
            "options",
            |file| &file.options,
            |checker, name, options| checker.options(name, options, &forms, &transforms),
        );
        let mut destinations = self.table(
            "destination",
            |file| &file.destination,
            |checker, name, rule| checker.destination(name.get_ref(), rule, &options),
        );
        for (source, file) in self.files {
            Checker { source, found: &mut self.found }.failovers(&file.destination, &mut destinations);
        }
        let mut reports = self.table(
            "report",
            |file| &file.report,
            |checker, name, rule| checker.report(name.get_ref(), rule, &formats, &forms),
        );

        let bindings =
            self.table("bundle", |file| &file.bundle, |checker, name, rule| checker.binding(name, rule, &reports));
        let schedules =
            self.table("schedule", |file| &file.schedule, |checker, name, rule| checker.schedule(name, rule, &reports));
        let known = Known { destinations: &destinations, options: &options, bindings: &bindings };
        let people = self.people(&known);
        let roster = people.roster();
        let around =
            Around { known: &known, people: &people, roster: &roster, reports: &reports, schedules: &schedules };
        let distributions =
            self.list(|file| &file.distribution, |checker, span, rule| checker.distribution(span, rule, &around));
        for (rank, (report, distribution)) in (0..).zip(distributions) {
            if let Some(Some(report)) = reports.entries.get_mut(&report) {
                report.distributions.push(Distribution { rank, ..distribution });
            }
        }
        for report in reports.entries.values_mut().flatten() {
            let waiting =
                schedules.entries.values().flatten().filter(|schedule| schedule.wait_for.contains(&report.name));
            report.awaited_by = waiting.map(|schedule| schedule.name.clone()).collect();
        }
        let reports = Table {
            kind: "report",
            entries: reports.entries.into_iter().map(|(name, report)| (name, report.map(Arc::new))).collect(),
        };

        let routes = self.list(
            |file| &file.route,
            |checker, span, rule| {
                let (when, to) =
                    (checker.when(span, &rule.when, &JobScope), checker.routed(&rule.to, &people, &destinations));
                Some(Route {
                    format: checker.optional(&formats, &rule.format)?.unwrap_or_default(),
                    when: when?,
                    to: to?,
                })
            },
        );
        let interceptors = self.list(
            |file| &file.interceptor,
            |checker, span, rule| {
                let (when, report) = (checker.when(span, &rule.when, &JobScope), checker.find(&reports, &rule.report));
                Some(Interceptor { when: when?, report: report?.clone(), consume: rule.consume })
            },
        );
        let mappings = self.list(|file| &file.attributes, |checker, span, rule| checker.mapping(span, rule));
        let tests = self.list(|file| &file.test, |checker, span, rule| checker.test(span, rule, &reports));
        let selectors =
            self.table("selector", |file| &file.selector, |checker, name, rule| checker.selector(name, rule, &reports));
        let folders =
            self.table("folder", |file| &file.folder, |checker, name, rule| checker.folder(name, rule, &reports));
        let roles =
            self.table("role", |file| &file.role, |checker, name, rule| checker.role(name, rule, &reports, &roster));
        for (source, file) in self.files {
            let mut checker = Checker { source, found: &mut self.found };
            let accepted =
                file.destination.iter().flat_map(|(name, rule)| rule.accepts.iter().map(move |kind| (name, kind)));
            let taken = file
                .transform
                .keys()
                .filter_map(|name| Some((name, transforms.entries.get(name.get_ref())?.as_ref()?)));
            for (name, kind) in
                accepted.chain(taken.flat_map(|(name, rule)| rule.from.iter().map(move |kind| (name, kind))))
            {
                checker.kind(kind, name, transforms.entries.values().flatten());
            }
            for (name, options) in &file.options {
                checker.mail(name, options, reports.entries.values().flatten().map(Arc::as_ref));
            }
        }
        Rules {
            fingerprint: String::new(),
            tests,
            folders: folders.sound(),
            roster,
            roles: roles.sound(),
            forms: forms.sound(),
            transforms: transforms.sound(),
            options: options.sound(),
            schedules: schedules.sound(),
            mappings,
            selectors: selectors.sound(),
            routes,
            interceptors,
            reports: reports.sound(),
            destinations: destinations.sound(),
            needs: BTreeMap::new(),
        }
    }

    pub fn table<W, T>(
        &mut self,
        kind: &'static str,
        rules: fn(&File) -> &Named<W>,
        make: impl Fn(&mut Checker, &Name, &W) -> Option<T>,
    ) -> Table<T> {
        let (mut entries, mut homes) = (BTreeMap::new(), BTreeMap::new());
        for (source, file) in self.files {
            let mut checker = Checker { source, found: &mut self.found };
            for (name, rule) in rules(file) {
                if let Some(first) = homes.insert(name.get_ref(), &source.path) {
                    let hint = format!("the other is in {}", first.display());
                    checker.wrong::<()>(name.span(), format!("{kind} \"{name}\" is defined twice"), hint);
                }
                entries.insert(name.to_string(), make(&mut checker, name, rule));
            }
        }
        Table { kind, entries }
    }

    fn list<W, T>(
        &mut self,
        rules: fn(&File) -> &Vec<Spanned<W>>,
        make: impl Fn(&mut Checker, Range<usize>, &W) -> Option<T>,
    ) -> Vec<T> {
        let written = self.files.iter().flat_map(|(source, file)| rules(file).iter().map(move |rule| (*source, rule)));
        written
            .filter_map(|(source, rule)| {
                make(&mut Checker { source, found: &mut self.found }, rule.span(), rule.get_ref())
            })
            .collect()
    }
}

impl<T> Table<T> {
    fn sound(self) -> BTreeMap<String, T> {
        self.entries.into_iter().filter_map(|(name, rule)| Some((name, rule?))).collect()
    }
}

impl Checker<'_> {
    pub fn wrong<T>(
        &mut self,
        span: Range<usize>,
        message: impl Into<String>,
        hint: impl Into<Option<String>>,
    ) -> Option<T> {
        self.found.problems.push(self.source.problem(span, message).hint(hint));
        None
    }

    fn folder(&mut self, name: &Name, rule: &written::Folder, reports: &Table<Arc<Report>>) -> Option<Vec<String>> {
        if rule.reports.is_empty() {
            return self.wrong(
                name.span(),
                format!("folder \"{name}\" has no reports"),
                "name at least one".to_owned(),
            );
        }
        let found: Vec<_> = rule.reports.iter().map(|report| self.find(reports, report)).collect();
        found.into_iter().map(|report| Some(report?.name.clone())).collect()
    }

    pub fn find<'t, T>(&mut self, table: &'t Table<T>, name: &Name) -> Option<&'t T> {
        let Some(entry) = table.entries.get(name.get_ref()) else {
            let hint = suggest(name.get_ref(), table.entries.keys())
                .unwrap_or_else(|| format!("add a [{}.{name}] section", table.kind));
            return self.wrong(name.span(), format!("unknown {} \"{name}\"", table.kind), hint);
        };
        entry.as_ref()
    }

    /// `Some(None)` if no name is given, and `None` if it is wrong.
    pub fn optional<T: Clone>(&mut self, table: &Table<T>, name: &Option<Name>) -> Option<Option<T>> {
        name.as_ref().map_or(Some(None), |name| self.find(table, name).cloned().map(Some))
    }

    pub fn condition(&mut self, when: &Option<Spanned<String>>, scope: &dyn Scope) -> Option<Condition> {
        let Some(when) = when else { return Some(Condition::always()) };
        let compiled = Condition::compile(when.get_ref(), scope).map_err(|mistake| {
            // With escapes in it, the text is not in the file letter for letter.
            let start = self.source.text[when.span()].find(when.get_ref()).map(|at| when.span().start + at);
            let span = start.map_or(when.span(), |start| start + mistake.span.start..start + mistake.span.end);
            self.found.problems.push(mistake.problem.at(self.source.path.display(), &self.source.text, span));
        });
        compiled.ok()
    }

    pub fn attribute(&mut self, name: &str, span: Range<usize>, to_set: bool) -> Option<String> {
        let lower = name.to_lowercase();
        match JobScope.type_of(&lower) {
            None => self.wrong(span, format!("unknown attribute \"{name}\""), suggest(name, JobScope.names())),
            Some(_) if to_set && !is_settable(&lower) => {
                self.wrong(span, format!("\"{name}\" is what Spoolgate saw, and cannot be set"), None)
            }
            Some(_) => Some(lower),
        }
    }

    fn mapping(&mut self, span: Range<usize>, rule: &written::Mapping) -> Option<Mapping> {
        self.script(&rule.script, ROUTING_FUNCTION, "lines", span.clone())?;
        let from = rule
            .from
            .iter()
            .map(|(name, pattern)| Some((self.attribute(name.get_ref(), name.span(), false)?, pattern.clone())));
        let from: Option<_> = from.collect();
        let mut set = Vec::new();
        for (name, value) in &rule.set {
            let parts = value.get_ref().split(['{', '}']).enumerate();
            let parts = parts.map(|(index, part)| {
                if index % 2 == 0 { Some(part.to_owned()) } else { self.attribute(part, value.span(), false) }
            });
            let parts = parts.collect::<Option<_>>()?;
            set.push((self.attribute(name.get_ref(), name.span(), true)?, parts));
        }
        Some(Mapping { when: self.when(span, &rule.when, &JobScope)?, from: from?, set, script: rule.script.clone() })
    }

    fn selector(&mut self, name: &Name, rule: &written::Selector, reports: &Table<Arc<Report>>) -> Option<Selector> {
        Some(Selector {
            name: name.to_string(),
            when: self.condition(&rule.when, &JobScope)?,
            report: self.find(reports, &rule.report)?.clone(),
            every: rule.every,
            keep_source: rule.source == written::Disposal::Keep,
            line_limit: rule.line_limit.map(Into::into),
            combine: rule
                .combine
                .iter()
                .map(|name| self.attribute(name.get_ref(), name.span(), false))
                .collect::<Option<_>>()?,
            exists: rule.exists,
        })
    }

    /// A route's `to`.
    fn routed(
        &mut self,
        to: &Spanned<Vec<Name>>,
        people: &People,
        destinations: &Table<Destination>,
    ) -> Option<Vec<Recipient>> {
        let (mut all, mut online) = (Vec::new(), None);
        for (recipient, span) in self.addressees(to, people, destinations)? {
            if recipient.origin.is_some() {
                let message =
                    format!("\"{}\" is chosen by a document's field, and a routed job has none", recipient.name);
                return self.wrong(span, message, "name it in a distribution".to_owned());
            }
            if recipient.terms.is_online_only() { online = Some(span) } else { all.push(recipient) }
        }
        match online.filter(|_| all.is_empty()) {
            Some(span) => self.wrong(
                span,
                "with copies = 0 this route would send nothing, and a routed job is not archived",
                None,
            ),
            None => Some(all),
        }
    }

    pub fn when(&mut self, rule: Range<usize>, when: &Option<Spanned<String>>, scope: &dyn Scope) -> Option<When> {
        Some(When { condition: self.condition(when, scope)?, place: self.source.place(rule.start) })
    }

    fn script(&mut self, script: &Option<Script>, function: &str, parameter: &str, span: Range<usize>) -> Option<()> {
        match script {
            Some(script) if !script.defines(function, 1) => {
                self.wrong(span, format!("this rule's script does not define fn {function}({parameter})"), None)
            }
            _ => Some(()),
        }
    }

    fn test(&mut self, span: Range<usize>, rule: &written::Test, reports: &Table<Arc<Report>>) -> Option<RuleTest> {
        let mut job = Attributes::default();
        if rule.job.is_none() && rule.report.is_none() {
            return self.wrong(span, "a test needs a report, or a job's attributes to find one by", None);
        }
        let name = rule.sample.file_name().unwrap_or_default().display();
        job.set("name", &name);
        job.set("file", &name);
        rule.job.iter().flatten().for_each(|(name, value)| job.set(name, value));
        rule.job.iter().flatten().try_for_each(|(name, _)| self.attribute(name, span.clone(), false).map(drop))?;
        Some(RuleTest {
            sample: self.source.resolve(&rule.sample),
            job,
            by_rules: rule.job.is_some(),
            report: self.optional(reports, &rule.report)?,
            held: rule.held,
            to: rule.to.clone(),
            documents: rule.documents.clone(),
            failure: self.source.problem(span, format!("the test of {} fails", rule.sample.display())),
        })
    }
}
