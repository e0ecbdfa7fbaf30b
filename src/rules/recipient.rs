//! Recipients: those that a rule names, and those that a document's field names, directly or through a table.
//!
//! Rules and tables are trusted to say who is who. A value from either still becomes an address only if it is one.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU8;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use jiff::civil::Date;

use super::address::Address;
use super::destination::{Destination, Target};
use crate::render::{Binding, Options};

/// Text in which `{name}` stands for a column or a field: plain text and lower-case names, in turn.
#[derive(Debug, Clone)]
pub struct Text(pub Vec<String>);

/// Gives what a name in a [`Text`] stands for, or says why it cannot.
pub type Values<'a> = &'a dyn Fn(&str) -> Result<String, String>;

#[derive(Debug, Clone)]
pub enum Place {
    Fixed(Box<Destination>),
    Mail(Text),
    Fax(Text),
    /// Below a folder.
    Folder(PathBuf, Text),
    /// The one of these that the text names.
    Named(Text, Arc<BTreeMap<String, Destination>>),
}

/// What a recipient, a list or a distribution says about how somebody is served. `None` leaves it to the next.
#[derive(Debug, Default, Clone)]
pub struct Terms {
    pub places: Option<Vec<Place>>,
    pub options: Option<Options>,
    pub copies: Option<Text>,
    pub address: Option<Vec<Text>>,
    pub binding: Option<Binding>,
}

#[derive(Debug, Clone)]
pub struct Recipient {
    pub name: String,
    /// It is a destination or a URL that stands for itself.
    pub is_place: bool,
    pub terms: Terms,
    pub origin: Option<Origin>,
    pub stand_ins: Vec<StandIn>,
}

/// Who takes an absent recipient's pages, and on which days.
#[derive(Debug, Clone)]
pub struct StandIn {
    pub recipient: String,
    pub days: RangeInclusive<Date>,
}

/// How a document names its recipients.
#[derive(Debug, Clone)]
pub struct Origin {
    /// A field, in lower case.
    pub by: String,
    pub table: Option<Arc<Directory>>,
    /// Any, if there are none.
    pub domains: Vec<String>,
    pub otherwise: Option<String>,
}

/// A CSV file of recipients.
#[derive(Debug)]
pub struct Directory {
    pub file: String,
    /// In lower case.
    pub header: Vec<String>,
    pub key: usize,
    /// Each with its line in the file.
    pub rows: Vec<(u64, Vec<String>)>,
    /// One key may have several rows, and each gets the document.
    pub several: bool,
}

impl Text {
    pub fn plain(text: impl ToString) -> Self {
        Self(vec![text.to_string()])
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.iter().skip(1).step_by(2)
    }

    /// Empty if it has names, and all of them are blank.
    fn fill(&self, values: Values) -> Result<String, String> {
        let mut text = String::new();
        let mut is_blank = self.0.len() > 1;
        for pair in self.0.chunks(2) {
            let value = pair.get(1).map(|name| values(name)).transpose()?.unwrap_or_default();
            is_blank &= value.is_empty();
            text.extend([pair[0].as_str(), &value]);
        }
        Ok(if is_blank { String::new() } else { text.trim().to_owned() })
    }
}

impl Place {
    fn text(&self) -> Option<&Text> {
        match self {
            Self::Fixed(_) => None,
            Self::Mail(text) | Self::Fax(text) | Self::Folder(_, text) | Self::Named(text, _) => Some(text),
        }
    }

    /// None, if the data leaves it blank.
    fn destinations(&self, values: Values, domains: &[String]) -> Result<Vec<Destination>, String> {
        let at = |address: Address| Destination::at(&address.to_string(), address);
        let filled = self.text().map(|text| text.fill(values)).transpose()?.unwrap_or_default();
        match self {
            Self::Fixed(destination) => Ok(vec![(**destination).clone()]),
            _ if filled.is_empty() => Ok(Vec::new()),
            Self::Mail(_) => mailboxes(&filled).map(|one| mail_address(one, domains).map(at)).collect(),
            Self::Fax(_) => format!("fax:{}", filled.replace('%', "%25")).parse().map(|address| vec![at(address)]),
            Self::Folder(base, text) => {
                Ok(vec![at(Address::Folder(base.join(text.fill(&|name| folder_name(values(name)?))?)))])
            }
            Self::Named(_, known) => {
                let found = known.get(&filled).ok_or_else(|| format!("{filled:?} is no destination"))?;
                Ok(vec![found.clone()])
            }
        }
    }
}

/// The addresses in a cell, each without the name that a mail program copies before it: `"Ash, Ann" <ann@example.com>`.
/// A name that is another address leaves a doubt, so it stays, and the whole is refused.
fn mailboxes(cell: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let parts = cell.split(move |c| {
        is_quoted ^= c == '"';
        !is_quoted && matches!(c, ';' | ',')
    });
    parts.map(str::trim).filter(|one| !one.is_empty()).map(|one| {
        let named = one.strip_suffix('>').and_then(|rest| rest.split_once('<'));
        let is_clear = |(name, address): &(&str, &str)| {
            !name.contains('@') || name.trim_matches([' ', '"', '\'']).eq_ignore_ascii_case(address)
        };
        named.filter(is_clear).map_or(one, |(_, address)| address.trim())
    })
}

/// Stricter than the standard: quotes, `%` and `!` can route a message past the domain that was allowed.
fn mail_address(text: &str, domains: &[String]) -> Result<Address, String> {
    let is_plain = |address: &lettre::Address| {
        let labels: Vec<&str> = address.domain().split('.').collect();
        let is_label = |label: &&str| !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || c == '-');
        !address.user().contains(['"', '%', '!', '@'])
            && labels.len() > 1
            && labels.iter().all(is_label)
            && labels[labels.len() - 1].contains(char::is_alphabetic)
    };
    let address = text.parse().ok().filter(is_plain).ok_or_else(|| format!("{text:?} is not an email address"))?;
    let domain = address.domain().to_lowercase();
    let allows = |allowed: &String| allowed.strip_prefix('*').map_or(*allowed == domain, |end| domain.ends_with(end));
    if !domains.is_empty() && !domains.iter().any(allows) {
        return Err(format!("{text:?} is not in the allowed domains"));
    }
    Ok(Address::Mail(address))
}

/// Refused rather than mended, since two customers' names could be mended into one.
fn folder_name(value: String) -> Result<String, String> {
    let is_safe = value.chars().all(|c| c.is_alphanumeric() || " -_.@".contains(c));
    if is_safe && (1..=200).contains(&value.len()) && !value.starts_with('.') {
        Ok(value)
    } else {
        Err(format!("{value:?} cannot be the name of a folder"))
    }
}

impl Terms {
    pub fn or(&self, other: &Self) -> Self {
        let Self { places, options, copies, address, binding } = self.clone();
        Self {
            places: places.or_else(|| other.places.clone()),
            options: options.or_else(|| other.options.clone()),
            copies: copies.or_else(|| other.copies.clone()),
            address: address.or_else(|| other.address.clone()),
            binding: binding.or_else(|| other.binding.clone()),
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = &Text> {
        self.places.iter().flatten().filter_map(Place::text).chain(&self.copies).chain(self.address.iter().flatten())
    }

    pub fn is_online_only(&self) -> bool {
        self.copies.as_ref().is_some_and(|copies| copies.0 == ["0"])
    }

    /// None, if neither the rule nor the data gives a number.
    fn fill_copies(&self, values: Values) -> Result<Option<u8>, String> {
        let Some(copies) = &self.copies else { return Ok(None) };
        let text = copies.fill(values)?;
        if text.is_empty() {
            return Ok(None);
        }
        text.parse().map(Some).map_err(|_| format!("{text:?} is not a number of copies"))
    }

    /// The lines of the address block, without blank ones.
    fn fill_address(&self, values: Values) -> Result<Vec<String>, String> {
        let mut lines = Vec::new();
        for text in self.address.iter().flatten() {
            // A cell may hold a whole block.
            lines.extend(text.fill(values)?.lines().map(|line| line.replace(char::is_control, " ")));
        }
        lines.retain(|line| !line.trim().is_empty());
        Ok(lines)
    }
}

/// Where one recipient is sent to.
#[derive(Default)]
pub struct Reach {
    pub targets: Vec<Target>,
    pub is_online_only: bool,
    /// What in the data was no address.
    pub faults: Vec<String>,
}

impl Recipient {
    pub fn at(destination: Destination) -> Self {
        let name = destination.name.clone();
        let terms = Terms { places: Some(vec![Place::Fixed(destination.into())]), ..Terms::default() };
        Self { name, is_place: true, terms, origin: None, stand_ins: Vec::new() }
    }

    /// Where a recipient that no data names is sent to.
    pub fn targets(&self) -> Vec<Target> {
        self.reach(&self.name, &|_| Ok(String::new())).unwrap_or_default().targets
    }

    pub fn reach(&self, name: &str, values: Values) -> Result<Reach, String> {
        let copies = self.terms.fill_copies(values)?;
        if copies == Some(0) {
            return Ok(Reach { is_online_only: true, ..Reach::default() });
        }
        let copies = copies.and_then(NonZeroU8::new);
        let address = self.terms.fill_address(values)?;
        let domains = self.origin.as_ref().map_or(&[][..], |origin| &origin.domains);

        let mut reach = Reach::default();
        for place in self.terms.places.iter().flatten() {
            let destinations = match place.destinations(values, domains) {
                Ok(destinations) => destinations,
                Err(fault) => {
                    reach.faults.push(fault);
                    continue;
                }
            };
            for mut destination in destinations {
                if reach.targets.iter().any(|target| target.destination.name == destination.name) {
                    continue;
                }
                if let Some(options) = &self.terms.options {
                    destination.options = options.locked_like(&destination.options);
                }
                destination.options.copies = copies.or(destination.options.copies);
                reach.targets.push(Target {
                    recipient: if self.is_place { None } else { Some(name.to_owned()) },
                    address: address.clone(),
                    binding: self.terms.binding.clone().unwrap_or_default(),
                    ..destination.into()
                });
            }
        }
        Ok(reach)
    }
}

/// Every recipient and list by name, each as the recipients that it stands for.
#[derive(Debug, Default)]
pub struct Roster(pub BTreeMap<String, Vec<Recipient>>);

impl Roster {
    /// Who takes a recipient's pages on a day, if it is somebody else. One who is away too passes them on.
    pub fn stand_in<'a>(&'a self, absent: &'a Recipient, today: Date) -> Option<&'a Recipient> {
        let mut away = Vec::new();
        let mut current = absent;
        while let Some(stand_in) = current.stand_ins.iter().find(|stand_in| stand_in.days.contains(&today)) {
            away.push(&current.name);
            current = self.0.get(&stand_in.recipient)?.first()?;
            // If they stand in for each other, nobody is there, and the pages wait where they belong.
            if away.contains(&&current.name) {
                return None;
            }
        }
        if away.is_empty() { None } else { Some(current) }
    }

    /// Where some recipients that no data names are sent to on a day, each once.
    pub fn targets(&self, recipients: &[Recipient], today: Date) -> Vec<Target> {
        let mut present: Vec<_> = recipients.iter().map(|one| self.stand_in(one, today).unwrap_or(one)).collect();
        let mut seen = BTreeSet::new();
        present.retain(|one| seen.insert(&one.name));
        present.into_iter().flat_map(Recipient::targets).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_before_an_address_is_passed_over_unless_it_is_another_address() {
        let read = |cell: &str| {
            let all = Place::Mail(Text::plain(cell)).destinations(&|_| Ok(String::new()), &["example.com".into()])?;
            Ok::<_, String>(all.into_iter().map(|destination| destination.name).collect::<Vec<_>>())
        };
        for cell in [
            "ann@example.com, bob@example.com;",
            "\"Ash, Ann\" <ann@example.com>; Bob Elm <bob@example.com>",
            "'Ann@example.com' <ann@example.com>,<bob@example.com>",
        ] {
            assert_eq!(read(cell).unwrap(), ["mailto:ann@example.com", "mailto:bob@example.com"], "{cell}");
        }
        for cell in ["ann@example.com <bob@example.com>", "Ann <a@example.com> <b@example.com>", "Ann <a@example.net>"]
        {
            assert!(read(cell).is_err(), "{cell}");
        }
    }
}
