//! `spoolgate user …`

use super::ConfigFile;
use super::listing::Style;
use crate::model::error::Result;
use crate::ops::{Local, users};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a local user
    #[command(mut_arg("roles", |roles| roles.required(true)))]
    Add(Particulars),
    /// Give a user other roles, or a new password
    #[command(mut_arg("roles", |roles| roles.required_unless_present("password_stdin")))]
    Change(Particulars),
    /// Remove a user, with their sessions, tokens and saved searches
    Remove { name: String },
    /// List the local users
    List(Style),
}

#[derive(clap::Args)]
pub struct Particulars {
    name: String,
    /// admin, operator or a role of the rules; repeat it for several
    #[arg(long = "role", value_name = "ROLE")]
    roles: Vec<String>,
    /// Read the password from standard input. A user without one can have only tokens
    #[arg(long)]
    password_stdin: bool,
}

impl Particulars {
    fn with_password(self) -> Result<users::Particulars> {
        let mut password = None;
        if self.password_stdin {
            let line = std::io::stdin().lines().next().transpose()?.unwrap_or_default();
            password = Some(line.trim_start_matches('\u{feff}').to_owned());
        }
        Ok(users::Particulars { name: self.name, roles: self.roles, password })
    }
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Local = config.caller().await?;
        match self {
            Self::Add(user) => users::add(caller, user.with_password()?).await,
            Self::Change(user) => users::change(caller, user.with_password()?).await,
            Self::Remove { name } => users::remove(caller, name).await,
            Self::List(style) => style.print(&["name", "roles", "password"], &users::list(caller).await?),
        }
    }
}
