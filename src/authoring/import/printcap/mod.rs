//! A printcap's remote queues to routes and destinations.

mod entries;

use std::collections::{BTreeMap, HashSet};

use super::rule_file::{Names, RuleFile, literal, lpd_url, string};
use super::{Imported, Remark};
use entries::{Capability, Entry, entries};

type Capabilities<'a> = BTreeMap<&'a str, &'a Capability>;

const MAX_DEPTH: usize = 32;

pub fn printcap(text: &str) -> Result<Imported, Remark> {
    let (mut out, mut names, mut taken) = (RuleFile::default(), Names::default(), HashSet::new());
    out.comment("From a printcap. Each queue passes its jobs on as they came.");
    let entries = entries(text, &mut out)?;
    let (mut used, mut left_out) = (HashSet::new(), Vec::new());
    // The first route that matches wins, so patterns go last.
    let mut queues: Vec<_> = entries.iter().filter(|entry| !entry.names[0].starts_with('.')).collect();
    queues.sort_by_key(|entry| entry.names.iter().any(|name| name.contains('*')));
    for entry in queues {
        let (name, mut capabilities, mut included) = (&entry.names[0], Capabilities::new(), HashSet::new());
        gather(entry, &entries, &mut vec![entry.line], &mut included, &mut capabilities, &mut out)?;
        used.extend(included);
        if taken.contains(name) {
            out.remark(entry.line, format!("this entry is left out: another has the name {name}"));
            continue;
        }
        let (descriptions, aliases): (Vec<_>, Vec<_>) = entry.names.iter().partition(|name| name.contains(' '));
        let url = match printer(name, &mut capabilities, &mut out) {
            Ok(url) => url,
            Err(why) => {
                out.remark(entry.line, format!("the queue {name} is left out: {why}"));
                left_out.extend(aliases);
                continue;
            }
        };
        taken.extend(aliases.iter().copied());
        let (destination, comment) = (names.claim(name), capabilities.remove("cm").and_then(|cm| cm.value.as_ref()));
        out.gap();
        descriptions.into_iter().chain(comment).for_each(|words| out.comment(words));
        out.section("destination", &destination, &vec![("url", string(&url))]);
        out.gap();
        // A pattern must not take the jobs of a queue that printed elsewhere.
        let when = match aliases.iter().any(|name| name.contains('*')) && !left_out.is_empty() {
            true => format!("({}) and not ({})", condition(&aliases), condition(&left_out)),
            false => condition(&aliases),
        };
        out.route(&when, &[destination]);
        for Capability { line, name, value } in capabilities.into_values() {
            if let Some(why) = value.as_ref().and_then(|value| why_left_out(name, value)) {
                out.remark(*line, format!("{name} is left out: {why}"));
            }
        }
    }
    for entry in entries.iter().filter(|entry| entry.names[0].starts_with('.') && !used.contains(&entry.line)) {
        out.remark(entry.line, format!("{} is left out: no queue includes it", entry.names[0]));
    }
    Ok(out.finish())
}

/// Adds an entry's own capabilities, and then those that it includes. Entries are known by their lines.
fn gather<'a>(
    entry: &'a Entry,
    entries: &'a [Entry],
    path: &mut Vec<usize>,
    included: &mut HashSet<usize>,
    found: &mut Capabilities<'a>,
    out: &mut RuleFile,
) -> Result<(), Remark> {
    let (links, own): (Vec<_>, Vec<_>) = entry.capabilities.iter().partition(|capability| capability.name == "tc");
    let mut seen = HashSet::new();
    for capability in own {
        if !seen.insert(&capability.name) {
            out.remark(capability.line, format!("this second {} is left out: the first holds", capability.name));
        }
        found.entry(&capability.name).or_insert(capability);
    }
    for link in links {
        for name in link.value.iter().flat_map(|names| names.split(',')).map(str::trim) {
            let other = entries.iter().find(|other| other.names.iter().any(|other| other == name));
            let other = other.ok_or_else(|| Remark::new(link.line, format!("there is no entry {name:?}")))?;
            if path.contains(&other.line) || path.len() > MAX_DEPTH {
                return Err(Remark::new(link.line, format!("tc={name} goes round in a circle, or too deep")));
            } else if included.insert(other.line) {
                path.push(other.line);
                gather(other, entries, path, included, found, out)?;
                path.pop();
            }
        }
    }
    Ok(())
}

/// The URL that a queue sends to, or why it has none.
fn printer(name: &str, capabilities: &mut Capabilities, out: &mut RuleFile) -> Result<String, String> {
    let line = ["rm", "lp"].iter().find_map(|key| capabilities.get(key)).map_or(1, |capability| capability.line);
    let mut take = |key| {
        let value = capabilities.remove(key)?.value.as_ref().filter(|value| !value.is_empty())?;
        Some(value.replace("%P", name))
    };
    let (device, host, queue) = (take("lp"), take("rm"), take("rp"));
    let remote = device.as_deref().filter(|device| !device.starts_with(['/', '|'])).and_then(|lp| lp.split_once('@'));
    match (&device, &host) {
        (Some(device), Some(_)) if remote.is_some() => {
            out.remark(line, format!("rm and rp are left out: lp={device} holds"))
        }
        (Some(device), Some(_)) if device.starts_with('/') && device != "/dev/null" => {
            out.remark(line, format!("lp={device} is left out: rm holds"))
        }
        _ => {}
    }
    let (queue, host) = match (remote, &host, &device) {
        // BSD writes a socket as port@host.
        (Some((port, host)), ..) if port.parse::<u16>().is_ok() => {
            return socket_url(host, port);
        }
        (Some(remote), ..) => remote,
        (_, _, Some(program)) if program.starts_with('|') => return Err("it prints through a program".into()),
        (_, _, Some(socket)) if let Some((host, port)) = socket.split_once('%') => return socket_url(host, port),
        (_, Some(host), _) => (queue.as_deref().unwrap_or("lp"), host.as_str()),
        (_, _, Some(device)) => return Err(format!("{device} is a device")),
        _ => return Err("it names no remote printer".into()),
    };
    if host.contains(',') || queue.contains(['%', '*']) {
        return Err(format!("{queue}@{host} is not one fixed printer"));
    }
    let (host, port) = host.split_once('%').unwrap_or((host, "515"));
    let url = port.parse().ok().and_then(|port| lpd_url(host, port, queue));
    url.ok_or_else(|| format!("{queue}@{host}%{port} is not an LPD queue"))
}

fn socket_url(host: &str, port: &str) -> Result<String, String> {
    let address =
        format!("socket://{host}:{port}").parse::<crate::rules::Address>().ok().filter(|_| !host.contains(','));
    address.map(|address| address.to_string()).ok_or_else(|| format!("{host}%{port} is not one raw socket"))
}

fn condition(queues: &[&String]) -> String {
    let (patterns, plain): (Vec<_>, Vec<_>) =
        queues.iter().map(|name| literal(name)).partition(|name| name.contains('*'));
    let plain = match &plain[..] {
        [] => None,
        [one] => Some(format!("queue = {one}")),
        several => Some(format!("queue in ({})", several.join(", "))),
    };
    plain.into_iter().chain(patterns.iter().map(|name| format!("queue like {name}"))).collect::<Vec<_>>().join(" or ")
}

/// `None` for what Spoolgate does anyway.
fn why_left_out(name: &str, value: &str) -> Option<&'static str> {
    Some(match (name, value) {
        ("sh" | "sf", _) | ("mx", "0") => return None,
        ("sd" | "lf" | "af" | "lo" | "st", _) => "all queues share one spool and one log",
        ("mx", _) => "the limit on a job's size is in the settings",
        ("if" | "of" | "cf" | "df" | "gf" | "nf" | "rf" | "tf" | "vf" | "filter", _) => "filters are not run",
        _ => "Spoolgate has no such capability",
    })
}
