//! `spoolgate token …`

use super::ConfigFile;
use super::listing::Style;
use super::output::{note, say};
use crate::model::error::Result;
use crate::model::units::Period;
use crate::ops::{Local, users};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a new bearer token, which can do what its user can
    Create {
        user: String,
        /// How long it lasts, such as 90d
        #[arg(long = "for", value_name = "PERIOD", default_value = "forever")]
        period: Period,
    },
    /// End a token
    Revoke { id: i64 },
    /// List the tokens, without their secrets
    List(Style),
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Local = config.caller().await?;
        match self {
            Self::Create { user, period } => say(users::create_token(caller, &user, period).await?),
            Self::Revoke { id } => {
                users::revoke_token(caller, id).await?;
                note(format!("Token {id} is revoked."));
                Ok(())
            }
            Self::List(style) => style.print(&["id", "user", "created", "expires"], &users::tokens(caller).await?),
        }
    }
}
