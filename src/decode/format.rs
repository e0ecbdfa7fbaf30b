//! How a job's bytes become pages, as a rule or the command line states it.

use std::num::NonZeroU8;

use serde::{Deserialize, Serialize};

use super::carriage::{Carriage, Fcb};
use super::data::Data;
use super::heading::Heading;
use super::host_setup::HostSetup;
use super::records::{LineEnd, Records};
use crate::model::codepage::Encoding;
use crate::model::script::Script;

/// A format as a rule or the command line states it. A key that is left out is detected.
#[derive(Debug, Default, Clone, Serialize, Deserialize, clap::Args)]
#[serde(deny_unknown_fields)]
#[command(next_help_heading = "Format (what is left out is detected)")]
pub struct Format {
    /// line, scs, 3270, afp, pdf, pcl, image or raw
    #[arg(long, value_name = "KIND")]
    pub data: Option<Data>,
    /// Character set, such as utf-8, windows-1252, cp850, cp037 or cp1141
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
    /// lines, fixed:N, rdw, bdw or prefix
    #[arg(long, value_name = "KIND")]
    pub records: Option<Records>,
    /// Carriage control: none, asa or machine
    #[arg(long, value_name = "KIND")]
    pub carriage: Option<Carriage>,
    /// Whether each record has a table reference character
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub trc: Option<bool>,
    /// Forms control buffer, as CHANNEL=LINE pairs: 2=10,12=60
    #[arg(long, value_name = "STOPS")]
    pub fcb: Option<Fcb>,
    /// Lines after which a page ends without a page break; 0 for never
    #[arg(long, value_name = "LINES")]
    pub page_length: Option<u16>,
    /// Line data: a pattern for the heading, at which a page starts without a page break
    #[arg(long, value_name = "REGEX")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heading: Option<Heading>,
    /// Line data: which record of its page the heading is, from 1
    #[arg(long, value_name = "LINE")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heading_line: Option<NonZeroU8>,
    /// Whether shift-out and shift-in take a column each [default: true]
    #[arg(long, value_name = "BOOL")]
    pub shift_columns: Option<bool>,
    /// SCS and 3270: columns after which a line wraps [default: 132]
    #[arg(long, value_name = "COLUMNS")]
    pub width: Option<u16>,
    /// SCS: the column at which a line starts
    #[arg(long, value_name = "COLUMN")]
    pub left_margin: Option<u16>,
    /// SCS: the column at which a line ends
    #[arg(long, value_name = "COLUMN")]
    pub right_margin: Option<u16>,
    /// SCS: the line at which a page starts
    #[arg(long, value_name = "LINE")]
    pub top_margin: Option<u16>,
    /// SCS: the line at which a page ends
    #[arg(long, value_name = "LINE")]
    pub bottom_margin: Option<u16>,
    /// SCS: tab stops
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub tabs: Option<Vec<u16>>,
    /// SCS: vertical tab stops, which are also channels 2 to 12
    #[arg(long, value_name = "LINES", value_delimiter = ',')]
    pub vertical_tabs: Option<Vec<u16>>,
    /// What the host set in a session's earlier jobs.
    #[arg(skip)]
    pub host_setup: Option<HostSetup>,
    /// The record exit.
    #[arg(skip)]
    pub script: Option<Script>,
}

impl Format {
    /// Lines of UTF-8 whose pages end only at form feeds. Which character ends a line is still detected.
    pub fn plain_text() -> Self {
        Self {
            data: Some(Data::Line),
            encoding: Some(Encoding::UTF_8),
            records: Some(Records::Lines(LineEnd::Lf)),
            carriage: Some(Carriage::None),
            trc: Some(false),
            page_length: Some(0),
            ..Self::default()
        }
    }

    /// This format, which came with a job, completed by a rule's. A rule's format for other data does not apply.
    pub fn or(&self, rule: &Self) -> Self {
        let own = self.clone();
        if own.data.is_some() && rule.data.is_some() && own.data != rule.data {
            return own;
        }
        let rule = rule.clone();
        Self {
            data: own.data.or(rule.data),
            encoding: own.encoding.or(rule.encoding),
            records: own.records.or(rule.records),
            carriage: own.carriage.or(rule.carriage),
            trc: own.trc.or(rule.trc),
            fcb: own.fcb.or(rule.fcb),
            page_length: own.page_length.or(rule.page_length),
            heading: own.heading.or(rule.heading),
            heading_line: own.heading_line.or(rule.heading_line),
            shift_columns: own.shift_columns.or(rule.shift_columns),
            width: own.width.or(rule.width),
            left_margin: own.left_margin.or(rule.left_margin),
            right_margin: own.right_margin.or(rule.right_margin),
            top_margin: own.top_margin.or(rule.top_margin),
            bottom_margin: own.bottom_margin.or(rule.bottom_margin),
            tabs: own.tabs.or(rule.tabs),
            vertical_tabs: own.vertical_tabs.or(rule.vertical_tabs),
            host_setup: own.host_setup.or(rule.host_setup),
            script: own.script.or(rule.script),
        }
    }
}
