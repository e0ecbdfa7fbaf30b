//! `spoolgate check`

use super::ConfigFile;
use super::flags::RulesPath;
use super::output::{note, say};
use crate::model::error::Result;
use crate::model::units::counted;
use crate::ops::rule_files;

pub fn run(config: &ConfigFile, path: &RulesPath) -> Result<()> {
    let rules = if path.is_given() { path.load(config)? } else { crate::service::check(&config.settings()?)?.rules };
    rule_files::run_tests(&rules)?;
    for warning in rule_files::warnings(&rules)? {
        note(format!("warning: {warning}\n"));
    }
    let what = if path.is_given() { "rules" } else { "settings and the rules" };
    say(format!("The {what} are valid: {}; {} passed.", rules.summary(), counted(rules.tests().len(), "test")))
}
