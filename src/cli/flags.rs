//! Groups of flags that several commands have.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::ConfigFile;
use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::model::units::local_date;
use crate::ops::search::Query;
use crate::ops::{Paging, intake};
use crate::rules::Rules;

#[derive(clap::Args)]
pub struct RulesPath {
    /// A rule file, or a folder of them [default: the rules in the settings]
    #[arg(id = "rules", long = "rules", value_name = "PATH")]
    path: Option<PathBuf>,
}

impl RulesPath {
    pub fn is_given(&self) -> bool {
        self.path.is_some()
    }

    pub fn load(&self, config: &ConfigFile) -> Result<Rules> {
        match &self.path {
            Some(path) => Ok(Rules::load(path)?),
            None => Ok(config.settings()?.rules()?),
        }
    }
}

/// What a sender would say of a job.
#[derive(clap::Args)]
pub struct JobAttributes {
    /// The queue that it arrives in
    #[arg(long, value_name = "NAME")]
    queue: Option<String>,
    /// An attribute of the job, such as name=TELLER or class=A
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = name_and_value)]
    attributes: Vec<(String, String)>,
}

impl JobAttributes {
    pub fn laid_over(&self, mut job: Attributes) -> Attributes {
        if let Some(queue) = &self.queue {
            job.set("queue", queue);
        }
        for (name, value) in &self.attributes {
            job.set_said(name, value);
        }
        job
    }

    pub fn of_file(&self, path: &Path, bytes: u64) -> Attributes {
        let mut job = intake::attributes_of_file(path, "", "submit");
        job.set("user", std::env::var("USER").unwrap_or_default());
        job.set("bytes", bytes);
        job.set("arrived", local_date(jiff::Timestamp::now()));
        self.laid_over(job)
    }
}

pub fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.into(), value.into()))
}

#[derive(clap::Args)]
pub struct DocumentChoice {
    /// Only documents of this report
    #[arg(long, value_name = "NAME")]
    report: Option<String>,
    /// Only documents of the reports in this folder of the rules
    #[arg(long, value_name = "NAME", conflicts_with = "report")]
    folder: Option<String>,
    /// A condition on fields and job attributes, such as "branch = 'ASH'"
    #[arg(long = "where", value_name = "CONDITION")]
    condition: Option<String>,
    /// Words that the documents must have: "a phrase" in double quotes, or a prefix*
    #[arg(long, value_name = "WORDS")]
    pub text: Option<String>,
    /// Order by a field, pages or a job attribute [default: oldest first]
    #[arg(long, value_name = "FIELD")]
    sort: Option<String>,
    /// Put the highest values first, or without --sort the newest documents
    #[arg(long)]
    descending: bool,
    /// At most this many documents
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,
    /// Go on from the cursor that the same search gave before
    #[arg(long, value_name = "CURSOR")]
    after: Option<String>,
}

impl DocumentChoice {
    pub fn query(&self) -> Query {
        Query {
            report: self.report.clone(),
            folder: self.folder.clone(),
            condition: self.condition.clone(),
            text: self.text.clone(),
            sort: self.sort.clone(),
            descending: self.descending,
        }
    }

    pub fn paging(&self) -> Paging {
        Paging { limit: self.limit.map(NonZeroUsize::get), ..Paging::of_command(self.after.clone()) }
    }
}
