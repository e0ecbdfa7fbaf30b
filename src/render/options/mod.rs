//! How output is rendered and submitted.

mod fax;
mod lpr;
mod mail;
mod password;
mod printer;
mod text;

use std::collections::BTreeMap;
use std::num::NonZeroU8;
use std::path::PathBuf;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Form;
use crate::decode::{Data, Decoding, Detail};
use crate::model::template::Template;
pub use fax::{Compression, FaxOptions, Resolution};
pub use lpr::{ExtraLine, Filter, LprOptions};
pub use mail::{Attach, MailOptions, Mailbox};
use password::Password;
pub use printer::{Commands, Tray};
pub use text::{Carriage, Newline, TextOptions};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    /// The bytes as the host sent them
    Original,
    /// UTF-8, with a form feed between pages
    Text,
    /// Searchable PDF
    Pdf,
    /// Fax pages, as TIFF class F
    Tiff,
    /// PostScript level 2
    Postscript,
    /// PCL 5
    Pcl,
    /// The printer data inside SCS from a host print transform
    Raw,
}

serde_plain::derive_display_from_serialize!(Output);

impl Output {
    /// What it needs of each page.
    pub fn detail(self) -> Detail {
        match self {
            Self::Original | Self::Raw => Detail::Original,
            Self::Text => Detail::Text,
            Self::Pdf | Self::Tiff | Self::Postscript | Self::Pcl => Detail::Drawing,
        }
    }

    /// A form may look at the text of pages that are drawn already.
    pub fn detail_for(self, form: Option<&Form>, decoding: &Decoding) -> Detail {
        match self.detail() {
            Detail::Drawing if form.is_some() && decoding.data() != Data::Image => Detail::Text,
            usual => usual,
        }
    }

    /// Whether it is the host's own bytes.
    pub fn is_as_it_came(self) -> bool {
        self.detail() == Detail::Original
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Original | Self::Raw => "prn",
            Self::Text => "txt",
            Self::Pdf => "pdf",
            Self::Tiff => "tif",
            Self::Postscript => "ps",
            Self::Pcl => "pcl",
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Original | Self::Raw => "application/octet-stream",
            Self::Text => "text/plain; charset=utf-8",
            Self::Pdf => "application/pdf",
            Self::Tiff => "image/tiff",
            Self::Postscript => "application/postscript",
            Self::Pcl => "application/vnd.hp-PCL",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Paper {
    A4,
    A3,
    Letter,
    Legal,
}

impl Paper {
    /// Width and height in points, upright.
    pub fn size(self) -> (f32, f32) {
        match self {
            Self::A4 => (595.276, 841.89),
            Self::A3 => (841.89, 1190.551),
            Self::Letter => (612.0, 792.0),
            Self::Legal => (612.0, 1008.0),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Orientation {
    Portrait,
    Landscape,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Sides {
    Simplex,
    /// Both sides, turned on the long edge
    Duplex,
    /// Both sides, turned on the short edge
    Tumble,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize, clap::Args, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[command(next_help_heading = "Paper")]
pub struct Options {
    /// What is sent. `original` is the host's bytes, and `raw` the printer data inside SCS. Default: depends on the
    /// destination, such as PDF for email and TIFF for fax.
    #[arg(skip)]
    #[serde(rename = "as")]
    pub output: Option<Output>,
    /// Copies on a printer. If a routed job's sender asked for several, that number applies instead. Default: `1`.
    #[arg(skip)]
    pub copies: Option<NonZeroU8>,
    /// The password that locks a PDF. Any other output is held. Default: none.
    #[arg(skip)]
    pub password: Option<Template>,
    /// In place of `password`: a file whose first line is the password.
    #[arg(skip)]
    pub password_file: Option<PathBuf>,
    /// What those two came to for one delivery.
    #[arg(skip)]
    #[serde(skip)]
    pub filled_password: Option<Password>,
    /// How a job is offered to an LPD printer.
    #[arg(skip)]
    pub lpr: LprOptions,
    /// The email message around a delivery.
    #[arg(skip)]
    pub mail: MailOptions,
    /// How text is written for a line printer. These keys need `as = "text"`.
    #[arg(skip)]
    pub text: TextOptions,
    /// What a printer gets before the data, with the escapes `\e`, `\r`, `\n`, `\f`, `\t`, `\x1B` and `\033`. Default:
    /// nothing.
    #[arg(skip)]
    pub before: Commands,
    /// What a printer gets after the data, with the escapes of `before`. Default: nothing.
    #[arg(skip)]
    pub after: Commands,
    /// IPP's name for a kind of paper. Default: the one that `paper` gives.
    #[arg(skip)]
    pub media: Option<String>,
    /// Transforms that run last, in this order. Each is passed over unless it takes what it is given. Default: none.
    #[arg(skip)]
    pub transforms: Vec<String>,
    /// Values for the transforms' options, by their names.
    #[arg(skip)]
    pub transform: BTreeMap<String, String>,
    /// The form to lay the pages on; for convert, also a rule file that has one form [default: the one that a document arrived with]
    #[arg(long, value_name = "NAME")]
    #[schemars(description = "The `[form.NAME]` to lay the pages on. Default: the one that a document arrived with.")]
    pub form: Option<String>,
    /// That form, or for one document its own.
    #[arg(skip)]
    #[serde(skip)]
    pub found_form: Option<Arc<Form>>,
    /// Where the printer takes its paper from: a number, or a name such as manual
    #[arg(long)]
    pub tray: Option<Tray>,
    /// Print on one side of the paper or both [default: as the printer is set]
    #[arg(long)]
    pub sides: Option<Sides>,
    /// Paper size [default: a4]
    #[arg(long)]
    #[schemars(description = "The paper size. Default: the host's, or `a4`.")]
    pub paper: Option<Paper>,
    /// Which way up [default: landscape for wide pages]
    #[arg(long)]
    pub orientation: Option<Orientation>,
    /// Shade every other three lines, like listing paper
    #[arg(long)]
    #[schemars(description = "Shade every other three lines, like listing paper. Default: `false`.")]
    pub green_bars: bool,
    /// A font for characters that the built-in one lacks [default: found on the system]
    #[arg(long, value_name = "FILE")]
    pub fallback_font: Option<PathBuf>,
    #[command(flatten)]
    #[schemars(description = "How a fax looks.")]
    pub fax: FaxOptions,
}

impl Options {
    /// Refuses what cannot go together, and templates that use a name which they will not get.
    pub fn check(&self) -> Result<(), String> {
        self.check_password()?;
        let LprOptions { class, job, title, user, extra, .. } = &self.lpr;
        let mut lines = [class, job, title, user].into_iter().flatten().chain(extra.iter().map(|line| &line.0));
        lines.try_for_each(|line| line.check(&[]).map_err(|cause| format!("lpr: {cause}")))?;
        self.text
            .heading
            .iter()
            .try_for_each(|text| text.check(&["page"]).map_err(|cause| format!("text.heading: {cause}")))?;
        self.fax
            .cover
            .iter()
            .filter_map(|cover| cover.template())
            .try_for_each(|text| text.check(&["number", "from"]).map_err(|cause| format!("fax.cover: {cause}")))?;
        match (self.output, &self.tray) {
            (Some(Output::Pcl), Some(tray)) => tray.pcl().map(drop),
            (Some(Output::Postscript), Some(tray)) => tray.postscript().map(drop),
            (output, _) if self.text != TextOptions::default() && output != Some(Output::Text) => {
                Err("the text.* options need as = \"text\"".into())
            }
            _ => Ok(()),
        }
    }

    /// These options with the paper, sides and tray that `form` needs, where it says them.
    pub fn for_form(&self, form: Option<&Form>) -> Self {
        let Some(form) = form else { return self.clone() };
        let (paper, sides) = (form.paper().or(self.paper), form.sides().or(self.sides));
        Self { paper, sides, tray: form.tray().or(self.tray.as_ref()).cloned(), ..self.clone() }
    }

    /// These options in the place of `other`, whose password they keep unless they have their own.
    pub fn locked_like(&self, other: &Self) -> Self {
        let Self { password, password_file, .. } = if self.has_password() { self } else { other }.clone();
        Self { password, password_file, ..self.clone() }
    }

    pub fn is_two_sided(&self) -> bool {
        matches!(self.sides, Some(Sides::Duplex | Sides::Tumble))
    }
}
