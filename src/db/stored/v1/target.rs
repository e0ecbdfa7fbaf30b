//! `delivery.target` and `bundle.targets`: the rule as it was when they were made.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::options::{Binding, Options};
use crate::db::stored::paths::Located;
use crate::decode::Format;
use crate::model::template::Template;
use crate::model::units::Period;
use crate::rules::{self, Address};

#[derive(Serialize, Deserialize)]
pub struct Target {
    recipient: Option<String>,
    destination: Destination,
    #[serde(default)]
    format: Format,
    #[serde(default)]
    address: Vec<String>,
    #[serde(default)]
    row: BTreeMap<String, String>,
    schedule: Option<String>,
    #[serde(default)]
    binding: Binding,
}

impl Target {
    pub fn new(target: rules::Target, rules_folder: &Path) -> Self {
        let rules::Target { recipient, destination, format, address, row, schedule, binding } = target;
        Self {
            recipient,
            destination: Destination::new(destination, rules_folder),
            format,
            address,
            row,
            schedule,
            binding: binding.into(),
        }
    }

    pub fn resolve(self, rules_folder: &Path) -> rules::Target {
        let Self { recipient, destination, format, address, row, schedule, binding } = self;
        rules::Target {
            recipient,
            destination: destination.resolve(rules_folder),
            format,
            address,
            row,
            schedule,
            binding: binding.into(),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Destination {
    /// It names the delivery's queue, so it stays as it is even if it has a path.
    name: String,
    address: Located<Address>,
    #[serde(default)]
    options: Options,
    #[serde(default)]
    accepts: Vec<String>,
    retry: Retry,
    #[serde(default)]
    retain: Retain,
    failover: Option<Failover>,
    timeout: Period,
    #[serde(default)]
    reserved_port: bool,
    ca_file: Option<Located<PathBuf>>,
    #[serde(default)]
    arguments: Vec<Template>,
    folder: Located<PathBuf>,
}

impl Destination {
    pub fn new(destination: rules::Destination, rules_folder: &Path) -> Self {
        let rules::Destination {
            name,
            address,
            options,
            accepts,
            retry,
            retain,
            failover,
            timeout,
            reserved_port,
            ca_file,
            arguments,
            folder,
        } = destination;
        Self {
            name,
            address: Located::new(address, rules_folder),
            options: Options::new(options, rules_folder),
            accepts,
            retry: retry.into(),
            retain: retain.into(),
            failover: failover.map(|failover| Failover::new(failover, rules_folder)),
            timeout,
            reserved_port,
            ca_file: ca_file.map(|path| Located::new(path, rules_folder)),
            arguments,
            folder: Located::new(folder, rules_folder),
        }
    }

    pub fn resolve(self, rules_folder: &Path) -> rules::Destination {
        let Self {
            name,
            address,
            options,
            accepts,
            retry,
            retain,
            failover,
            timeout,
            reserved_port,
            ca_file,
            arguments,
            folder,
        } = self;
        rules::Destination {
            name,
            address: address.resolve(rules_folder),
            options: options.resolve(rules_folder),
            accepts,
            retry: retry.into(),
            retain: retain.into(),
            failover: failover.map(|failover| failover.resolve(rules_folder)),
            timeout,
            reserved_port,
            ca_file: ca_file.map(|path| path.resolve(rules_folder)),
            arguments,
            folder: folder.resolve(rules_folder),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Failover {
    to: Box<Destination>,
    after: Period,
}

impl Failover {
    pub fn new(failover: rules::Failover, rules_folder: &Path) -> Self {
        let rules::Failover { to, after } = failover;
        Self { to: Box::new(Destination::new(*to, rules_folder)), after }
    }

    pub fn resolve(self, rules_folder: &Path) -> rules::Failover {
        let Self { to, after } = self;
        rules::Failover { to: Box::new(to.resolve(rules_folder)), after }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Retry {
    after: Period,
    max: Option<Period>,
    limit: u32,
}

impl From<rules::Retry> for Retry {
    fn from(retry: rules::Retry) -> Self {
        let rules::Retry { after, max, limit } = retry;
        Self { after, max, limit }
    }
}

impl From<Retry> for rules::Retry {
    fn from(retry: Retry) -> Self {
        let Retry { after, max, limit } = retry;
        Self { after, max, limit }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub struct Retain {
    sent: Period,
    failed: Period,
}

impl Default for Retain {
    fn default() -> Self {
        Self { sent: Period::days(7), failed: Period::Forever }
    }
}

impl From<rules::Retain> for Retain {
    fn from(retain: rules::Retain) -> Self {
        let rules::Retain { sent, failed } = retain;
        Self { sent, failed }
    }
}

impl From<Retain> for rules::Retain {
    fn from(retain: Retain) -> Self {
        let Retain { sent, failed } = retain;
        Self { sent, failed }
    }
}
