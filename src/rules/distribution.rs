//! Who gets a document, in which bundle, and without which fields.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use jiff::civil::Date;

use super::decide::{Step, When};
use super::recipient::{Origin, Reach, Recipient, Roster};
use super::{Report, Target};
use crate::decode::Undecodable;
use crate::model::attributes::{Attributes, normal_name};
use crate::model::condition::{Fact, Facts, Type};
use crate::render::Options;
use crate::split::{Document, DocumentFacts};

#[derive(Debug)]
pub struct Distribution {
    pub when: When,
    /// Its place among all distributions.
    pub rank: u32,
    pub to: Vec<Member>,
    pub schedule: Option<String>,
    pub needs_approval: bool,
    /// In lower case.
    pub mask: Vec<String>,
    pub roster: Arc<Roster>,
}

/// A recipient, as one distribution has it.
#[derive(Debug)]
pub struct Member {
    pub recipient: Recipient,
    /// The rows of its table, by their key as the report's field reads it.
    pub rows: HashMap<String, Vec<usize>>,
}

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
        let Member { recipient, .. } = member;
        let Some(origin) = &recipient.origin else { return addressing.add(self.named(recipient)) };
        let (shares, faults) = self.chosen_by_data(member, origin).unwrap_or_else(|fault| (Vec::new(), vec![fault]));
        match origin.otherwise.as_ref().and_then(|name| self.rule.roster.0.get(name)).filter(|_| shares.is_empty()) {
            Some(others) => others.iter().for_each(|other| {
                let mut other = other.clone();
                other.terms.binding = other.terms.binding.or(recipient.terms.binding.clone());
                addressing.add(self.named(&other));
            }),
            None => addressing.faults.extend(faults.iter().map(|fault| format!("{}: {fault}", recipient.name))),
        }
        shares.into_iter().for_each(|share| addressing.add(share));
    }

    fn named(&self, recipient: &Recipient) -> Share {
        let mut share = self.share(recipient, recipient.name.clone(), recipient.targets());
        if let Some(stand_in) = self.rule.roster.stand_in(recipient, self.today).filter(|_| !share.targets.is_empty()) {
            let locked = share
                .targets
                .iter()
                .map(|target| target.destination.options.clone())
                .find(Options::has_password)
                .unwrap_or_default();
            let Target { binding, schedule, .. } = share.targets.swap_remove(0);
            let dressed = |mut target: Target| {
                target.destination.options = target.destination.options.locked_like(&locked);
                Target { binding: binding.clone(), schedule: schedule.clone(), ..target }
            };
            share.mask.extend(self.report.hidden_from(&stand_in.name));
            share.targets = stand_in.targets().into_iter().map(dressed).collect();
        }
        share
    }

    fn chosen_by_data(&self, member: &Member, origin: &Origin) -> Result<(Vec<Share>, Vec<String>), String> {
        let (Member { recipient, rows }, by) = (member, &origin.by);
        let key = Some(self.value(by)?).filter(|key| !key.is_empty()).ok_or_else(|| format!("{by} has no value"))?;
        let rows: Vec<Vec<(&String, &String)>> = match (&origin.table, rows.get(&key)) {
            (None, _) => vec![Vec::new()],
            (Some(table), Some(found)) => {
                found.iter().map(|&row| table.header.iter().zip(&table.rows[row].1).collect()).collect()
            }
            (Some(table), None) => {
                let short = key.trim_start_matches('0');
                let hint =
                    format!(", which has {short}; if a spreadsheet dropped the zeros, make the field an integer");
                let hint = if rows.contains_key(short) { hint.as_str() } else { "" };
                return Err(format!("{by} {key:?} is not in {}{hint}", table.file));
            }
        };
        let (mut shares, mut all_faults) = (Vec::new(), Vec::new());
        for (number, row) in (1..).zip(rows) {
            let name =
                format!("{}:{key}{}", recipient.name, if number > 1 { format!("#{number}") } else { String::new() });
            let values = |name: &str| {
                row.iter().find(|cell| cell.0 == name).map_or_else(|| self.value(name), |cell| Ok(cell.1.clone()))
            };
            let Reach { mut targets, is_online_only, faults } = recipient
                .reach(&name, &values)
                .unwrap_or_else(|fault| Reach { faults: vec![fault], ..Reach::default() });
            let is_served = is_online_only || !targets.is_empty();
            all_faults.extend((!is_served && faults.is_empty()).then(|| format!("{by} {key:?} has no address")));
            all_faults.extend(faults);
            let cells: BTreeMap<_, _> =
                row.iter().map(|(column, cell)| (normal_name(column), (*cell).clone())).collect();
            targets.iter_mut().for_each(|target| target.row = cells.clone());
            shares.extend(is_served.then(|| self.share(recipient, name, targets)));
        }
        Ok((shares, all_faults))
    }

    fn share(&self, recipient: &Recipient, name: String, mut targets: Vec<Target>) -> Share {
        let Distribution { schedule, needs_approval, mask, rank, .. } = self.rule;
        targets.iter_mut().for_each(|target| target.schedule = schedule.clone());
        let mut sort_key = Vec::new();
        for (name, descending) in
            recipient.terms.binding.iter().flat_map(|binding| binding.order.iter().map(|key| order_key(key)))
        {
            let value = self.facts.fact(&name).and_then(|fact| Some(fact.values().first()?.sort_key()));
            let value = if name == REPORT { Some(self.report.name.clone()) } else { value };
            // What has no value comes last either way.
            sort_key.push(u8::from(value.is_none()));
            sort_key
                .extend(value.unwrap_or_default().bytes().chain([0]).map(|byte| if descending { !byte } else { byte }));
        }
        // An index of PostgreSQL takes no long entries, and so long a key has long since decided.
        sort_key.truncate(2048);
        sort_key.extend(rank.to_be_bytes());
        Share {
            recipient: name,
            reach: blake3::hash(&serde_json::to_vec(&targets).expect("targets have text keys")),
            targets,
            schedule: schedule.clone(),
            needs_approval: *needs_approval,
            mask: mask.iter().cloned().collect(),
            sort_key,
            chosen_on: self.today,
        }
    }
}

/// In a bundle's order, the name of a document's report.
pub const REPORT: &str = "report";

/// The lower-case name in an entry of a bundle's order, and whether the highest comes first.
pub fn order_key(text: &str) -> (String, bool) {
    let text = text.trim().to_lowercase();
    text.strip_suffix(" desc").map_or((text.clone(), false), |name| (name.trim().to_owned(), true))
}

impl Report {
    /// Who gets `document`, each once. Nobody gets the unmatched pages.
    pub fn address(&self, document: &Document, job: &Attributes, today: Date) -> Result<Addressing, Undecodable> {
        if document.unmatched || document.pages.count() == 0 || self.distributions.is_empty() {
            return Ok(Addressing::default());
        }
        // Choosing by the first of several values would send everybody's pages to the first.
        let is_tested = |name: &&String| self.distributions.iter().any(|rule| rule.when.condition.mentions(name));
        // Within one statement, amounts and dates may well change; names and numbers that choose the reader may not.
        let names_somebody = |name: &&String| {
            !self.layout.splits() || matches!(self.scope.0.get(*name), Some(Type::Text | Type::Integer))
        };
        if let Some(name) =
            document.varying.iter().filter(is_tested).find(names_somebody).filter(|_| !self.layout.has_key())
        {
            return Err(Undecodable(format!(
                "a distribution chooses by {name}, which changes within pages {}; add it to split_by",
                document.pages
            )));
        }
        let facts = DocumentFacts { scope: &self.scope, document, job };
        let mut addressing = self.address_by(&facts, today, |rule| rule.when.condition.holds(&facts, today));
        if addressing.shares.is_empty() && addressing.faults.is_empty() {
            addressing.faults.push("no distribution takes it".into());
        }
        Ok(addressing)
    }

    fn address_by(&self, facts: &DocumentFacts, today: Date, chosen: impl Fn(&&Distribution) -> bool) -> Addressing {
        let mut addressing = Addressing::default();
        for rule in self.distributions.iter().filter(chosen) {
            let addresser = Addresser { rule, report: self, facts, today };
            rule.to.iter().for_each(|member| addresser.address(member, &mut addressing));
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
        let facts = DocumentFacts { scope: &self.scope, document, job };
        let addressing = self.address_by(&facts, today, |rule| rule.when.condition.holds(&facts, then));
        addressing
            .shares
            .into_iter()
            .find(|share| share.recipient == recipient)
            .map(|share| Share { chosen_on: then, ..share })
    }

    /// The fields that any distribution of this report hides from a recipient.
    pub fn hidden_from(&self, recipient: &str) -> BTreeSet<String> {
        let names = |rule: &&Distribution| rule.to.iter().any(|member| member.recipient.name == recipient);
        self.distributions.iter().filter(names).flat_map(|rule| rule.mask.clone()).collect()
    }

    /// Why each distribution takes a document or leaves it.
    pub fn explain(&self, facts: &DocumentFacts, today: Date) -> Vec<Step> {
        let step = |Distribution { when: When { condition, place }, .. }: &Distribution| Step {
            rule: "distribution",
            place: place.clone(),
            matched: condition.holds(facts, today),
            why: condition.why(facts, today),
        };
        self.distributions
            .iter()
            .filter(|_| !facts.document.unmatched && facts.document.pages.count() > 0)
            .map(step)
            .collect()
    }
}
