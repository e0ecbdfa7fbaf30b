//! Sending a delivery elsewhere than its rule says: by failover, or by an operator's order.

use std::collections::BTreeMap;
use std::mem::discriminant;

use serde::{Deserialize, Serialize};

use super::compile::{Checker, Table};
use super::recipient::Place;
use super::written::{self, Name, Named};
use super::{Address, Destination, Rules};
use crate::model::problem::{Problem, suggest};
use crate::model::units::Period;
use crate::render::Options;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Failover {
    /// It has no failover of its own.
    pub to: Box<Destination>,
    /// How old a delivery must be to go there while it still has retries.
    pub after: Period,
}

impl Destination {
    /// This destination, with the options for a delivery that was meant for `other`: its own if it has any, and
    /// otherwise the delivery's. What protects the pages is never dropped.
    pub fn taking_over(&self, other: &Self) -> Self {
        let (own, old) = (self.options.clone(), other.options.clone());
        let options = if serde_json::to_value(&own).ok() != serde_json::to_value(Options::default()).ok() {
            let own = own.locked_like(&old);
            // A form may suppress what this reader must not see.
            Options { copies: old.copies.or(own.copies), form: old.form.or(own.form), ..own }
        } else if discriminant(&self.address) == discriminant(&other.address) {
            old
        } else {
            // What was meant for one kind of device is noise to another.
            let (text, before, after) = Default::default();
            Options { output: None, text, before, after, ..old }
        };
        Self { options, ..self.clone() }
    }
}

impl Rules {
    pub fn destinations(&self) -> impl Iterator<Item = &Destination> {
        self.destinations.values()
    }

    /// Every address that the rules spell out, by its name.
    pub fn addresses(&self) -> BTreeMap<String, Address> {
        let members =
            self.reports.values().flat_map(|report| &report.distributions).flat_map(|distribution| &distribution.to);
        let recipients = self.routes.iter().flat_map(|route| &route.to).chain(members.map(|member| &member.recipient));
        let places = recipients.flat_map(|recipient| recipient.terms.places.iter().flatten());
        let fixed =
            places.filter_map(|place| if let Place::Fixed(destination) = place { Some(&**destination) } else { None });
        self.destinations()
            .chain(fixed)
            .flat_map(|destination| destination.failover.iter().map(|failover| &*failover.to).chain([destination]))
            .map(|destination| (destination.name.clone(), destination.address.clone()))
            .collect()
    }

    /// The destination that an operator means by a name or a URL. A relative folder starts at the working one.
    pub fn destination_or_url(&self, text: &str) -> Result<Destination, Problem> {
        match (self.destinations.get(text), text.parse()) {
            (Some(destination), _) => Ok(destination.clone()),
            (None, Ok(Address::Folder(path))) => {
                let address = Address::Folder(std::path::absolute(&path).unwrap_or(path));
                Ok(Destination::at(&address.to_string(), address))
            }
            (None, Ok(address)) => Ok(Destination::at(text, address)),
            (None, Err(cause)) if text.contains(':') => Err(Problem::new(cause)),
            (None, Err(_)) => {
                let as_mail = text.contains('@').then(|| format!("did you mean \"mailto:{text}\"?"));
                let hint = as_mail.or_else(|| suggest(text, self.destinations.keys()));
                Err(Problem::new(format!("there is no destination \"{text}\"")).hint(hint))
            }
        }
    }
}

impl Checker<'_> {
    /// Comes after all destinations are known, since two may stand in for each other.
    pub fn failovers(&mut self, rules: &Named<written::Destination>, destinations: &mut Table<Destination>) {
        for (name, rule) in rules {
            let failover = self.failover(name, rule, destinations);
            if let Some(Some(destination)) = destinations.entries.get_mut(name.get_ref()) {
                destination.failover = failover;
            }
        }
    }

    fn failover(&mut self, name: &Name, rule: &written::Destination, all: &Table<Destination>) -> Option<Failover> {
        match (&rule.failover, rule.failover_after) {
            (None, None) => None,
            (None, Some(_)) => {
                self.wrong(name.span(), format!("destination \"{name}\" has failover_after, but no failover"), None)
            }
            (Some(to), _) if to.get_ref() == name.get_ref() => {
                self.wrong(to.span(), "a destination cannot be its own failover", None)
            }
            (Some(to), after) => Some(Failover {
                to: Destination { failover: None, ..self.place(to, all, &[])? }.into(),
                after: after.unwrap_or(Period::seconds(0)),
            }),
        }
    }
}
