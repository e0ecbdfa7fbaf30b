//! The operands of a trigger, field or index: some by their place, and the rest by name.

use super::data::Data;
use super::statements::Statement;
use crate::authoring::import::operands::{in_brackets, keyword, split};
use crate::authoring::import::rule_file::RuleFile;
use crate::model::condition;

pub struct Options<'a> {
    statement: &'a Statement,
    pub placed: Vec<&'a str>,
    named: Vec<(String, &'a str)>,
}

impl<'a> Options<'a> {
    pub fn of(statement: &'a Statement) -> Result<Self, String> {
        let (mut placed, mut named) = (Vec::new(), Vec::new());
        for operand in split(&statement.value)? {
            for operand in in_brackets(operand).map_or(Ok(vec![operand]), split)? {
                match keyword(operand) {
                    Some(pair) => named.push(pair),
                    None => placed.push(operand),
                }
            }
        }
        Ok(Self { statement, placed, named })
    }

    pub fn take(&mut self, name: &str) -> Option<&'a str> {
        let at = self.named.iter().position(|(other, _)| other == name)?;
        Some(self.named.remove(at).1)
    }

    pub fn word(&mut self, name: &str) -> Option<String> {
        self.take(name).map(str::to_uppercase)
    }

    pub fn text(&mut self, name: &str, data: &Data) -> Result<Option<String>, String> {
        self.take(name).map(|operand| data.text(operand)).transpose()
    }

    /// Lists what nothing took.
    pub fn finish(self, out: &mut RuleFile) {
        for (name, value) in self.named {
            out.remark(self.statement.line, format!("{name}={value} of {} is left out", self.statement.name));
        }
    }
}

/// ACIF takes all that an expression matches, where we would take its first group.
pub fn whole_match(expression: &str) -> Result<String, String> {
    let has_groups = condition::pattern(expression)?.captures_len() > 1;
    let whole = if has_groups { format!("({expression})") } else { expression.to_owned() };
    condition::pattern(&whole).map(|_| whole)
}
