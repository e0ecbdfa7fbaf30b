//! Where output goes, how it is retried, and how long its record is kept.

use std::collections::BTreeMap;
use std::mem::discriminant;
use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::address::Address;
use crate::decode::Format;
use crate::model::template::Template;
use crate::model::units::Period;
use crate::render::{Binding, Options, Output};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Destination {
    /// Names its queue: the rule's name, or the URL if it has no rule.
    pub name: String,
    pub address: Address,
    pub options: Options,
    /// The kinds of data that it takes, the best first. Any, if there are none.
    pub accepts: Vec<String>,
    pub retry: Retry,
    pub retain: Retain,
    pub failover: Option<Failover>,
    /// The longest wait for any one answer.
    pub timeout: Period,
    pub reserved_port: bool,
    /// The certificates that an `ipps:` printer is known by.
    pub ca_file: Option<PathBuf>,
    /// Of a program, and where it runs.
    pub arguments: Vec<Template>,
    pub folder: PathBuf,
}

impl Destination {
    /// A destination with every default.
    pub(super) fn at(name: &str, address: Address) -> Self {
        Self {
            name: Address::queue_name(name),
            retry: Retry::usual(&address),
            address,
            options: Options::default(),
            accepts: Vec::new(),
            retain: Retain::default(),
            failover: None,
            timeout: Period::seconds(300),
            reserved_port: false,
            ca_file: None,
            arguments: Vec::new(),
            folder: ".".into(),
        }
    }

    /// This destination, with the options for a delivery that was meant for `other`: its own if it has any, and
    /// otherwise the delivery's. What protects the pages is never dropped.
    pub fn taking_over(&self, other: &Self) -> Self {
        let old = other.options.clone();
        let options = if self.has_options() {
            let own = self.options.locked_like(&old);
            // A form may suppress what this reader must not see.
            Options { copies: old.copies.or(own.copies), form: old.form.or(own.form), ..own }
        } else if discriminant(&self.address) == discriminant(&other.address) {
            old
        } else {
            // What was meant for one kind of device is noise to another.
            let usual = Options::default();
            Options { output: None, text: usual.text, before: usual.before, after: usual.after, ..old }
        };
        Self { options, ..self.clone() }
    }

    fn has_options(&self) -> bool {
        serde_json::to_value(&self.options).ok() != serde_json::to_value(Options::default()).ok()
    }
}

/// Where a delivery goes when its destination fails.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Failover {
    /// It has no failover of its own.
    pub to: Box<Destination>,
    /// How old a delivery must be to go there while it still has retries.
    pub after: Period,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Retry {
    pub after: Period,
    /// The longest wait; ten times `after` unless given.
    pub max: Option<Period>,
    pub limit: u32,
}

impl Retry {
    /// It outlasts a long weekend; but a wrong fax number may be somebody's telephone.
    fn usual(address: &Address) -> Self {
        match address {
            Address::Fax(_) => Self { after: Period::seconds(180), max: None, limit: 12 },
            _ => Self { after: Period::seconds(10), max: None, limit: 4000 },
        }
    }

    /// How long to wait after so many `failures` in a row, or `None` to give up. The wait doubles each time.
    pub fn wait(&self, failures: u32) -> Option<Duration> {
        let first = self.after.duration();
        let longest = self.max.map_or(first.saturating_mul(10), |max| max.duration().max(first));
        (failures <= self.limit).then(|| first.saturating_mul(1 << failures.saturating_sub(1).min(20)).min(longest))
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Retain {
    /// How long a sent delivery stays listed. Default: `7d`.
    pub sent: Period,
    /// How long a failed delivery stays listed. Default: `forever`.
    pub failed: Period,
}

impl Default for Retain {
    fn default() -> Self {
        Self { sent: Period::days(7), failed: Period::Forever }
    }
}

/// One entry of a rule's `to`, looked up. It is stored with each delivery.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Target {
    pub recipient: Option<String>,
    pub destination: Destination,
    /// How to read a routed job that has to be rendered.
    pub format: Format,
    /// The recipient's address block.
    pub address: Vec<String>,
    /// The recipient's row of a table, by the columns' names as templates spell them.
    pub row: BTreeMap<String, String>,
    pub schedule: Option<String>,
    pub binding: Binding,
}

impl From<Destination> for Target {
    fn from(destination: Destination) -> Self {
        Self {
            recipient: None,
            destination,
            format: Format::default(),
            address: Vec::new(),
            row: BTreeMap::new(),
            schedule: None,
            binding: Binding::default(),
        }
    }
}

impl Target {
    /// For a recipient who is sent nothing.
    pub fn online(recipient: String) -> Self {
        Destination::at(&recipient, Address::Folder(PathBuf::new())).into()
    }

    pub fn name(&self) -> &str {
        self.recipient.as_deref().unwrap_or(&self.destination.name)
    }

    /// What is sent when the options do not say: people get something to read, and machines get what the host sent.
    pub fn usual_output(&self, routed: bool) -> Output {
        match self.destination.address {
            Address::Mail(_) => Output::Pdf,
            Address::Fax(_) => Output::Tiff,
            Address::Ipp(_) if !routed => Output::Pdf,
            Address::Folder(_) | Address::Program(_) if !routed || self.recipient.is_some() => Output::Pdf,
            _ if routed && self.format.script.is_none() => Output::Original,
            _ => Output::Text,
        }
    }
}
