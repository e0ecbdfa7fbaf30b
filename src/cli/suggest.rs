//! `spoolgate suggest`: a report definition from a sample, tried on that sample before it is shown.

use std::path::PathBuf;

use super::listing::plain;
use super::output::{note, say};
use crate::authoring::{Outcome, Sample, Suggestion};
use crate::decode::Format;
use crate::model::error::{Context, Result};
use crate::model::units::counted;
use crate::split::fields_json;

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
        let (bytes, job) =
            (super::file::open(&self.file)?, crate::pipeline::capture::file::attributes(&self.file, "", "submit"));
        let suggested = Sample { bytes, job: &job, name: &self.name, shown: DOCUMENTS_SHOWN }.suggest(&self.format);
        let Suggestion { rules, remarks, outcome, .. } = suggested.with_context(|| self.file.display().to_string())?;
        say(rules.trim_end())?;
        remarks.iter().for_each(|remark| note(format!("note: {remark}")));
        let Outcome { documents, count, pages, remarks } = outcome;
        note(format!("It gives {} from {}:", counted(count, "document"), counted(pages, "page")));
        for document in documents {
            let what = if document.unmatched { "unmatched".into() } else { plain(&fields_json(&document.fields)) };
            note(format!("  pages {:<9} {what}", document.pages.to_string()));
        }
        if count > DOCUMENTS_SHOWN {
            note(format!("  and {} more", count - DOCUMENTS_SHOWN));
        }
        remarks.iter().for_each(|remark| note(format!("note: {remark}")));
        Ok(())
    }
}
