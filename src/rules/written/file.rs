//! The sections of a rule file.

use schemars::JsonSchema;
use serde::Deserialize;

use super::destination::Destination;
use super::job_rules::{Interceptor, Mapping, Route, Selector};
use super::recipient::{Distribution, List, Recipient};
use super::report::{Folder, Report};
use super::role::Role;
use super::rule_test::Test;
use super::schedule::Schedule;
use super::transform::Transform;
use super::values::{Named, Spanned};
use crate::decode::Format;
use crate::render::{Binding, Definition, Options};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct File {
    /// How a job's bytes become pages. What a format leaves out is detected.
    pub format: Named<Format>,
    /// How output is rendered and submitted. Destinations and recipients name them.
    pub options: Named<Options>,
    /// What is drawn on the paper, and where the data lands on it.
    pub form: Named<Definition>,
    /// Programs that turn one kind of data into another.
    pub transform: Named<Transform>,
    /// Where output goes: a printer, a mailbox, a fax number, a folder or a program.
    pub destination: Named<Destination>,
    /// People or offices that get bundles.
    pub recipient: Named<Recipient>,
    /// Groups of recipients.
    pub list: Named<List>,
    /// When bundles leave.
    pub schedule: Named<Schedule>,
    /// The order of a bundle's documents, and the pages around them.
    pub bundle: Named<Binding>,
    /// How captured pages are split into documents, indexed and kept.
    pub report: Named<Report>,
    /// Reports that are searched together.
    pub folder: Named<Folder>,
    /// What users may read and do, besides the built-in `admin` and `operator`.
    pub role: Named<Role>,
    /// Samples that `spoolgate check` puts through the rules. What a test leaves out is not compared.
    pub test: Vec<Spanned<Test>>,
    /// Rules that capture jobs which are held because no rule matched them.
    pub selector: Named<Selector>,
    /// Rules that derive a job's attributes from what its sender said. Each that applies runs, in order.
    pub attributes: Vec<Spanned<Mapping>>,
    /// Rules that send an arriving job on. The first that matches applies.
    pub route: Vec<Spanned<Route>>,
    /// Rules that capture an arriving job for the archive. The first that matches applies.
    pub interceptor: Vec<Spanned<Interceptor>>,
    /// Rules that say which documents go to whom, and when. Each that matches applies.
    pub distribution: Vec<Spanned<Distribution>>,
}
