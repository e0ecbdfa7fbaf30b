//! Who gets a document, in which bundle, and without which fields.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::destination::Target;
use super::distribution::{Distribution, Member, OrderKey, REPORT};
use super::recipient::{Origin, Reach, Recipient};
use super::report::Report;
use super::when::Step;
use crate::decode::Undecodable;
use crate::model::attributes::{Attributes, normal_name};
use crate::model::condition::{Fact, Facts, Type};
use crate::render::Options;
use crate::split::{Document, DocumentFacts};

/// An index of PostgreSQL takes no long entries, and so long a key has long since decided.
const LONGEST_SORT_KEY: usize = 2048;

/// One recipient's part in a document.
#[derive(Debug, Clone)]
pub struct Share {
    pub recipient: String,
    /// None for one who reads online.
    pub targets: Vec<Target>,
    pub schedule: Option<String>,
    pub needs_approval: bool,
    pub mask: BTreeSet<String>,
    /// The document's place in the bundle.
    pub sort_key: Vec<u8>,
    /// What "today" was for the rule that chose it.
    pub chosen_on: Date,
    /// Tells the recipient's own addresses and terms from any others.
    reach: blake3::Hash,
}

#[derive(Default)]
pub struct Addressing {
    /// By the recipients' names.
    pub shares: Vec<Share>,
    /// Why nobody gets the document, or somebody who should does not.
    pub faults: Vec<String>,
}

impl Share {
    /// Documents go in one bundle only if they agree in this.
    pub fn terms(&self) -> String {
        let all = serde_json::json!([self.recipient, self.schedule, self.needs_approval, self.reach.to_hex().as_str()]);
        blake3::hash(all.to_string().as_bytes()).to_string()
    }
}

impl Addressing {
    pub fn recipients(&self) -> Vec<String> {
        self.shares.iter().map(|share| share.recipient.clone()).collect()
    }

    /// The first distribution says how and when. Any of them can hide a field or ask for approval.
    fn add(&mut self, share: Share) {
        match self.shares.binary_search_by(|other| other.recipient.cmp(&share.recipient)) {
            Ok(first) => {
                let first = &mut self.shares[first];
                first.mask.extend(share.mask);
                first.needs_approval |= share.needs_approval;
                // Reading online does not take the place of a copy that another rule asks for.
                if first.targets.is_empty() {
                    *first = Share { mask: first.mask.clone(), needs_approval: first.needs_approval, ..share };
                }
            }
            Err(place) => self.shares.insert(place, share),
        }
    }
}

/// One document before one distribution.
struct Addresser<'a> {
    rule: &'a Distribution,
    report: &'a Report,
    facts: &'a DocumentFacts<'a>,
    today: Date,
}

/// A row of a table of recipients: each column's name, and its cell.
type Row<'a> = Vec<(&'a String, &'a String)>;

impl Addresser<'_> {
    /// A field's one value, or none.
    fn value(&self, name: &str) -> Result<String, String> {
        let several = || Err(format!("{name} has more than one value in the document"));
        match self.facts.fact(name).as_deref() {
            _ if self.facts.document.varying.iter().any(|varying| varying == name) => several(),
            None => Ok(String::new()),
            Some(Fact::One(value)) => Ok(value.to_string()),
            Some(Fact::List(values)) if values.len() == 1 => Ok(values[0].to_string()),
            Some(_) => several(),
        }
    }

    fn address(&self, member: &Member, addressing: &mut Addressing) {
        let recipient = &member.recipient;
        let Some(origin) = &recipient.origin else {
            addressing.add(self.named(recipient));
            return;
        };
        let chosen = match self.chosen_by_data(member, origin) {
            Ok(chosen) => chosen,
            Err(fault) => Addressing { shares: Vec::new(), faults: vec![fault] },
        };
        if chosen.shares.is_empty()
            && let Some(otherwise) = &origin.otherwise
            && let Some(substitutes) = self.rule.roster.0.get(otherwise)
        {
            for mut substitute in substitutes.iter().cloned() {
                substitute.terms.binding = substitute.terms.binding.or_else(|| recipient.terms.binding.clone());
                addressing.add(self.named(&substitute));
            }
            return;
        }
        addressing.faults.extend(chosen.faults.iter().map(|fault| format!("{}: {fault}", recipient.name)));
        for share in chosen.shares {
            addressing.add(share);
        }
    }

    /// The share of a recipient that a rule names. It goes to their stand-in while they are away.
    fn named(&self, recipient: &Recipient) -> Share {
        let mut share = self.share(recipient, recipient.name.clone(), recipient.targets());
        if let Some(stand_in) = self.rule.roster.stand_in(recipient, self.today)
            && let Some(first) = share.targets.first()
        {
            let mut own_options = share.targets.iter().map(|target| target.destination.options.clone());
            let locked = own_options.find(Options::has_password).unwrap_or_default();
            let mut targets = stand_in.targets();
            for target in &mut targets {
                target.destination.options = target.destination.options.locked_like(&locked);
                target.binding = first.binding.clone();
                target.schedule = first.schedule.clone();
            }
            share.targets = targets;
            share.mask.extend(self.report.hidden_from(&stand_in.name));
        }
        share
    }

    /// One share for each row that the document's key has, in the order of the table.
    fn chosen_by_data(&self, member: &Member, origin: &Origin) -> Result<Addressing, String> {
        let recipient = &member.recipient;
        let by = &origin.by;
        let key = self.value(by)?;
        if key.is_empty() {
            return Err(format!("{by} has no value"));
        }
        let mut chosen = Addressing::default();
        for (number, row) in (1..).zip(rows_of(&key, member, origin)?) {
            let mut name = format!("{}:{key}", recipient.name);
            if number > 1 {
                name += &format!("#{number}");
            }
            let values = |name: &str| match row.iter().find(|(column, _)| *column == name) {
                Some((_, cell)) => Ok((*cell).clone()),
                None => self.value(name),
            };
            let Reach { mut targets, is_online_only, faults } = match recipient.reach(&name, &values) {
                Ok(reach) => reach,
                Err(fault) => Reach { faults: vec![fault], ..Reach::default() },
            };
            if is_online_only || !targets.is_empty() {
                let cells: BTreeMap<_, _> =
                    row.iter().map(|(column, cell)| (normal_name(column), (*cell).clone())).collect();
                for target in &mut targets {
                    target.row = cells.clone();
                }
                chosen.shares.push(self.share(recipient, name, targets));
            } else if faults.is_empty() {
                chosen.faults.push(format!("{by} {key:?} has no address"));
            }
            chosen.faults.extend(faults);
        }
        Ok(chosen)
    }

    fn share(&self, recipient: &Recipient, name: String, mut targets: Vec<Target>) -> Share {
        for target in &mut targets {
            target.schedule = self.rule.schedule.clone();
        }
        Share {
            recipient: name,
            reach: blake3::hash(&serde_json::to_vec(&targets).expect("targets have text keys")),
            targets,
            schedule: self.rule.schedule.clone(),
            needs_approval: self.rule.needs_approval,
            mask: self.rule.mask.iter().cloned().collect(),
            sort_key: self.sort_key(recipient),
            chosen_on: self.today,
        }
    }

    /// Bytes that sort as the bundle's order says, and then by distribution.
    fn sort_key(&self, recipient: &Recipient) -> Vec<u8> {
        let order = recipient.terms.binding.as_ref().map_or(&[][..], |binding| &binding.order);
        let mut bytes = Vec::new();
        for entry in order {
            let OrderKey { name, descending } = OrderKey::parse(entry);
            let value = if name == REPORT {
                Some(self.report.name.clone())
            } else {
                self.facts.fact(&name).and_then(|fact| Some(fact.values().first()?.sort_key()))
            };
            // What has no value comes last either way.
            bytes.push(if value.is_some() { 0 } else { 1 });
            for byte in value.unwrap_or_default().bytes().chain([0]) {
                bytes.push(if descending { !byte } else { byte });
            }
        }
        bytes.truncate(LONGEST_SORT_KEY);
        bytes.extend(self.rule.rank.to_be_bytes());
        bytes
    }
}

/// Without a table, every key has one empty row.
fn rows_of<'a>(key: &str, member: &Member, origin: &'a Origin) -> Result<Vec<Row<'a>>, String> {
    let Some(table) = &origin.table else { return Ok(vec![Row::new()]) };
    if let Some(found) = member.rows.get(key) {
        return Ok(found.iter().map(|&row| table.header.iter().zip(&table.rows[row].1).collect()).collect());
    }
    let mut fault = format!("{} {key:?} is not in {}", origin.by, table.file);
    let short = key.trim_start_matches('0');
    if member.rows.contains_key(short) {
        fault += &format!(", which has {short}; if a spreadsheet dropped the zeros, make the field an integer");
    }
    Err(fault)
}

/// Nobody gets the unmatched pages, a withheld document, or a document that stands for a missing part.
fn is_sendable(document: &Document) -> bool {
    !document.unmatched && !document.is_withheld() && document.pages.count() > 0
}

impl Report {
    /// Who gets `document`, each once.
    pub fn address(&self, document: &Document, job: &Attributes, today: Date) -> Result<Addressing, Undecodable> {
        if document.is_withheld() {
            return Ok(Addressing { shares: Vec::new(), faults: document.reasons_for_withholding() });
        }
        if !is_sendable(document) || self.distributions.is_empty() {
            return Ok(Addressing::default());
        }
        // Choosing by the first of several values would send everybody's pages to the first.
        if !self.layout.has_key()
            && !self.layout.is_shared
            && let Some(name) = document.varying.iter().find(|name| self.chooses_the_reader(name))
        {
            return Err(Undecodable(format!(
                "a distribution chooses by {name}, which changes within pages {}; add it to split_by",
                document.pages
            )));
        }
        let facts = DocumentFacts { scope: &self.scope, document, job };
        let mut addressing = self.address_as_of(&facts, today, today);
        if addressing.shares.is_empty() && addressing.faults.is_empty() {
            addressing.faults.push("no distribution takes it".into());
        }
        Ok(addressing)
    }

    /// Within one statement, amounts and dates may well change; names and numbers that choose the reader may not.
    fn chooses_the_reader(&self, field: &str) -> bool {
        let is_tested = self.distributions.iter().any(|rule| rule.when.condition.mentions(field));
        let is_name_or_number = matches!(self.scope.0.get(field), Some(Type::Text | Type::Integer));
        is_tested && (is_name_or_number || !self.layout.splits())
    }

    /// Conditions are judged as on the day `then`, and stand-ins are those of `today`.
    fn address_as_of(&self, facts: &DocumentFacts, then: Date, today: Date) -> Addressing {
        let mut addressing = Addressing::default();
        for rule in self.distributions.iter().filter(|rule| rule.when.condition.holds(facts, then)) {
            let addresser = Addresser { rule, report: self, facts, today };
            for member in &rule.to {
                addresser.address(member, &mut addressing);
            }
        }
        addressing
    }

    /// How a recipient would get `document` on the day `today`, if the rules chose them for it on the day `then`.
    pub fn share_of(
        &self,
        recipient: &str,
        document: &Document,
        job: &Attributes,
        [then, today]: [Date; 2],
    ) -> Option<Share> {
        if document.is_withheld() {
            return None;
        }
        let facts = DocumentFacts { scope: &self.scope, document, job };
        let shares = self.address_as_of(&facts, then, today).shares;
        let share = shares.into_iter().find(|share| share.recipient == recipient)?;
        Some(Share { chosen_on: then, ..share })
    }

    /// Why each distribution takes a document or leaves it.
    pub fn explain(&self, facts: &DocumentFacts, today: Date) -> Vec<Step> {
        if !is_sendable(facts.document) {
            return Vec::new();
        }
        let step = |rule: &Distribution| Step {
            rule: "distribution",
            place: rule.when.place.clone(),
            matched: rule.when.condition.holds(facts, today),
            why: rule.when.condition.why(facts, today),
        };
        self.distributions.iter().map(step).collect()
    }
}
