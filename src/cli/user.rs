//! `spoolgate user …` and `spoolgate token …`

use serde_json::json;

use super::Site;
use super::listing::Style;
use super::output::{note, say};
use crate::auth;
use crate::model::error::Result;
use crate::model::units::Period;
use crate::rows::moment;
use crate::store::{Account, CredentialKind, Store};

#[derive(clap::Subcommand)]
pub enum User {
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
    fn account(self, site: &Site) -> Result<Account> {
        let rules = site.settings()?.rules()?;
        auth::check_name(&self.name)?;
        self.roles.iter().try_for_each(|role| rules.check_role(role))?;
        let read = || {
            auth::hashed(
                std::io::stdin().lines().next().transpose()?.unwrap_or_default().trim_start_matches('\u{feff}'),
            )
        };
        Ok(Account { password: self.password_stdin.then(read).transpose()?, name: self.name, roles: self.roles })
    }
}

impl User {
    pub async fn run(self, site: &Site) -> Result<()> {
        let store = site.store().await?;
        match self {
            Self::Add(user) => store.add_account(user.account(site)?).await,
            Self::Change(user) => {
                let Account { name, password, roles } = user.account(site)?;
                store.change_account(name, password, Some(roles).filter(|roles| !roles.is_empty())).await
            }
            Self::Remove { name } => store.remove_account(name).await,
            Self::List(style) => {
                let mut listing = style.listing(&["name", "roles", "password"]);
                for Account { name, password, roles } in store.accounts().await? {
                    listing.row(&json!({ "name": name, "roles": roles, "password": password.is_some() }))?;
                }
                listing.finish()
            }
        }
    }
}

#[derive(clap::Subcommand)]
pub enum Token {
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

impl Token {
    pub async fn run(self, store: Store) -> Result<()> {
        match self {
            Self::Create { user, period } => {
                say(auth::issue(&store, CredentialKind::Token, auth::local(&store, &user).await?, period).await?)
            }
            Self::Revoke { id } => store.revoke_token(id).await.map(|()| note(format!("Token {id} is revoked."))),
            Self::List(style) => {
                let mut listing = style.listing(&["id", "user", "created", "expires"]);
                for token in store.tokens().await? {
                    listing.row(&json!({ "id": token.id, "user": token.user, "created": moment(token.made), "expires": token.expires.map(moment) }))?;
                }
                listing.finish()
            }
        }
    }
}
