//! Checking destinations, their addresses and their failovers.

use std::ops::Range;
use std::path::PathBuf;

use super::checker::{Checker, Table};
use crate::model::pem;
use crate::model::problem::suggest;
use crate::model::template::Template;
use crate::model::units::Period;
use crate::render::Options;
use crate::rules::address::Address;
use crate::rules::destination::{Destination, Failover, Retry};
use crate::rules::need::Need;
use crate::rules::written::{self, Name, Named, Spanned};

impl Checker<'_> {
    pub fn destination(
        &mut self,
        name: &Name,
        rule: &written::Destination,
        options: &Table<Options>,
    ) -> Option<Destination> {
        let mut destination = self.at(name.get_ref(), rule.url.get_ref().clone(), rule.url.span());
        if let Some(reserved_port) = &rule.reserved_port {
            if !matches!(destination.address, Address::Lpd { .. }) {
                return self.wrong(reserved_port.span(), "only an lpd:// destination has a reserved port", None);
            }
            destination.reserved_port = *reserved_port.get_ref();
        }
        if let Some(file) = &rule.ca_file {
            destination.ca_file = Some(self.ca_file(file, &destination.address)?);
        }
        if let Some(arguments) = &rule.arguments {
            destination.arguments = self.arguments(arguments, &destination.address)?;
        }
        Some(Destination {
            options: self.optional(options, &rule.options)?.unwrap_or_default(),
            retry: Retry {
                after: rule.retry.after.unwrap_or(destination.retry.after),
                max: rule.retry.max,
                limit: rule.retry.limit.unwrap_or(destination.retry.limit),
            },
            accepts: rule.accepts.clone(),
            retain: rule.retain,
            timeout: rule.timeout.unwrap_or(destination.timeout),
            ..destination
        })
    }

    fn ca_file(&mut self, file: &Spanned<PathBuf>, address: &Address) -> Option<PathBuf> {
        if !matches!(address, Address::Ipp(url) if url.scheme() == "ipps") {
            return self.wrong(file.span(), "only an ipps:// destination has a ca_file", None);
        }
        let path = self.source.resolve(file.get_ref());
        self.accept(pem::certificates(&path), file.span())?;
        Some(path)
    }

    fn arguments(&mut self, arguments: &Spanned<Vec<Template>>, address: &Address) -> Option<Vec<Template>> {
        if !matches!(address, Address::Program(_)) {
            return self.wrong(arguments.span(), "only an exec: destination has arguments", None);
        }
        for argument in arguments.get_ref() {
            self.accept(argument.check(&["file_name", "copies"]), arguments.span())?;
        }
        Some(arguments.get_ref().clone())
    }

    /// A destination's name, or a URL. `others` are the further names that could have stood here.
    pub fn place(&mut self, name: &Name, destinations: &Table<Destination>, others: &[&String]) -> Option<Destination> {
        let text = name.get_ref();
        match (destinations.entries.get(text), text.parse()) {
            (Some(destination), _) => destination.clone(),
            (None, Ok(address)) => Some(self.at(text, address, name.span())),
            (None, Err(cause)) if text.contains(':') => self.wrong(name.span(), cause, None),
            (None, Err(_)) => {
                let hint = if text.contains('@') {
                    Some(format!("did you mean \"mailto:{text}\"?"))
                } else {
                    suggest(text, destinations.entries.keys().chain(others.iter().copied()))
                };
                let kind = if others.is_empty() { "destination" } else { "recipient or destination" };
                self.wrong(name.span(), format!("unknown {kind} \"{text}\""), hint)
            }
        }
    }

    fn at(&mut self, name: &str, mut address: Address, span: Range<usize>) -> Destination {
        match &mut address {
            Address::Folder(path) => *path = self.source.resolve(&*path),
            // A bare name is looked for in PATH.
            Address::Program(path) if path.components().count() > 1 => *path = self.source.resolve(&*path),
            Address::Mail(_) => self.needs(Need::Mail, span),
            Address::Fax(_) => self.needs(Need::Fax, span),
            _ => {}
        }
        Destination { folder: self.source.resolve("."), ..Destination::at(name, address) }
    }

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
