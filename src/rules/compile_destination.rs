//! Checking destinations, their addresses and their options.

use std::ops::Range;

use super::compile::{Checker, Table};
use super::written::{self, Name};
use super::{Address, Destination};
use crate::problem::suggest;
use crate::render::{Options, named_font};

impl Checker<'_> {
    pub fn options(&mut self, name: &Name, options: &Options) -> Option<Options> {
        let fallback_font = options.fallback_font.as_ref().map(|path| self.source.resolve(path));
        match fallback_font.as_deref().map(named_font) {
            Some(Err(error)) => self.wrong(name.span(), error.to_string(), None),
            _ => Some(Options { fallback_font, ..options.clone() }),
        }
    }

    pub fn destination(
        &mut self,
        name: &str,
        rule: &written::Destination,
        options: &Table<Options>,
    ) -> Option<Destination> {
        let usual = Destination::at(name, self.address(rule.url.get_ref().clone(), rule.url.span()));
        if let (Some(key), false) = (&rule.reserved_port, matches!(usual.address, Address::Lpd { .. })) {
            return self.wrong(key.span(), "only an lpd:// destination has a reserved port", None);
        }
        Some(Destination {
            options: self.optional(options, &rule.options)?.unwrap_or_default(),
            retry: rule.retry,
            retain: rule.retain,
            timeout: rule.timeout.unwrap_or(usual.timeout),
            reserved_port: rule.reserved_port.as_ref().is_some_and(|key| *key.get_ref()),
            ..usual
        })
    }

    /// A destination's name, or a URL. `others` are the further names that could have stood here.
    pub fn place(&mut self, name: &Name, destinations: &Table<Destination>, others: &[&String]) -> Option<Destination> {
        let text = name.get_ref();
        match (destinations.entries.get(text), text.parse()) {
            (Some(destination), _) => destination.clone(),
            (None, Ok(address)) => Some(Destination::at(text, self.address(address, name.span()))),
            (None, Err(cause)) if text.contains(':') => self.wrong(name.span(), cause, None),
            (None, Err(_)) => {
                let hint = match text.contains('@') {
                    true => Some(format!("did you mean \"mailto:{text}\"?")),
                    false => suggest(text, destinations.entries.keys().chain(others.iter().copied())),
                };
                let kind = if others.is_empty() { "destination" } else { "recipient or destination" };
                self.wrong(name.span(), format!("unknown {kind} \"{text}\""), hint)
            }
        }
    }

    pub fn address(&mut self, address: Address, span: Range<usize>) -> Address {
        match address {
            Address::Folder(path) => return Address::Folder(self.source.resolve(path)),
            Address::Mail(_) if self.found.first_mail.is_none() => {
                let problem = self.source.problem(span, "this rule sends mail, but the settings name no mail server");
                self.found.first_mail = Some(problem.hint("add an [smtp] section to them".to_owned()));
            }
            _ => {}
        }
        address
    }
}
