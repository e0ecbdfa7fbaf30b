//! `spoolgate migrate`

use super::listing::Style;
use super::{ConfigFile, verify};
use crate::model::error::{Context, Result};
use crate::ops::storage;

pub async fn run(config: &ConfigFile) -> Result<()> {
    let verified = storage::migrate(config.settings()?).await?;
    verify::report(&verified, &Style::TABLE).context("the store has moved, but is not whole")
}
