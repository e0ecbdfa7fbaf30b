//! `spoolgate doctor`

use serde_json::{Value, json};

use super::Site;
use super::listing::Style;
use super::output::say;
use crate::model::error::{Result, ensure};
use crate::model::units::counted;
use crate::service::doctor::{Finding, examine};

pub async fn run(site: &Site, style: &Style) -> Result<()> {
    let findings = examine(&site.settings()?).await;
    let row = |Finding { subject, fault }: &Finding| {
        let (fault, remedy) = fault.clone().unzip();
        json!({ "subject": subject, "fault": fault, "remedy": remedy })
    };
    let line = |Finding { subject, fault }: &Finding| match fault {
        None => format!("ok     {subject}"),
        Some((fault, remedy)) => format!("WRONG  {subject}: {fault}\n       To fix it: {remedy}."),
    };
    if style.json {
        say(findings.iter().map(row).collect::<Value>())
    } else {
        findings.iter().map(line).try_for_each(say)
    }?;
    let faults = findings.iter().filter(|finding| finding.fault.is_some()).count();
    ensure!(faults == 0, "{} found", counted(faults, "fault"));
    Ok(())
}
