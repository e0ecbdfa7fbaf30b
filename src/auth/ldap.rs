//! A directory: the user is looked up, their groups are read, and a bind as them tests the password.

use std::sync::Arc;
use std::time::Duration;

use ldap3::{LdapConnAsync, LdapConnSettings, Scope, SearchEntry, ldap_escape};

use super::identity::vouched_for;
use crate::config::{Ldap, is_on_this_machine, secret};
use crate::db::credentials::Identity;
use crate::model::error::{Context, Error, Result, errors_of_kind};
use crate::store::Store;

errors_of_kind!(Unavailable: ldap3::LdapError);

const PATIENCE: Duration = Duration::from_secs(15);
const INVALID_CREDENTIALS: u32 = 49;

pub struct Directory {
    settings: Ldap,
    password: Option<String>,
    tls: Arc<rustls::ClientConfig>,
}

/// Case, and blanks after commas, do not count.
fn normal(dn: &str) -> String {
    dn.to_lowercase().split(',').map(str::trim).collect::<Vec<_>>().join(",")
}

fn values<'a>(entry: &'a SearchEntry, attribute: &'a str) -> impl Iterator<Item = &'a String> {
    entry.attrs.iter().filter(|(name, _)| name.eq_ignore_ascii_case(attribute)).flat_map(|(_, values)| values)
}

impl Directory {
    pub fn new(settings: &Ldap) -> Result<Self> {
        let tls = crate::system::http::trusting(settings.ca_file.as_deref())?.with_no_client_auth().into();
        Ok(Self {
            password: settings.password_file.as_deref().map(secret).transpose()?,
            settings: settings.clone(),
            tls,
        })
    }

    pub async fn identify(&self, store: &Store, name: &str, password: &str) -> Result<Option<Identity>> {
        let found = async { tokio::time::timeout(PATIENCE, self.ask(name, password)).await? };
        let Some((name, groups)) = found.await.context("the directory cannot be asked")? else { return Ok(None) };
        vouched_for(store, name, |group| groups.contains(&normal(group)), &self.settings.roles).await
    }

    /// The user's name as the directory spells it, and their groups.
    async fn ask(&self, name: &str, password: &str) -> Result<Option<(String, Vec<String>)>> {
        let Ldap { url, bind_dn, base, user_attribute, ca_file, .. } = &self.settings;
        let starts_tls = url.scheme() == "ldap" && (ca_file.is_some() || !is_on_this_machine(url));
        let options = LdapConnSettings::new().set_config(self.tls.clone()).set_starttls(starts_tls);
        let (connection, mut ldap) = LdapConnAsync::from_url_with_settings(options, url).await?;
        let _connection = tokio_util::task::AbortOnDropHandle::new(tokio::spawn(connection.drive()));
        if let Some((dn, password)) = bind_dn.as_ref().zip(self.password.as_ref()) {
            ldap.simple_bind(dn, password).await?.success()?;
        }
        let attribute = user_attribute.as_deref().unwrap_or("uid");
        let mut search = async |filter: String, attributes: Vec<&str>| {
            let (entries, _) = ldap.search(base, Scope::Subtree, &filter, attributes).await?.success()?;
            Ok::<_, Error>(
                entries.into_iter().filter(|entry| !entry.is_ref()).map(SearchEntry::construct).collect::<Vec<_>>(),
            )
        };
        let users = search(format!("({attribute}={})", ldap_escape(name)), vec![attribute, "memberOf"]).await?;
        let [user] = &users[..] else { return Ok(None) };
        let Some(own) = values(user, attribute).find(|own| own.to_lowercase() == name.to_lowercase()) else {
            return Ok(None);
        };
        let filter =
            format!("(|(member={0})(uniqueMember={0})(memberUid={1}))", ldap_escape(&user.dn), ldap_escape(own));
        let groups = search(filter, vec!["1.1"]).await?;
        let groups =
            groups.iter().map(|group| &group.dn).chain(values(user, "memberOf")).map(|dn| normal(dn)).collect();
        match ldap.simple_bind(&user.dn, password).await? {
            refusal if refusal.rc == INVALID_CREDENTIALS => Ok(None),
            answer => Ok(answer.success().map(|_| Some((own.clone(), groups)))?),
        }
    }
}
