//! Checking destinations, their addresses and their options.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::compile::{Checker, Table};
use super::written::{self, Name};
use super::{Address, Destination, Need, Transform};
use crate::model::problem::suggest;
use crate::render::{Definition, Form, Options, named_font};

impl Checker<'_> {
    pub fn form(&mut self, name: &Name, definition: &Definition) -> Option<Arc<Form>> {
        let read = |path: &Path| {
            std::fs::read(self.source.resolve(path)).map_err(|error| format!("cannot read {}: {error}", path.display()))
        };
        match Form::new(definition.clone(), &read) {
            Ok(form) => {
                self.found.contents.update(form.version.as_bytes());
                Some(form.into())
            }
            Err(cause) => self.wrong(name.span(), format!("form \"{name}\": {cause}"), None),
        }
    }

    pub fn options(
        &mut self,
        name: &Name,
        options: &Options,
        forms: &Table<Arc<Form>>,
        transforms: &Table<Transform>,
    ) -> Option<Options> {
        let here = |other: &String| Name::new(name.span(), other.clone());
        self.optional(forms, &options.form.as_ref().map(here))?;
        options.transforms.iter().try_for_each(|transform| self.find(transforms, &here(transform)).map(drop))?;
        let is_known = |option: &&String| {
            transforms
                .entries
                .values()
                .any(|transform| transform.as_ref().is_none_or(|transform| transform.has_option(option)))
        };
        if let Some(option) = options.transform.keys().find(|option| !is_known(option)) {
            return self.wrong(name.span(), format!("no transform has an option \"{option}\""), None);
        }
        let mut options = options.clone();
        options.password_file = options.password_file.map(|path| self.source.resolve(path));
        if let Err(cause) = options.check() {
            return self.wrong(name.span(), cause, None);
        }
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
        let usual = self.at(name, rule.url.get_ref().clone(), rule.url.span());
        if let (Some(key), false) = (&rule.reserved_port, matches!(usual.address, Address::Lpd { .. })) {
            return self.wrong(key.span(), "only an lpd:// destination has a reserved port", None);
        }
        let ca_file = rule.ca_file.as_ref().map(|file| (self.source.resolve(file.get_ref()), file.span()));
        match (&ca_file, &usual.address) {
            (Some((file, span)), Address::Ipp(url)) if url.scheme() == "ipps" => {
                if let Err(error) = crate::system::http::certificates(file) {
                    return self.wrong(span.clone(), error.to_string(), None);
                }
            }
            (Some((_, span)), _) => return self.wrong(span.clone(), "only an ipps:// destination has a ca_file", None),
            (None, _) => {}
        }
        if let Some(arguments) = &rule.arguments {
            if !matches!(usual.address, Address::Program(_)) {
                return self.wrong(arguments.span(), "only an exec: destination has arguments", None);
            }
            if let Err(cause) =
                arguments.get_ref().iter().try_for_each(|argument| argument.check(&["file_name", "copies"]))
            {
                return self.wrong(arguments.span(), cause, None);
            }
        }
        Some(Destination {
            ca_file: ca_file.map(|(file, _)| file),
            arguments: rule.arguments.iter().flat_map(|all| all.get_ref().clone()).collect(),
            options: self.optional(options, &rule.options)?.unwrap_or_default(),
            retry: usual.retry.with(&rule.retry),
            accepts: rule.accepts.clone(),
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
            (None, Ok(address)) => Some(self.at(text, address, name.span())),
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

    pub fn needs(&mut self, need: Need, span: Range<usize>) {
        let (message, hint) = need.lack();
        self.found.needs.entry(need).or_insert_with(|| self.source.problem(span, message).hint(hint.to_owned()));
    }
}
