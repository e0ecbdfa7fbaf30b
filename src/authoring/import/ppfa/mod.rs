//! PPFA source to forms. A form definition gives a form's groups, and a page definition its layouts.

mod command;
mod condition;
mod copy_group;
mod field;
mod font;
mod graphic;
mod page_format;
mod write;

use std::collections::{BTreeMap, BTreeSet};

use super::rule_file::{Keys, Names, RuleFile};
use super::{Imported, Remark};
use command::Command;
use condition::Switch;
use copy_group::CopyGroup;
use font::Font;
use page_format::PageFormat;

#[rustfmt::skip]
const COMMANDS: [&str; 19] = [
    "SETUNITS", "FORMDEF", "COPYGROUP", "SUBGROUP", "SUPPRESSION", "OVERLAY", "SEGMENT", "PAGEDEF", "PAGEFORMAT", "FONT",
    "DOFONT", "TRCREF", "PRINTLINE", "LAYOUT", "FIELD", "DRAWGRAPHIC", "CONDITION", "ENDSUBPAGE", "ENDGRAPHIC",
];

/// What `SETUNITS` has said, in inches.
#[derive(Clone, Copy)]
struct Units {
    across: f32,
    down: f32,
    line: f32,
}

/// One form, as far as it has been read.
#[derive(Default)]
struct Draft {
    name: Option<String>,
    line: usize,
    /// What a `FORMDEF` and a `PAGEDEF` hand down.
    usual_group: Option<CopyGroup>,
    usual_format: Option<PageFormat>,
    groups: Vec<CopyGroup>,
    formats: Vec<PageFormat>,
    fonts: BTreeMap<String, Font>,
    trc: Vec<String>,
    /// The resource's name for each local one.
    aliases: BTreeMap<String, String>,
    /// Each with the line that uses it first.
    overlays: BTreeMap<String, usize>,
    /// The names that fields can be suppressed by.
    suppressible: BTreeSet<String>,
    fields: BTreeMap<String, Keys>,
    switches: Vec<Switch>,
}

struct Reader {
    units: Units,
    draft: Draft,
    names: Names,
    out: RuleFile,
}

pub fn ppfa(text: &str, name: Option<&str>) -> Result<Imported, Remark> {
    let units = Units { across: 1.0, down: 1.0, line: 1.0 / 6.0 };
    let draft = Draft { name: name.map(Into::into), line: 1, ..Draft::default() };
    let mut reader = Reader { units, draft, names: Names::default(), out: RuleFile::default() };
    reader.out.comment("From PPFA source. A report or options use a form by its name.");
    for mut command in command::commands(text)? {
        reader.read(&mut command)?;
        command.finish(&mut reader.out);
    }
    if reader.draft.usual_group.is_none() && reader.draft.usual_format.is_none() {
        return Err(Remark::new(1, "this is no PPFA source: it has no FORMDEF, PAGEDEF, PRINTLINE or LAYOUT"));
    }
    reader.write_form()?;
    Ok(reader.out.finish())
}

impl Reader {
    fn read(&mut self, command: &mut Command) -> Result<(), Remark> {
        let Some(verb) = command.one_of(&COMMANDS) else { return Ok(()) };
        if verb == "FORMDEF" && self.draft.usual_group.is_some()
            || verb == "PAGEDEF" && self.draft.usual_format.is_some()
        {
            self.write_form()?;
        }
        let has_name = matches!(
            verb,
            "FORMDEF"
                | "PAGEDEF"
                | "COPYGROUP"
                | "PAGEFORMAT"
                | "SUPPRESSION"
                | "OVERLAY"
                | "SEGMENT"
                | "FONT"
                | "DOFONT"
                | "CONDITION"
        );
        let name = if has_name {
            command.name().ok_or_else(|| Remark::new(command.line, format!("{verb} needs a name")))?
        } else {
            String::new()
        };
        if matches!(verb, "FORMDEF" | "PAGEDEF") {
            self.draft.name.get_or_insert(name.to_lowercase());
            self.draft.line = command.line;
            command.after("REPLACE", |value| value.one_of(&["YES", "NO"]));
            command.after("COMMENT", Command::text);
        }
        let line = command.line;
        let done = match verb {
            "SETUNITS" => self.set_units(command),
            "FORMDEF" | "COPYGROUP" => self.copy_group(command, name, verb == "FORMDEF"),
            "SUBGROUP" => self.subgroup(command),
            "PAGEDEF" | "PAGEFORMAT" => self.page_format(command, name, verb == "PAGEDEF"),
            "PRINTLINE" => self.print_line(command),
            "LAYOUT" => self.layout(command),
            "FIELD" => self.field(command),
            "DRAWGRAPHIC" => self.graphic(command),
            "CONDITION" => self.condition(command, name),
            "FONT" | "DOFONT" => self.define_font(command, name),
            "TRCREF" => self.table_reference(command),
            "OVERLAY" | "SEGMENT" => {
                command.find_one_of(&["RASTER", "NORASTER"]);
                let resource = command.find_name().unwrap_or(name.clone());
                self.draft.aliases.insert(name, resource);
                Ok(())
            }
            // What it would end has been listed.
            "ENDGRAPHIC" => {
                command.skip_all();
                Ok(())
            }
            _ => Ok(()),
        };
        done.map_err(|cause| Remark::new(line, cause))
    }

    fn set_units(&mut self, command: &mut Command) -> Result<(), String> {
        let Units { across, down, line } = self.units;
        let (across, down) = (command.length(1.0).unwrap_or(across), command.length(1.0).unwrap_or(down));
        self.units = Units { across, down, line: command.after("LINESP", |value| value.length(down)).unwrap_or(line) };
        Ok(())
    }

    /// The name in the form of an overlay or a page segment.
    fn overlay(&mut self, local: String, line: usize) -> String {
        let name = self.draft.aliases.get(&local).unwrap_or(&local).to_lowercase();
        self.draft.overlays.entry(name.clone()).or_insert(line);
        name
    }
}

fn inches(length: f32) -> String {
    format!("{}", (f64::from(length) * 1e4).round() / 1e4 + 0.0)
}

fn pair(x: f32, y: f32) -> String {
    format!("[{}, {}]", inches(x), inches(y))
}
