//! Checking recipients and lists, and making one roster of them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;

use super::compile::{Checker, Compiler, Table};
use super::recipient::{Directory, Origin, Place, Recipient, Roster, Terms, Text};
use super::written::{Name, Several};
use super::{Destination, Need, written_recipient as written};
use crate::model::csv_file::CsvFile;
use crate::model::problem::Problem;
use crate::render::{Binding, Options};

/// The rules that a recipient or a list can name.
pub(super) struct Known<'a> {
    pub destinations: &'a Table<Destination>,
    pub options: &'a Table<Options>,
    pub bindings: &'a Table<Binding>,
}

/// Recipients and lists, each as the recipients that it stands for.
pub(super) type People = Table<Vec<Recipient>>;

struct List {
    members: Vec<Listed>,
    defaults: Terms,
    overrides: Terms,
    /// What to say if it contains itself.
    circle: Problem,
}

enum Listed {
    Recipients(Vec<Recipient>),
    List(String),
}

impl Compiler<'_> {
    pub(super) fn people(&mut self, known: &Known) -> People {
        let mut people = self.table(
            "recipient",
            |file| &file.recipient,
            |checker, name, rule| Some(vec![checker.recipient(name, rule, known)?]),
        );
        let names: BTreeSet<&String> =
            self.files.iter().flat_map(|(_, file)| file.list.keys()).map(Name::get_ref).collect();
        let lists = self.table(
            "list",
            |file| &file.list,
            |checker, name, rule| checker.list(name, rule, &names, &people, known),
        );
        for name in lists.entries.keys() {
            let members = expand(&lists, name, &mut Vec::new(), &mut self.found.problems);
            people.entries.insert(name.clone(), members);
        }
        for (source, file) in self.files {
            let mut checker = Checker { source, found: &mut self.found };
            file.recipient.iter().for_each(|(name, rule)| checker.substitutes(name, rule, &people, &names));
        }
        people
    }
}

impl People {
    pub(super) fn roster(&self) -> Arc<Roster> {
        let sound = self.entries.iter().filter_map(|(name, members)| Some((name.clone(), members.clone()?)));
        Arc::new(Roster(sound.collect()))
    }
}

/// Each member once, on the terms of its first mention. `above` are the lists that lead here.
fn expand<'a>(
    lists: &'a Table<List>,
    name: &'a String,
    above: &mut Vec<&'a String>,
    problems: &mut Vec<Problem>,
) -> Option<Vec<Recipient>> {
    let list = lists.entries.get(name)?.as_ref()?;
    if above.contains(&name) {
        problems.extend((above[0] == name).then(|| list.circle.clone()));
        return None;
    }
    above.push(name);
    let (mut all, mut seen) = (Vec::new(), BTreeSet::new());
    for member in &list.members {
        all.extend(match member {
            Listed::Recipients(recipients) => recipients.clone(),
            Listed::List(inner) => expand(lists, inner, above, problems)?,
        });
    }
    above.pop();
    all.retain(|member| seen.insert(member.name.clone()));
    all.iter_mut().for_each(|member| member.terms = list.overrides.or(&member.terms).or(&list.defaults));
    Some(all)
}

impl Checker<'_> {
    fn recipient(&mut self, name: &Name, rule: &written::Recipient, known: &Known) -> Option<Recipient> {
        let terms = rule.terms();
        let is_its_own = terms.destination.as_ref().is_some_and(|places| places.get_ref().0 == [name.to_string()]);
        if !is_its_own {
            self.unambiguous(name, known.destinations)?;
        }
        if let (Some(stand_in), Some(_)) = (&rule.stand_in, &rule.by) {
            return self.wrong(stand_in.span(), "a recipient that a field chooses cannot have a stand-in", None);
        }
        let (terms, origin) = (self.terms(&terms, rule.by.is_some(), known), self.origin(name, rule));
        let stand_ins = rule.stand_in.iter().flat_map(|all| &all.get_ref().0);
        Some(Recipient {
            name: name.to_string(),
            is_place: false,
            terms: terms?,
            origin: origin?,
            stand_ins: stand_ins.map(|one| (one.from, one.until, one.recipient.clone())).collect(),
        })
    }

    fn unambiguous<T>(&mut self, name: &Name, others: &Table<T>) -> Option<()> {
        if name.get_ref().contains(':') {
            return self.wrong(name.span(), format!("\"{name}\" has a colon, so it could be taken for a URL"), None);
        }
        if others.entries.contains_key(name.get_ref()) {
            let message = format!("\"{name}\" is also a {}, so \"to\" could mean either", others.kind);
            return self.wrong(name.span(), message, "rename one of them".to_owned());
        }
        Some(())
    }

    /// `Some(None)` for a recipient that no field chooses.
    fn origin(&mut self, name: &Name, rule: &written::Recipient) -> Option<Option<Origin>> {
        let Some(by) = &rule.by else {
            if rule.table.is_some() || rule.domains.is_some() || rule.otherwise.is_some() {
                let hint = "add by = \"FIELD\", the field that says whose a document is".to_owned();
                return self.wrong(
                    name.span(),
                    "table, domains and otherwise are for recipients that a field chooses",
                    hint,
                );
            }
            return Some(None);
        };
        let table = match &rule.table {
            Some(table) => Some(self.directory(table, table.key.as_ref().unwrap_or(by.get_ref()))?.into()),
            None => None,
        };
        let domains = match &rule.domains {
            Some(domains) => self.domains(domains)?,
            None => Vec::new(),
        };
        let otherwise = rule.otherwise.as_ref().map(Name::to_string);
        Some(Some(Origin { by: by.get_ref().to_lowercase(), table, domains, otherwise }))
    }

    fn domains(&mut self, written: &Spanned<Several<String>>) -> Option<Vec<String>> {
        let domains: Vec<String> = written.get_ref().0.iter().map(|domain| domain.trim().to_lowercase()).collect();
        let is_domain = |domain: &String| {
            let is_label = |label: &str| !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || c == '-');
            domain.strip_prefix("*.").unwrap_or(domain).split('.').all(is_label)
        };
        if domains.is_empty() || !domains.iter().all(is_domain) {
            return self.wrong(
                written.span(),
                "write domains as example.com, or *.example.com for those below it",
                None,
            );
        }
        Some(domains)
    }

    fn directory(&mut self, table: &written::Table, key: &str) -> Option<Directory> {
        let (file, span) = (table.file.get_ref().display().to_string(), table.file.span());
        let csv = match CsvFile::read_keyed(&self.table_file(table.file.get_ref()), &[key]) {
            Ok(csv) => csv,
            Err(cause) => return self.wrong(span, cause, None),
        };
        let key = csv.column(key).unwrap_or_default();
        let CsvFile { header, rows } = csv;
        if let Some((_, twice)) =
            header.iter().enumerate().find(|(at, name)| !name.is_empty() && header[..*at].contains(name))
        {
            return self.wrong(span, format!("{file} has two columns \"{twice}\""), None);
        }
        Some(Directory { file, header, key, rows, several: table.several })
    }

    fn terms(&mut self, rule: &written::Terms, by_data: bool, known: &Known) -> Option<Terms> {
        let mut places = None;
        if let Some(written) = &rule.destination {
            let names = written.get_ref().0.iter().map(|text| Name::new(written.span(), text.clone()));
            let all: Vec<_> = names.map(|name| self.place_of_recipient(&name, by_data, known)).collect();
            if all.is_empty() {
                return self.wrong(
                    written.span(),
                    "this names no destination",
                    "to send nothing, write copies = 0".to_owned(),
                );
            }
            places = Some(all.into_iter().collect::<Option<_>>()?);
        }
        let copies = match rule.copies.as_ref().map(|copies| (copies.get_ref(), copies.span())) {
            None => None,
            Some((toml::Value::Integer(copies @ 0..=255), _)) => Some(Text::plain(copies)),
            Some((toml::Value::String(text), span)) if text.contains('{') => Some(self.text(text, span, by_data)?),
            Some((_, span)) => return self.wrong(span, "copies is a number from 0 to 255", None),
        };
        let mut address = None;
        if let Some(lines) = &rule.address {
            address = Some(
                lines.get_ref().0.iter().map(|line| self.text(line, lines.span(), by_data)).collect::<Option<_>>()?,
            );
        }
        let (options, binding) =
            (self.optional(known.options, &rule.options), self.optional(known.bindings, &rule.bundle));
        Some(Terms { places, options: options?, copies, address, binding: binding? })
    }

    fn text(&mut self, text: &str, span: Range<usize>, by_data: bool) -> Option<Text> {
        let braces: String = text.chars().filter(|c| "{}".contains(*c)).collect();
        if braces != "{}".repeat(braces.len() / 2) {
            return self.wrong(span, "write a column or a field in one pair of braces, as {name}", None);
        }
        if !braces.is_empty() && !by_data {
            let hint = "give the recipient by = \"FIELD\", the field that says whose a document is".to_owned();
            return self.wrong(span, "only a recipient that a field chooses can take a value from data", hint);
        }
        let part =
            |(index, part): (usize, &str)| if index % 2 == 0 { part.to_owned() } else { part.trim().to_lowercase() };
        Some(Text(text.split(['{', '}']).enumerate().map(part).collect()))
    }

    fn place_of_recipient(&mut self, name: &Name, by_data: bool, known: &Known) -> Option<Place> {
        if !name.get_ref().contains(['{', '}']) {
            return Some(Place::Fixed(self.place(name, known.destinations, &[])?.into()));
        }
        let mut text = self.text(name.get_ref(), name.span(), by_data)?;
        let Some((scheme, rest)) =
            text.0[0].split_once(':').map(|(scheme, rest)| (scheme.to_lowercase(), rest.to_owned()))
        else {
            let sound =
                known.destinations.entries.iter().filter_map(|(name, rule)| Some((name.clone(), rule.clone()?)));
            return Some(Place::Named(text, Arc::new(sound.collect::<BTreeMap<_, _>>())));
        };
        text.0[0] = rest;
        match scheme.as_str() {
            "mailto" => {
                self.needs(Need::Mail, name.span());
                Some(Place::Mail(text))
            }
            "fax" => {
                self.needs(Need::Fax, name.span());
                Some(Place::Fax(text))
            }
            "file" => Some(Place::Folder(self.source.resolve(""), text)),
            _ => {
                let hint = "give each printer a [destination], and name it in the data".to_owned();
                self.wrong(name.span(), "data can fill in only mailto:, fax:, file: or a destination's name", hint)
            }
        }
    }

    fn list(
        &mut self,
        name: &Name,
        rule: &written::List,
        lists: &BTreeSet<&String>,
        recipients: &People,
        known: &Known,
    ) -> Option<List> {
        self.unambiguous(name, known.destinations).and(self.unambiguous(name, recipients))?;
        if rule.members.get_ref().is_empty() {
            return self.wrong(rule.members.span(), format!("list \"{name}\" has no members"), None);
        }
        let member = |member: &Name| match lists.contains(member.get_ref()) {
            true => Some(Listed::List(member.to_string())),
            false => self.named(member, recipients, known.destinations).map(Listed::Recipients),
        };
        let members: Vec<_> = rule.members.get_ref().iter().map(member).collect();
        let [defaults, overrides] = [&rule.defaults, &rule.overrides].map(|terms| self.terms(terms, false, known));
        Some(List {
            members: members.into_iter().collect::<Option<_>>()?,
            defaults: defaults?,
            overrides: overrides?,
            circle: self.source.problem(name.span(), format!("list \"{name}\" contains itself")),
        })
    }

    /// Those whom a recipient, a list, a destination or a URL stands for.
    fn named(&mut self, name: &Name, people: &People, destinations: &Table<Destination>) -> Option<Vec<Recipient>> {
        match people.entries.get(name.get_ref()) {
            Some(found) => found.clone(),
            None => {
                Some(vec![Recipient::at(self.place(name, destinations, &people.entries.keys().collect::<Vec<_>>())?)])
            }
        }
    }

    /// A rule's `to`: each recipient, with where it is named.
    pub(super) fn addressees(
        &mut self,
        to: &Spanned<Vec<Name>>,
        people: &People,
        destinations: &Table<Destination>,
    ) -> Option<Vec<(Recipient, Range<usize>)>> {
        if to.get_ref().is_empty() {
            return self.wrong(
                to.span(),
                "\"to\" names nobody",
                "give it a destination, a recipient or a URL".to_owned(),
            );
        }
        let mut reachable = |name: &Name| {
            let found = self.named(name, people, destinations)?;
            if let Some(lost) = found.iter().find(|one| one.terms.places.is_none() && !one.terms.is_online_only()) {
                let hint = "give it one, or copies = 0 if it only reads online".to_owned();
                return self.wrong(name.span(), format!("recipient \"{}\" has no destination", lost.name), hint);
            }
            Some(found.into_iter().map(|one| (one, name.span())).collect::<Vec<_>>())
        };
        let all: Vec<_> = to.get_ref().iter().map(&mut reachable).collect();
        Some(all.into_iter().collect::<Option<Vec<_>>>()?.concat())
    }

    /// Checks those who take a recipient's place.
    fn substitutes(&mut self, name: &Name, rule: &written::Recipient, people: &People, lists: &BTreeSet<&String>) {
        if let Some(otherwise) = &rule.otherwise {
            self.substitute(otherwise, people);
        }
        let Some(stand_ins) = &rule.stand_in else { return };
        let (span, all) = (stand_ins.span(), &stand_ins.get_ref().0);
        for (index, one) in all.iter().enumerate() {
            let overlaps = all[..index].iter().any(|other| other.from <= one.until && one.from <= other.until);
            _ = match one {
                _ if one.until < one.from => self.wrong(span.clone(), "this stand-in ends before it begins", None),
                _ if overlaps => self.wrong(span.clone(), format!("\"{name}\" has two stand-ins at once"), None),
                _ if one.recipient == *name.get_ref() || lists.contains(&one.recipient) => {
                    self.wrong(span.clone(), "a stand-in is one other recipient", None)
                }
                _ => self.substitute(&Name::new(span.clone(), one.recipient.clone()), people),
            };
        }
    }

    fn substitute(&mut self, name: &Name, people: &People) -> Option<()> {
        let is_fixed = |one: &Recipient| one.origin.is_none() && !one.targets().is_empty();
        match self.find(people, name)?.iter().all(is_fixed) {
            true => Some(()),
            false => self.wrong(
                name.span(),
                format!("\"{name}\" has no destination of its own, so it cannot take another's pages"),
                None,
            ),
        }
    }
}
