//! `spoolgate doctor`

use super::ConfigFile;
use super::listing::Style;
use super::output::say;
use crate::model::error::{Result, ensure};
use crate::model::units::counted;
use crate::service::doctor::{Finding, examine};

pub async fn run(config: &ConfigFile, style: &Style) -> Result<()> {
    let findings = examine(&config.settings()?).await;
    if style.json {
        say(serde_json::to_string(&findings)?)?;
    } else {
        findings.iter().try_for_each(print)?;
    }
    let faults = findings.iter().filter(|finding| finding.fault.is_some()).count();
    ensure!(faults == 0, Conflict, "{} found", counted(faults, "fault"));
    Ok(())
}

fn print(Finding { subject, fault, remedy }: &Finding) -> Result<()> {
    match fault {
        None => say(format!("ok     {subject}"))?,
        Some(fault) => say(format!("WRONG  {subject}: {fault}"))?,
    }
    if let Some(remedy) = remedy {
        say(format!("       To fix it: {remedy}."))?;
    }
    Ok(())
}
