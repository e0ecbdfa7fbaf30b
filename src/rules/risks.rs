//! Rules that are valid and do what the manual says, but can give a page to somebody whose it is not.

use super::distribution::Distribution;
use super::report::Report;
use super::rule_set::Rules;
use crate::model::problem::Problem;
use crate::split::{Item, Origin, Take};

impl Rules {
    /// A warning for each, with its file and line.
    pub fn risks(&self) -> Vec<Problem> {
        let mut risks = Vec::new();
        for report in self.reports() {
            for rule in &report.distributions {
                let fields = report.layout.items.iter().filter(|item| !item.is_trigger && !item.hidden);
                risks.extend(fields.filter_map(|field| risk(report, rule, field)));
            }
        }
        risks
    }
}

fn names_recipients_by(rule: &Distribution, field: &str) -> bool {
    let mut origins = rule.to.iter().filter_map(|member| member.recipient.origin.as_ref());
    origins.any(|origin| origin.by == field.to_lowercase())
}

fn risk(report: &Report, rule: &Distribution, field: &Item) -> Option<Problem> {
    let name = &field.name;
    let warning =
        |what: String, fix: String| Problem::new(format!("{}: {what}", rule.when.place)).hint(format!("fix: {fix}"));

    let is_tested = rule.when.condition.mentions(&name.to_lowercase());
    let has_several_values = field.per_page || matches!(field.take, Take::All | Take::Range);
    if is_tested && has_several_values && !report.layout.is_shared {
        let values = if field.take == Take::Range { "anything within the range" } else { "any value of the list" };
        return Some(warning(
            format!("this distribution sends the whole document if {values} {name} meets its condition"),
            format!(
                "split by {name}; if a document may have several owners, give report.{} shared = true",
                report.name
            ),
        ));
    }

    let is_in_data = matches!(field.origin, Origin::Page { .. } | Origin::Area(_) | Origin::Tag(_));
    if is_in_data
        && names_recipients_by(rule, name)
        && let Some(default) = &field.default
    {
        return Some(warning(
            format!(
                "this distribution sends every document in which {name} is not found to the recipient \"{default}\""
            ),
            format!(
                "take the default from field.{name}, and name who looks at such documents in the recipient's otherwise"
            ),
        ));
    }
    None
}
