//! `FORMDEF`, `COPYGROUP` and `SUBGROUP`.

use super::Reader;
use super::command::{Command, is_keyword};

/// PPFA keeps the logical page this far from the paper's edge.
const USUAL_OFFSET: (f32, f32) = (0.1, 0.1);
const OF_A_SUBGROUP: [&str; 10] =
    ["OVERLAY", "SUPPRESSION", "FRONT", "BACK", "BOTH", "BIN", "OUTBIN", "COPIES", "FLASH", "PFO"];

#[derive(Default, Clone)]
pub struct CopyGroup {
    pub name: String,
    pub sides: Option<&'static str>,
    pub constant_back: bool,
    pub n_up: Option<u16>,
    pub offset: (f32, f32),
    pub tray: Option<String>,
    pub parts: Vec<Part>,
}

#[derive(Default, Clone)]
pub struct Part {
    pub line: usize,
    pub front: Vec<String>,
    pub back: Vec<String>,
    pub suppress: Vec<String>,
    pub tray: Option<String>,
    pub copies: Option<u16>,
}

fn tray(command: &mut Command) -> Option<String> {
    let named = |value: &mut Command| Some(format!("\"{}\"", value.one_of(&["MANUAL", "ENVELOPE"])?.to_lowercase()));
    command.after("BIN", |value| {
        named(value).or_else(|| value.take(|word| word.parse::<u8>().ok()).map(|bin| bin.to_string()))
    })
}

impl Reader {
    pub(super) fn copy_group(&mut self, command: &mut Command, name: String, is_usual: bool) -> Result<(), String> {
        let usual = self.draft.usual_group.get_or_insert(CopyGroup { offset: USUAL_OFFSET, ..CopyGroup::default() });
        let (mut group, units) = (CopyGroup { name, ..usual.clone() }, self.units);
        let sides = command.after("DUPLEX", |value| value.one_of(&["NO", "NORMAL", "RNORMAL", "TUMBLE", "RTUMBLE"]));
        group.sides = group.sides.filter(|_| sides.is_none()).or(match sides {
            Some("NO") => Some("simplex"),
            Some("NORMAL" | "RTUMBLE") => Some("duplex"),
            other => other.map(|_| "tumble"),
        });
        group.constant_back = command
            .after("CONSTANT", |value| value.one_of(&["BACK", "NO"]))
            .map_or(group.constant_back, |side| side == "BACK");
        group.n_up = command.after("N_UP", |value| value.count().filter(|&count| count <= 4)).or(group.n_up);
        group.offset = command
            .after("OFFSET", |value| value.length(units.across).zip(value.length(units.down)))
            .unwrap_or(group.offset);
        group.tray = tray(command).or(group.tray);
        if is_usual {
            *usual = group;
        } else {
            self.draft.groups.push(group);
        }
        Ok(())
    }

    pub(super) fn subgroup(&mut self, command: &mut Command) -> Result<(), String> {
        let mut names = |keyword| {
            let name =
                |word: &str| (!OF_A_SUBGROUP.iter().any(|keyword| is_keyword(word, keyword))).then(|| word.to_owned());
            command
                .after(keyword, |value| Some(std::iter::from_fn(|| value.take(name)).collect::<Vec<_>>()))
                .unwrap_or_default()
        };
        let (overlays, suppress, line) = (names("OVERLAY"), names("SUPPRESSION"), command.line);
        let overlays: Vec<_> = overlays.into_iter().map(|name| self.overlay(name, line)).collect();
        if self.draft.groups.is_empty() {
            self.draft.groups.push(self.draft.usual_group.clone().ok_or("a SUBGROUP comes after its FORMDEF")?);
        }
        let group = self.draft.groups.last_mut().expect("there is one now");
        let (side, tray) = (command.find_one_of(&["FRONT", "BACK", "BOTH"]), tray(command));
        let copies = command.after("COPIES", |value| value.count().filter(|&count| (1..256).contains(&count)));
        let has_backs = group.sides.is_some_and(|sides| sides != "simplex");
        if side == Some("BACK") {
            let part = group
                .parts
                .last_mut()
                .filter(|_| has_backs)
                .ok_or("a BACK subgroup needs DUPLEX, and a FRONT one before it")?;
            part.back = overlays;
            if !group.constant_back && part.suppress != suppress {
                self.out.remark(line, "what either side of a sheet suppresses is suppressed on both");
            }
            part.suppress.extend(suppress.into_iter().filter(|_| !group.constant_back));
        } else {
            let back = if has_backs && side != Some("FRONT") { overlays.clone() } else { Vec::new() };
            group.parts.push(Part { line, front: overlays, back, suppress, tray, copies });
        }
        Ok(())
    }
}
