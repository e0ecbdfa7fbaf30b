//! `spoolgate explain`

use std::path::PathBuf;

use super::flags::{JobAttributes, RulesPath};
use super::listing::{Style, plain, print_as_json, printable};
use super::output::say;
use super::{ConfigFile, input};
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::model::units::counted;
use crate::ops::answers::Source;
use crate::ops::explain::{self, ExplainedDocument, Explanation};
use crate::rules::Step;

const DOCUMENTS_EXPLAINED: usize = 20;

#[derive(clap::Args)]
pub struct Explain {
    /// A job's id, or a file
    #[arg(value_name = "JOB|FILE")]
    subject: PathBuf,
    #[command(flatten)]
    job: JobAttributes,
    /// Read it as this report, whatever the interceptors say
    #[arg(long, value_name = "NAME")]
    report: Option<String>,
    #[command(flatten)]
    rules: RulesPath,
    /// Explain every document, not only the first 20
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    style: Style,
}

impl Explain {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let rules = self.rules.load(config)?;
        let report = self.report.as_deref();
        let explanation = match self.subject.to_string_lossy().parse::<JobId>() {
            Ok(id) if !self.subject.exists() => {
                explain::job(config.caller().await?, rules, id, |as_sent| self.job.laid_over(as_sent), report).await?
            }
            _ => {
                let bytes = input::open(&self.subject)?;
                let as_sent = self.job.of_file(&self.subject, bytes.metadata()?.len());
                explain::file(&rules, bytes, &as_sent, report)?
            }
        };
        if self.style.json {
            return print_as_json(&explanation);
        }
        print(&explanation, if self.all { usize::MAX } else { DOCUMENTS_EXPLAINED })
    }
}

fn print(explanation: &Explanation, most_documents: usize) -> Result<()> {
    say(format!("Attributes\n  {}\n\nRules", plain(&explanation.attributes)?))?;
    print_steps(&explanation.rules)?;
    say("\nOutcome")?;
    let outcome = [
        ("routed to", plain(&explanation.to)?),
        ("read as report", plain(&explanation.report)?),
        ("with the format", plain(&explanation.format)?),
        ("held:", plain(&explanation.held)?),
        ("remarks:", plain(&explanation.remarks)?),
    ];
    for (label, text) in outcome {
        if !text.is_empty() {
            say(format!("  {label} {text}"))?;
        }
    }
    for (number, document) in (1..).zip(explanation.documents.iter().take(most_documents)) {
        print_document(number, document)?;
    }
    let more = explanation.documents.len().saturating_sub(most_documents);
    if more > 0 {
        say(format!("\n{}; --all shows them.", counted(more, "more document")))?;
    }
    Ok(())
}

fn print_document(number: usize, document: &ExplainedDocument) -> Result<()> {
    let mark = if document.indexed.unmatched { " (unmatched)" } else { "" };
    let to = if document.to.is_empty() { "nobody".to_owned() } else { plain(&document.to)? };
    say(format!("\nDocument {number}{mark}, pages {}, goes to {to}", document.indexed.ranges))?;
    for Source { field, page, line, column, text } in &document.values {
        let place = if *line == 0 {
            "not from the page".to_owned()
        } else {
            format!("from {text:?} on page {page}, line {line}, column {column}")
        };
        let mut value = plain(&document.indexed.fields.get(field))?;
        if value.is_empty() {
            value = printable(text);
        }
        say(format!("  {field} = {value}  {place}"))?;
    }
    print_steps(&document.rules)
}

fn print_steps(steps: &[Step]) -> Result<()> {
    for Step { rule, place, matched, why } in steps {
        let verdict = if *matched { "yes" } else { "no " };
        say(printable(&format!("  {verdict} {rule} at {place}: {why}")))?;
    }
    Ok(())
}
