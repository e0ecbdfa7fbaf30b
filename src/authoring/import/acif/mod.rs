//! An ACIF parameter file to a format and a report that give the same documents.

mod data;
mod field;
mod index;
mod options;
mod report;
mod statements;
mod tagged;
mod trigger;

use std::collections::BTreeMap;

use super::operands::number;
use super::rule_file::{RuleFile, string};
use super::{Imported, Remark};
use data::Data;
use field::Field;
use index::Index;
use report::Report;
use statements::{Statement, statements};
use trigger::Trigger;

pub fn acif(text: &str, name: &str) -> Result<Imported, Remark> {
    let mut out = RuleFile::default();
    let mut statements = statements(text, &mut out)?;
    drop_replaced(&mut statements, &mut out);
    let data = Data::read(&statements, &mut out)?;
    if tagged::is_tagged(&statements) {
        tagged::write(&statements, &data, name, &mut out)?;
        for Statement { line, name, value } in statements.iter().filter(|said| said.name != "INDEXSTYLE") {
            out_of_use(*line, name, value, &mut out);
        }
        return Ok(out.finish());
    }
    let triggers = numbered(&statements, "TRIGGER", |said, id| Trigger::read(said, id, &data, &mut out))?;
    if let Some(said) = statements.iter().find(|said| id_of(&said.name, "TRIGGER").is_some())
        && !triggers.contains_key(&1)
    {
        return Err(Remark::new(said.line, "there is no TRIGGER1"));
    }
    for said in statements.iter().filter(|_| triggers.get(&1).is_some_and(|first| !first.starts_page)) {
        if id_of(&said.name, "TRIGGER").is_some_and(|id| id > 1 && !triggers[&id].floats) {
            out.remark(
                said.line,
                "this is looked for only on TRIGGER1's page; a group that a page break cuts here is missed",
            );
        }
    }
    let fields = numbered(&statements, "FIELD", |said, _| Field::read(said, &triggers, &data, &mut out))?;
    let indexes = numbered(&statements, "INDEX", |said, _| Index::read(said, &data, &mut out))?;
    if indexes.is_empty() {
        out.remark(
            statements[0].line,
            "there is no INDEX, so documents have no fields; a field with `tag` reads one of AFP's",
        );
    }
    let mut max_pages = None;
    for Statement { line, name, value } in &statements {
        if name == "GROUPMAXPAGES" {
            max_pages = Some(number(value, name, 1..=999_999).map_err(|cause| Remark::new(*line, cause))?);
        } else if id_of(name, "FIELD").is_some_and(|id| !indexes.values().any(|index| index.fields.contains(&id))) {
            out.remark(*line, format!("{name} is left out: no index uses it"));
        } else {
            out_of_use(*line, name, value, &mut out);
        }
    }

    out.comment("From ACIF parameters. Columns here count from the first that prints.");
    out.comment("An [[interceptor]] says which jobs are this report.");
    out.gap();
    out.section("format", name, &data.format());
    out.gap();
    out.section("report", name, &vec![("format", string(name))]);
    Report::new(&triggers, &fields, &mut out).write(&indexes, max_pages)?;
    Ok(out.finish())
}

/// The 2 of `FIELD2`.
fn id_of(name: &str, kind: &str) -> Option<u8> {
    name.strip_prefix(kind)?.parse().ok()
}

/// Of a parameter that is given twice, the last holds.
fn drop_replaced(statements: &mut Vec<Statement>, out: &mut RuleFile) {
    let last: BTreeMap<_, _> = statements.iter().map(|said| (said.name.clone(), said.line)).collect();
    statements.retain(|Statement { line, name, .. }| {
        let holds = last[name] == *line || name == "USERMASK";
        if !holds {
            out.remark(*line, format!("this {name} is left out: line {} replaces it", last[name]));
        }
        holds
    });
}

fn numbered<T>(
    statements: &[Statement],
    kind: &str,
    mut read: impl FnMut(&Statement, u8) -> Result<T, String>,
) -> Result<BTreeMap<u8, T>, Remark> {
    let mut all = BTreeMap::new();
    for (said, id) in statements.iter().filter_map(|said| Some((said, id_of(&said.name, kind)?))) {
        if all.insert(id, read(said, id).map_err(|cause| Remark::new(said.line, cause))?).is_some() {
            return Err(Remark::new(said.line, format!("{kind}{id} is defined twice")));
        }
    }
    Ok(all)
}

fn out_of_use(line: usize, name: &str, value: &str, out: &mut RuleFile) {
    if let Some(why) = why_left_out(name, &value.to_uppercase()) {
        out.remark(line, format!("{name}={value} is left out: {why}"));
    }
}

/// `None` for what the rules say, and for what Spoolgate does anyway.
fn why_left_out(name: &str, value: &str) -> Option<&'static str> {
    let is_numbered = ["TRIGGER", "FIELD", "INDEX"].iter().any(|kind| id_of(name, kind).is_some());
    Some(match (name, value) {
        _ if is_numbered || Data::PARAMETERS.contains(&name) => return None,
        ("CONVERT", "NO") | ("RESTYPE", "NONE") | ("INDEXOBJ", "GROUP" | "ALL") => return None,
        ("INDEXSTARTBY", _) => "however many pages come before the first index, they go to the unmatched document",
        ("PAGEDEF" | "FORMDEF", _) => "make a form of its source with `import ppfa`, and name that in the report",
        ("INPEXIT" | "INDEXEXIT" | "INDXEXIT" | "OUTEXIT" | "RESEXIT", _) => "write the exit again as a script",
        _ if name.ends_with("DD") => "jobs come from the spool, and documents go to the archive",
        ("CONVERT" | "CHARS" | "RESTYPE" | "RESFILE" | "IMAGEOUT" | "INSERTIMM" | "PRMODE", _)
        | ("DCFPAGENAMES" | "UNIQUEBNGS" | "MCF2REF" | "GROUPNAME" | "COMSETUP" | "FONTECH", _) => "no AFP is made",
        _ if name.ends_with("LIB") => "no AFP is made",
        _ => "Spoolgate has no such parameter",
    })
}
