//! `spoolgate import …`: other systems' definitions as rules.

use std::path::PathBuf;

use clap::builder::NonEmptyStringValueParser;

use super::output::{note, say};
use crate::model::codepage;
use crate::model::error::Result;
use crate::model::problem::Problem;
use crate::ops::rule_files::import::{self, Remark};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a format and a report of an ACIF parameter file
    Acif {
        file: PathBuf,
        /// The report's name
        #[arg(long, value_parser = NonEmptyStringValueParser::new())]
        name: String,
    },
    /// Make routes, destinations and options of the Network Print Facility's EZAPPFL macros
    Npf { file: PathBuf },
    /// Make routes and destinations of a BSD or LPRng printcap
    Printcap { file: PathBuf },
    /// Make a form of PPFA's form and page definitions
    Ppfa {
        file: PathBuf,
        /// The form's name [default: that of the first definition]
        #[arg(long, value_parser = NonEmptyStringValueParser::new())]
        name: Option<String>,
    },
}

impl Command {
    pub fn run(self) -> Result<()> {
        let (Self::Acif { file, .. } | Self::Npf { file } | Self::Printcap { file } | Self::Ppfa { file, .. }) = &self;
        let unreadable = |cause: String| Problem::new(format!("cannot read {}: {cause}", file.display()));
        let bytes = std::fs::read(file).map_err(|error| unreadable(error.to_string()))?;
        let text = import::in_lines(&codepage::any_text(&bytes).map_err(unreadable)?);
        let imported = match &self {
            Self::Acif { name, .. } => import::acif(&text, name),
            Self::Npf { .. } => import::npf(&text),
            Self::Printcap { .. } => import::printcap(&text),
            Self::Ppfa { name, .. } => import::ppfa(&text, name.as_deref()),
        };
        let imported = imported.map_err(|Remark { line, text: cause }| {
            let start = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
            Problem::new(cause).at(file.display(), &text, start..text.len())
        })?;
        for Remark { line, text } in &imported.remarks {
            note(format!("{}:{line}: {text}", file.display()));
        }
        say(imported.rules.trim_end())
    }
}
