//! The Network Print Facility's EZAPPFL macros to routes, destinations and options.

mod lpr_options;
mod macros;
mod routing;

use std::collections::{HashMap, HashSet};

use super::rule_file::{Names, RuleFile, string};
use super::{Imported, Remark};
use lpr_options::lpr_options;
use macros::macros;
use routing::Routing;

/// Whether each options record, by its name, also has a format.
type Options = HashMap<String, bool>;

pub fn npf(text: &str) -> Result<Imported, Remark> {
    let (mut out, mut routings, mut options) = (RuleFile::default(), Vec::<Routing>::new(), Options::new());
    out.comment("From NPF routing and options records.");
    out.comment("Where a record gives no retry or retain value, Spoolgate's default applies, which loses no job.");
    for mut said in macros(text, &mut out)? {
        let kind = said.need("TYPE")?;
        match (kind.value.to_uppercase().as_str(), routings.last_mut()) {
            // These only steer the program that loads the records.
            ("INITIAL", _) => _ = (said.take("PRGNAME"), said.take("MODE")),
            ("FINAL", _) => {}
            ("ROUTING", _) => routings.push(Routing::read(&mut said, &mut out)?),
            ("NXTDEST", Some(routing)) => routing.add_printer(&mut said)?,
            ("NXTDEST", None) => return Err(kind.wrong("NXTDEST must follow a ROUTING macro")),
            ("OPTIONS", _) => {
                let name = said.need("OPTNAME")?.value.to_lowercase();
                let (keys, format) = lpr_options(said.take("OPTIONS"), &mut out)?;
                if options.insert(name.clone(), !format.is_empty()).is_some() {
                    return Err(kind.wrong("an earlier options record has this OPTNAME"));
                }
                for (kind, keys) in [("options", keys), ("format", format)].iter().filter(|(_, keys)| !keys.is_empty())
                {
                    out.gap();
                    out.section(kind, &name, keys);
                }
            }
            _ => return Err(kind.wrong("TYPE is INITIAL, ROUTING, NXTDEST, OPTIONS or FINAL")),
        }
        said.finish(&mut out);
    }
    if let Some(first) = routings.iter().find(|routing| routing.is_jes) {
        out.remark(first.line, "LPD does not carry JES's DEST: set destination with an [[attributes]] rule");
    }
    write_routes(&routings, &options, &mut out)?;
    Ok(out.finish())
}

fn write_routes(routings: &[Routing], options: &Options, out: &mut RuleFile) -> Result<(), Remark> {
    let (mut names, mut destinations, mut conditions) = (Names::default(), HashMap::new(), HashSet::new());
    for routing in routings {
        let (expected, found) = (routing.expected_printers, routing.printers.len());
        if expected != found {
            return Err(Remark::new(routing.line, format!("NDEST is {expected}, but the printers given are {found}")));
        } else if !conditions.insert(&routing.when) {
            out.remark(routing.line, "this routing is never used: an earlier one takes the same jobs");
        }
        let record = routing.options.value.to_lowercase();
        if !options.contains_key(&record) {
            out.remark(
                routing.options.line,
                format!("OPTNAME={} is left out: it is not in this file", routing.options.value),
            );
        }
        let mut to = Vec::new();
        for (name, url) in &routing.printers {
            let mut keys = vec![("url", string(url))];
            keys.extend(options.contains_key(&record).then(|| ("options", string(&record))));
            keys.extend(routing.times.clone());
            // Routings share a destination where they can, so that their jobs keep their order.
            let name = destinations.entry(keys).or_insert_with_key(|keys| {
                let name = names.claim(name);
                out.gap();
                out.section("destination", &name, keys);
                name
            });
            to.push(name.clone());
        }
        out.gap();
        out.route(&routing.when, &to);
        if options.get(&record) == Some(&true) {
            out.set("format", string(&record));
        }
    }
    Ok(())
}
