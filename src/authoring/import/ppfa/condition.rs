//! `CONDITION`: a field of the form, and a switch for each of its cases.

use super::Reader;
use super::command::Command;
use super::field::portion;
use crate::authoring::import::rule_file::{Keys, Names, literal, string};

const OPERATORS: [(&str, &str); 6] = [("EQ", "="), ("NE", "!="), ("GT", ">"), ("GE", ">="), ("LT", "<"), ("LE", "<=")];

pub struct Switch {
    pub line: usize,
    pub test: Keys,
    /// These may be defined further on.
    pub group: Option<String>,
    pub layout: Option<String>,
    pub start: Option<&'static str>,
}

/// What a case does. One that says nothing starts a sheet.
fn action(command: &mut Command, test: Keys) -> Switch {
    let mut switch = Switch { line: command.line, test, group: None, layout: None, start: None };
    let new = command.one_of(&["NEWFORM", "NEWSIDE"]);
    let stays = |command: &mut Command| command.one_of(&["CURRENT", "=", "NULL", "/"]).is_some();
    let named = |command: &mut Command, keyword| command.one_of(&[keyword]).and_then(|_| command.name());
    let keeps_group = stays(command);
    switch.group = named(command, "COPYGROUP");
    let keeps_layout = stays(command);
    switch.layout = named(command, "PAGEFORMAT");
    let says_nothing = !keeps_group && !keeps_layout && switch.group.is_none() && switch.layout.is_none();
    switch.start =
        if new == Some("NEWSIDE") { Some("page") } else { (new.is_some() || says_nothing).then_some("sheet") };
    switch
}

impl Reader {
    pub(super) fn condition(&mut self, command: &mut Command, name: String) -> Result<(), String> {
        let Some(line) = self.line().ok().filter(|line| !line.source.is_empty()).cloned() else {
            command.skip_all();
            self.out.remark(command.line, "this CONDITION is left out: it follows no PRINTLINE or LAYOUT");
            return Ok(());
        };
        let (portion, width) = portion(command, line.has_delimiter)?;
        if portion.is_empty() {
            // It names one that stands earlier, and that holds for the whole form already.
            return Ok(());
        }
        if line.source.iter().any(|key| key.0 == "line") {
            self.out.remark(
                command.line,
                "this CONDITION tests one line of each page: the first, if its PRINTLINE repeats",
            );
        }
        if width.is_none() {
            self.out.remark(command.line, "this CONDITION has no LENGTH, so it tests the rest of the line");
        }
        let (keys, mut names) = ([line.source, portion].concat(), Names::default());
        for taken in self.draft.fields.keys().map(String::as_str).chain(["page", "text", "not", "and", "or"]) {
            names.claim(taken);
        }
        let known = self.draft.fields.iter().find(|field| *field.1 == keys).map(|field| field.0.clone());
        let field = known.unwrap_or_else(|| names.claim(&name.to_lowercase()));
        self.draft.fields.insert(field.clone(), keys);
        if self.draft.formats.first().is_some_and(|first| !first.name.is_empty()) {
            self.out.remark(command.line, "this CONDITION is tested under every page format of the form");
        }

        let mut earlier: Vec<String> = Vec::new();
        while let Some(case) = command.find_one_of(&["WHEN", "OTHERWISE"]) {
            let mut test = Keys::new();
            let mut parts = Vec::from_iter((!earlier.is_empty()).then(|| format!("not ({})", earlier.join(" or "))));
            if case == "WHEN" && command.one_of(&["CHANGE"]).is_some() {
                test.push(("changes", string(&field)));
            } else if case == "WHEN" {
                let operator = command
                    .take(|word| OPERATORS.iter().find(|known| known.0 == word))
                    .ok_or("WHEN needs CHANGE, EQ, NE, GT, GE, LT or LE")?;
                let own = format!(
                    "{field} {} {}",
                    operator.1,
                    literal(command.text().ok_or("WHEN needs a text in quotes")?.trim())
                );
                earlier.push(own.clone());
                parts.insert(0, own);
            }
            test.extend((!parts.is_empty()).then(|| ("when", string(&parts.join(" and ")))));
            let (time, unit) = (command.one_of(&["BEFORE", "AFTER"]), command.one_of(&["SUBPAGE", "PAGE", "LINE"]));
            let switch = action(command, test);
            if time == Some("AFTER") {
                self.out.remark(command.line, "a case with AFTER is left out: a switch acts before its page or record");
                continue;
            }
            if unit == Some("LINE") && line.keys.iter().any(|key| key.0 == "line") {
                self.out.remark(command.line, "BEFORE LINE acts before the line's whole page");
            }
            self.draft.switches.push(switch);
        }
        Ok(())
    }
}
