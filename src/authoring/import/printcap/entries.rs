//! A printcap's entries, in the styles of BSD and LPRng.

use crate::authoring::import::Remark;
use crate::authoring::import::rule_file::RuleFile;

pub struct Entry {
    pub line: usize,
    /// Never empty.
    pub names: Vec<String>,
    pub capabilities: Vec<Capability>,
}

pub struct Capability {
    pub line: usize,
    pub name: String,
    /// Empty for a flag, and `None` if `@` turns it off.
    pub value: Option<String>,
}

pub fn entries(text: &str, out: &mut RuleFile) -> Result<Vec<Entry>, Remark> {
    // Each entry's lines, with their numbers.
    let (mut joined, mut continued) = (Vec::<Vec<(usize, &str)>>::new(), false);
    for (line, whole) in (1..).zip(text.lines()) {
        let text = whole.trim();
        if text.is_empty() || text.starts_with('#') {
            continued &= !text.is_empty();
            continue;
        } else if text.starts_with("include ") || text.starts_with("include\t") {
            out.remark(line, "the included file is not read: import it too");
            continue;
        }
        let bare = text.strip_suffix('\\').unwrap_or(text);
        let is_marked = text.starts_with([':', '|']);
        match joined.last_mut() {
            Some(entry) if continued || is_marked => entry.push((line, bare)),
            None if is_marked => return Err(Remark::new(line, "this line continues no entry")),
            _ => joined.push(vec![(line, bare)]),
        }
        continued = text.ends_with('\\');
    }
    let all: Vec<Entry> = joined.iter().map(|lines| entry(lines)).collect::<Result<_, _>>()?;
    if all.iter().all(|entry| entry.capabilities.is_empty()) {
        return Err(Remark::new(1, "this file has no printcap entries, which are name:key=value:…"));
    }
    Ok(all)
}

fn entry(lines: &[(usize, &str)]) -> Result<Entry, Remark> {
    // A field may run over lines, and has the number of its first.
    let mut fields = vec![(lines[0].0, String::new())];
    for &(line, text) in lines {
        for (index, part) in text.replace("\\:", "\\072").split(':').enumerate() {
            match fields.last_mut() {
                Some((_, field)) if index == 0 && !field.is_empty() => *field += part,
                _ => fields.push((line, part.to_owned())),
            }
        }
    }
    let line = lines[0].0;
    let mut fields = fields.into_iter().filter(|(_, field)| !field.trim().is_empty());
    let names = fields.next().unwrap_or_default().1;
    let names: Vec<_> = names.split('|').map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect();
    if names.first().is_none_or(|name| name.contains(|c: char| c.is_whitespace() || c == '=')) {
        return Err(Remark::new(line, "an entry starts with the name of its queue"));
    }
    let capability = |(line, field): (usize, String)| {
        let field = field.trim();
        let (name, rest) = field.split_at(field.find(['=', '#', '@']).unwrap_or(field.len()));
        let value = (!rest.starts_with('@')).then(|| rest.get(1..).unwrap_or_default().trim().replace("\\072", ":"));
        Capability { line, name: name.trim().to_lowercase(), value }
    };
    Ok(Entry { line, names, capabilities: fields.map(capability).collect() })
}
