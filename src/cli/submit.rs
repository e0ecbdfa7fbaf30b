//! `spoolgate submit`

use std::path::{Path, PathBuf};

use super::ConfigFile;
use super::flags::JobAttributes;
use super::output::say;
use crate::model::error::{Context, Result};
use crate::ops::{Caller, intake};

#[derive(clap::Args)]
#[command(mut_arg("queue", |queue| queue.required(true)))]
pub struct Submit {
    /// The print file [default: standard input]
    file: Option<PathBuf>,
    #[command(flatten)]
    job: JobAttributes,
}

impl Submit {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Caller = config.caller().await?;
        let submitted = match self.file.as_deref() {
            Some(path) if path != Path::new("-") => {
                let file =
                    tokio::fs::File::open(path).await.with_context(|| format!("cannot read {}", path.display()))?;
                intake::submit(caller, self.job.of_file(path, 0), file).await?
            }
            _ => intake::submit(caller, self.job.of_file(Path::new("stdin"), 0), tokio::io::stdin()).await?,
        };
        say(submitted.id)
    }
}
