//! Checking recipients and lists, and making one roster of them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use super::checker::{Checker, Table};
use super::files::Files;
use crate::model::csv_file::CsvFile;
use crate::model::problem::Problem;
use crate::render::{Binding, Options};
use crate::rules::destination::Destination;
use crate::rules::need::Need;
use crate::rules::recipient::{Directory, Origin, Place, Recipient, Roster, StandIn, Terms, Text};
use crate::rules::written::{self, Name, Several, Spanned};

/// The rules that a recipient or a list can name.
pub struct Known<'a> {
    pub destinations: &'a Table<Destination>,
    pub options: &'a Table<Options>,
    pub bindings: &'a Table<Binding>,
}

/// Recipients and lists, each as the recipients that it stands for.
pub type People = Table<Vec<Recipient>>;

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

impl Files<'_> {
    pub fn people(&mut self, known: &Known) -> People {
        let mut people = self.table(
            "recipient",
            |file| &file.recipient,
            |checker, name, rule| Some(vec![checker.recipient(name, rule, known)?]),
        );
        let names: BTreeSet<&String> =
            self.parsed.iter().flat_map(|(_, file)| file.list.keys()).map(Name::get_ref).collect();
        let lists = self.table(
            "list",
            |file| &file.list,
            |checker, name, rule| checker.recipient_list(name, rule, &names, &people, known),
        );
        for name in lists.entries.keys() {
            let members = expand(&lists, name, &mut Vec::new(), &mut self.found.problems);
            people.entries.insert(name.clone(), members);
        }
        self.each(|checker, file| {
            for (name, rule) in &file.recipient {
                checker.substitutes(name, rule, &people, &names);
            }
        });
        people
    }
}

impl People {
    pub fn roster(&self) -> Arc<Roster> {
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
        // Each list of the circle reports it when its own turn comes.
        if above[0] == name {
            problems.push(list.circle.clone());
        }
        return None;
    }
    above.push(name);
    let mut all = Vec::new();
    for member in &list.members {
        all.extend(match member {
            Listed::Recipients(recipients) => recipients.clone(),
            Listed::List(inner) => expand(lists, inner, above, problems)?,
        });
    }
    above.pop();
    let mut seen = BTreeSet::new();
    all.retain(|member| seen.insert(member.name.clone()));
    for member in &mut all {
        member.terms = list.overrides.or(&member.terms).or(&list.defaults);
    }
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
        let terms = self.terms(&terms, rule.by.is_some(), known);
        let origin = self.origin(name, rule);
        let stand_ins = rule.stand_in.iter().flat_map(|all| &all.get_ref().0);
        Some(Recipient {
            name: name.to_string(),
            is_place: false,
            terms: terms?,
            origin: origin?,
            stand_ins: stand_ins
                .map(|one| StandIn { recipient: one.recipient.clone(), days: one.from..=one.until })
                .collect(),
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

    fn directory(&mut self, table: &written::RecipientTable, key: &str) -> Option<Directory> {
        let file = table.file.get_ref().display().to_string();
        let path = self.table_file(table.file.get_ref());
        let csv = self.accept(CsvFile::read_keyed(&path, &[key]), table.file.span())?;
        let key = csv.column(key).unwrap_or_default();
        let CsvFile { header, rows } = csv;
        for (index, column) in header.iter().enumerate() {
            if !column.is_empty() && header[..index].contains(column) {
                return self.wrong(table.file.span(), format!("{file} has two columns \"{column}\""), None);
            }
        }
        Some(Directory { file, header, key, rows, several: table.several })
    }

    /// `by_data` is whether a field chooses the recipient, so that its terms can take values from the data.
    fn terms(&mut self, rule: &written::Terms, by_data: bool, known: &Known) -> Option<Terms> {
        let mut terms = Terms::default();
        if let Some(destinations) = &rule.destination {
            terms.places = Some(self.places(destinations, by_data, known)?);
        }
        if let Some(copies) = &rule.copies {
            terms.copies = Some(self.copies(copies, by_data)?);
        }
        if let Some(address) = &rule.address {
            let lines = address.get_ref().0.iter().map(|line| self.text(line, address.span(), by_data));
            terms.address = Some(lines.collect::<Option<_>>()?);
        }
        let options = self.optional(known.options, &rule.options);
        let binding = self.optional(known.bindings, &rule.bundle);
        Some(Terms { options: options?, binding: binding?, ..terms })
    }

    fn places(&mut self, written: &Spanned<Several<String>>, by_data: bool, known: &Known) -> Option<Vec<Place>> {
        if written.get_ref().0.is_empty() {
            let hint = "to send nothing, write copies = 0".to_owned();
            return self.wrong(written.span(), "this names no destination", hint);
        }
        let names = written.get_ref().0.iter().map(|text| Name::new(written.span(), text.clone()));
        let places: Vec<_> = names.map(|name| self.place_of_recipient(&name, by_data, known)).collect();
        places.into_iter().collect()
    }

    fn copies(&mut self, copies: &Spanned<toml::Value>, by_data: bool) -> Option<Text> {
        match copies.get_ref() {
            toml::Value::Integer(count @ 0..=255) => Some(Text::plain(count)),
            toml::Value::String(text) if text.contains('{') => self.text(text, copies.span(), by_data),
            _ => self.wrong(copies.span(), "copies is a number from 0 to 255", None),
        }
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

    fn recipient_list(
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
        let member = |member: &Name| {
            if lists.contains(member.get_ref()) {
                Some(Listed::List(member.to_string()))
            } else {
                self.named(member, recipients, known.destinations).map(Listed::Recipients)
            }
        };
        let members: Vec<_> = rule.members.get_ref().iter().map(member).collect();
        let defaults = self.terms(&rule.defaults, false, known);
        let overrides = self.terms(&rule.overrides, false, known);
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
    pub fn addressees(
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
        let all = &stand_ins.get_ref().0;
        for (index, one) in all.iter().enumerate() {
            let span = stand_ins.span();
            let overlaps = all[..index].iter().any(|other| other.from <= one.until && one.from <= other.until);
            if one.until < one.from {
                self.problem(span, "this stand-in ends before it begins", None);
            } else if overlaps {
                self.problem(span, format!("\"{name}\" has two stand-ins at once"), None);
            } else if one.recipient == *name.get_ref() || lists.contains(&one.recipient) {
                self.problem(span, "a stand-in is one other recipient", None);
            } else {
                self.substitute(&Name::new(span, one.recipient.clone()), people);
            }
        }
    }

    fn substitute(&mut self, name: &Name, people: &People) {
        let Some(recipients) = self.find(people, name) else { return };
        if recipients.iter().any(|one| one.origin.is_some() || one.targets().is_empty()) {
            let message = format!("\"{name}\" has no destination of its own, so it cannot take another's pages");
            self.problem(name.span(), message, None);
        }
    }
}
