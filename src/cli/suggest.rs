//! `spoolgate suggest`: a report definition from a sample, tried on that sample before it is shown.

use std::path::PathBuf;

use super::input;
use super::listing::plain;
use super::output::{note, note_remarks, say};
use crate::decode::Format;
use crate::model::error::{Context, Result};
use crate::model::units::counted;
use crate::ops::answers::field_values;
use crate::ops::files::{self, SampleOutcome};
use crate::ops::intake;

const DOCUMENTS_SHOWN: usize = 20;

#[derive(clap::Args)]
pub struct Suggest {
    /// A sample with several documents, or - for standard input
    file: PathBuf,
    /// What to call the report and its format
    #[arg(long, value_name = "NAME", default_value = "sample")]
    name: String,
    #[command(flatten)]
    format: Format,
}

impl Suggest {
    pub fn run(self) -> Result<()> {
        let bytes = input::open(&self.file)?;
        let job = intake::attributes_of_file(&self.file, "", "submit");
        let suggestion = files::suggest(bytes, &job, &self.name, &self.format, DOCUMENTS_SHOWN)
            .with_context(|| self.file.display().to_string())?;
        say(suggestion.rules.trim_end())?;
        note_remarks(&suggestion.remarks);
        note_outcome(&suggestion.outcome)
    }
}

fn note_outcome(outcome: &SampleOutcome) -> Result<()> {
    note(format!("It gives {} from {}:", counted(outcome.count, "document"), counted(outcome.pages, "page")));
    for document in &outcome.documents {
        let what = if document.unmatched { "unmatched".to_owned() } else { plain(&field_values(&document.fields))? };
        note(format!("  pages {:<9} {what}", document.pages.to_string()));
    }
    if outcome.count > DOCUMENTS_SHOWN {
        note(format!("  and {} more", outcome.count - DOCUMENTS_SHOWN));
    }
    note_remarks(&outcome.remarks);
    Ok(())
}
