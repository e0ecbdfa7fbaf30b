//! The service's settings. They are read once, at the start; only the rules are reloaded.
//!
//! The doc comment of each field is that key's description in the JSON Schema and in `docs/reference/settings.md`.

mod fax;
mod host_printer;
mod intake;
mod lpd;
mod smtp;
mod storage;
mod web;
mod webhook;

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use url::Url;

use crate::model::problem::{Problem, Problems, Source};
use crate::model::units::{Period, Size};
use crate::rules::{Need, Rules};
pub use fax::{Fax, FaxServer};
pub use host_printer::{HostPrinter, Protocol};
pub use intake::{Folder, Socket};
pub use lpd::{Lpd, Networks};
pub use smtp::{OAuth2, Security, Smtp, secret};
pub use storage::Storage;
pub use web::{Ldap, Oidc, Roles, Web, is_on_this_machine, is_private};
pub use webhook::Webhook;

/// Where the settings are looked for when no file is named.
const USUAL_PLACES: [&str; 2] = ["conf/spoolgate.toml", "/etc/spoolgate/spoolgate.toml"];

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The folder for the database, the spool and the archive. It must be on a local disk, and only one `serve` can use
    /// it.
    pub data_dir: PathBuf,
    /// The folder of the rule files.
    pub rules_dir: PathBuf,
    /// A PostgreSQL database that several nodes can share, as `postgres://USER@HOST/NAME`. Default: SQLite in
    /// `data_dir`.
    database: Option<String>,
    /// Where jobs' files are kept: a folder that all nodes share, or `s3://BUCKET/PREFIX`. Default: `data_dir`.
    objects: Option<PathBuf>,
    /// How long a silent node keeps its work, from `1s` to `1h`. Default: `20s`.
    lease: Option<Period>,
    /// The addresses and networks of load balancers. Their connections must start with a PROXY header. Default: none.
    #[serde(default = "Networks::none")]
    pub proxies: Networks,
    /// Where these settings are.
    #[serde(skip)]
    pub file: PathBuf,
    /// How long transfers and deliveries under way may go on after SIGTERM. Default: `20s`.
    #[serde(default = "usual_drain")]
    pub drain: Period,
    /// How often the service expires documents. Default: `6h`.
    #[serde(default = "usual_expire_every")]
    pub expire_every: Period,
    /// How long a stage may show no progress before the service counts as unhealthy. Default: `10m`.
    #[serde(default = "usual_stalled_after")]
    pub stalled_after: Period,
    #[serde(default)]
    pub archive: Storage,
    /// The LPD server. It is off if the section is left out.
    pub lpd: Option<Lpd>,
    /// The web pages, the API, `/healthz` and `/metrics`. They are off if the section is left out.
    pub web: Option<Web>,
    /// The mail server for `mailto:` destinations.
    pub smtp: Option<Smtp>,
    /// The fax server for `fax:` destinations.
    pub fax: Option<Fax>,
    /// Sessions in which Spoolgate connects to a host and stands in for a printer.
    #[serde(default)]
    pub host_printer: Vec<HostPrinter>,
    /// Raw ports, on which each connection is one job.
    #[serde(default)]
    pub socket: Vec<Socket>,
    /// Watched folders, in which each file is one job.
    #[serde(default)]
    pub folder: Vec<Folder>,
    /// URLs that are told of events.
    #[serde(default)]
    pub webhook: Vec<Webhook>,
}

pub fn usual_keepalive() -> Period {
    Period::seconds(60)
}

fn usual_max_job_size() -> Size {
    Size(8 << 30)
}

fn usual_expire_every() -> Period {
    Period::seconds(6 * 3600)
}

fn usual_stalled_after() -> Period {
    Period::seconds(10 * 60)
}

fn usual_drain() -> Period {
    Period::seconds(20)
}

impl Settings {
    pub fn load(path: Option<&Path>) -> Result<Self, Problem> {
        let path =
            path.or_else(|| USUAL_PLACES.map(Path::new).into_iter().find(|path| path.exists())).ok_or_else(|| {
                Problem::new(format!("there are no settings at {}", USUAL_PLACES.join(" or ")))
                    .hint("name them with --config FILE, or write new ones with `spoolgate init`".to_owned())
            })?;
        let source = Source::read(path)?;
        let mut settings: Self = source.parse_toml()?;
        settings.data_dir = source.resolve(&settings.data_dir);
        settings.rules_dir = source.resolve(&settings.rules_dir);
        settings.file = path.into();
        settings.complete_storage(&source).map_err(|what| Problem::new(format!("{}: {what}", path.display())))?;
        if let Some(smtp) = &mut settings.smtp {
            smtp.check(&source)?;
        }
        if let Some(web) = &mut settings.web {
            web.check(&source)?;
        }
        if let Some(fax) = &mut settings.fax {
            fax.check(&source, settings.smtp.is_some())?;
        }
        for printer in &mut settings.host_printer {
            printer.check(&source)?;
        }
        Webhook::check(&mut settings.webhook, &source)?;
        Folder::check(&mut settings.folder, &source)?;
        Ok(settings)
    }

    /// The JSON Schema of a settings file.
    pub fn schema() -> serde_json::Value {
        crate::model::schema::of::<Self>("Spoolgate's settings")
    }

    fn complete_storage(&mut self, source: &Source) -> Result<(), String> {
        let storage = &mut self.archive;
        (storage.database, storage.objects, storage.lease) = (self.database.take(), self.objects.take(), self.lease);
        for (key, place) in [("move_to", &mut storage.move_to), ("objects", &mut storage.objects)] {
            match place.as_ref().and_then(|place| Some(place.to_str()?.split_once("://")?.0)) {
                None => *place = place.take().map(|folder| source.resolve(&folder)),
                Some("s3") => {}
                Some(_) => return Err(format!("{key} is a folder or s3://BUCKET/PREFIX")),
            }
        }
        storage.key_file = storage.key_file.take().map(|file| source.resolve(&file));
        let is_postgres =
            |url: &String| Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "postgres" | "postgresql"));
        let mistakes = [
            (storage.move_after.is_some() != storage.move_to.is_some(), "move_to and move_after go together"),
            (storage.move_to.is_some() && storage.move_to == storage.objects, "move_to and objects are the same place"),
            (!storage.database.iter().all(is_postgres), "database is postgres://USER@HOST/NAME"),
            (
                self.lease.is_some_and(|lease| !(1..=3600).contains(&lease.duration().as_secs())),
                "lease is from 1s to 1h",
            ),
        ];
        mistakes.iter().find(|mistake| mistake.0).map_or(Ok(()), |mistake| Err(mistake.1.into()))
    }

    pub fn web_url(&self) -> Option<&Url> {
        self.web.as_ref()?.url.as_ref()
    }

    /// The rules as they are on disk now, checked against these settings.
    pub fn rules(&self) -> Result<Rules, Problems> {
        self.rule_folder().load_with(None)
    }

    pub fn rule_folder(&self) -> RuleFolder {
        let has = [Need::Mail, Need::Link, Need::Fax].into_iter().filter(|&need| self.has(need)).collect();
        RuleFolder { path: self.rules_dir.clone(), has, roles: self.web.iter().flat_map(Web::roles).cloned().collect() }
    }

    pub fn has(&self, need: Need) -> bool {
        match need {
            Need::Mail => self.smtp.is_some(),
            Need::Link => self.web_url().is_some(),
            Need::Fax => self.fax.is_some(),
        }
    }
}

/// Where the rules are, and what they must fit.
pub struct RuleFolder {
    pub path: PathBuf,
    has: Vec<Need>,
    /// Those that groups are given.
    roles: Vec<String>,
}

impl RuleFolder {
    pub fn load_with(&self, changed: Option<Source>) -> Result<Rules, Problems> {
        let rules = Rules::load_with(&self.path, changed)?.given(|need| self.has.contains(&need))?;
        let named = |problem: Problem| problem.and(&["the settings give it to a group".into()]);
        self.roles.iter().try_for_each(|role| rules.check_role(role).map_err(named))?;
        Ok(rules)
    }
}
