//! The service's settings. They are read once, at the start; only the rules are reloaded.

mod fax;
mod host_printer;
mod intake;
mod lpd;
mod smtp;
mod web;
mod webhook;

use std::path::{Path, PathBuf};

use serde::Deserialize;
use url::Url;

use crate::model::problem::{Problem, Problems, Source};
use crate::model::units::{Period, Size};
use crate::rules::{Need, Rules};
use crate::store::Storage;
pub use fax::{Fax, FaxServer};
pub use host_printer::{HostPrinter, Protocol};
pub use intake::{Folder, Socket};
pub use lpd::{Lpd, Networks};
pub use smtp::{OAuth2, Security, Smtp, secret};
pub use web::{Ldap, Oidc, Roles, Web, is_on_this_machine, is_private};
pub use webhook::Webhook;

/// Where the settings are looked for when no file is named.
const USUAL_PLACES: [&str; 2] = ["conf/spoolgate.toml", "/etc/spoolgate/spoolgate.toml"];

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub data_dir: PathBuf,
    rules_dir: PathBuf,
    database: Option<String>,
    objects: Option<PathBuf>,
    lease: Option<Period>,
    /// The load balancers, whose connections start with a PROXY header.
    #[serde(default = "Networks::none")]
    pub proxies: Networks,
    /// Where these settings are.
    #[serde(skip)]
    pub file: PathBuf,
    /// How long work under way may go on after SIGTERM.
    #[serde(default = "usual_drain")]
    pub drain: Period,
    #[serde(default = "usual_expire_every")]
    pub expire_every: Period,
    #[serde(default)]
    pub archive: Storage,
    pub lpd: Option<Lpd>,
    pub web: Option<Web>,
    pub smtp: Option<Smtp>,
    pub fax: Option<Fax>,
    #[serde(default)]
    pub host_printer: Vec<HostPrinter>,
    #[serde(default)]
    pub socket: Vec<Socket>,
    #[serde(default)]
    pub folder: Vec<Folder>,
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
        settings.smtp.iter_mut().try_for_each(|smtp| smtp.check(&source))?;
        settings.web.iter_mut().try_for_each(|web| web.check(&source))?;
        let has_mail = settings.smtp.is_some();
        settings.fax.iter_mut().try_for_each(|fax| fax.check(&source, has_mail))?;
        settings.host_printer.iter_mut().try_for_each(|printer| printer.check(&source))?;
        Webhook::check(&mut settings.webhook, &source)?;
        settings.folder.iter_mut().for_each(|folder| folder.path = source.resolve(&folder.path));
        if let Some(twice) = settings
            .folder
            .iter()
            .find(|folder| settings.folder.iter().filter(|other| other.path == folder.path).count() > 1)
        {
            let hint = "watch it once; a group named queue in its pattern can choose the queue".to_owned();
            return Err(Problem::new(format!("{} watches {} twice", path.display(), twice.path.display())).hint(hint));
        }
        Ok(settings)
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
