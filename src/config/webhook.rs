//! A `[[webhook]]` section. Its URL may be a secret too, so no message repeats it.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Spanned;
use url::Url;

use crate::model::problem::{Problem, Source};
use crate::model::state::EventKind;

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Webhook {
    /// The `https://` or `http://` URL that gets a POST for each event. Redirects are not followed.
    #[schemars(with = "String")]
    pub url: Spanned<String>,
    /// The events to send: `load` (a job is archived), `failure` (a delivery has failed) and `alert`. Default: all.
    events: Option<Vec<EventKind>>,
    /// The file with the secret that signs each call, as Standard Webhooks says. Default: calls are not signed.
    secret_file: Option<PathBuf>,
    /// In place of `secret_file`: the environment variable that holds the secret.
    secret_env: Option<String>,
    /// The PEM certificates to trust. Default: the system's.
    pub ca_file: Option<PathBuf>,
}

impl Webhook {
    pub(super) fn check(all: &mut [Self], source: &Source) -> Result<(), Problem> {
        let mut seen = Vec::new();
        for hook in all {
            for path in [&mut hook.secret_file, &mut hook.ca_file].into_iter().flatten() {
                *path = source.resolve(&path);
            }
            let url = Url::parse(hook.url.get_ref()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
            let fault = match url {
                None => "a webhook's URL starts with https:// or http://",
                Some(url) if seen.contains(&url) => "another webhook has this URL",
                _ if hook.secret_file.is_some() && hook.secret_env.is_some() => {
                    "this webhook has both secret_file and secret_env"
                }
                _ if hook.events.as_ref().is_some_and(Vec::is_empty) => {
                    "this webhook has no events; leave the key out for all"
                }
                Some(url) => {
                    seen.push(url);
                    continue;
                }
            };
            return Err(Problem::new(format!("{}: {fault}", source.place(hook.url.span().start))));
        }
        Ok(())
    }

    pub fn wants(&self, kind: EventKind) -> bool {
        self.events.as_ref().is_none_or(|events| events.contains(&kind))
    }

    pub fn secret(&self) -> Result<Option<String>, Problem> {
        match (&self.secret_file, &self.secret_env) {
            (Some(file), _) => Ok(Some(Source::read(file)?.text.trim_end_matches(['\r', '\n']).to_owned())),
            (_, Some(name)) => std::env::var(name)
                .map(Some)
                .map_err(|_| Problem::new("the variable that a webhook's secret_env names is not set")),
            (None, None) => Ok(None),
        }
    }
}
