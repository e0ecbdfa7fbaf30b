//! How output is rendered and submitted.

mod fax;
mod lpr;
mod mail;

use std::num::NonZeroU8;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use fax::FaxOptions;
pub use lpr::LprOptions;
pub use mail::MailOptions;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    /// The bytes as the host sent them
    Original,
    /// UTF-8, with a form feed between pages
    Text,
    /// Searchable PDF
    Pdf,
    /// The printer data inside SCS from a host print transform
    Raw,
}

impl Output {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Original | Self::Raw => "prn",
            Self::Text => "txt",
            Self::Pdf => "pdf",
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Original | Self::Raw => "application/octet-stream",
            Self::Text => "text/plain; charset=utf-8",
            Self::Pdf => "application/pdf",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Paper {
    A4,
    A3,
    Letter,
    Legal,
}

impl Paper {
    /// Width and height in points, upright.
    pub(super) fn size(self) -> (f32, f32) {
        match self {
            Self::A4 => (595.276, 841.89),
            Self::A3 => (841.89, 1190.551),
            Self::Letter => (612.0, 792.0),
            Self::Legal => (612.0, 1008.0),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Orientation {
    Portrait,
    Landscape,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Sides {
    Simplex,
    /// Both sides, turned on the long edge
    Duplex,
    /// Both sides, turned on the short edge
    Tumble,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize, clap::Args)]
#[serde(deny_unknown_fields, default)]
#[command(next_help_heading = "PDF")]
pub struct Options {
    #[arg(skip)]
    #[serde(rename = "as")]
    pub output: Option<Output>,
    #[arg(skip)]
    pub copies: Option<NonZeroU8>,
    #[arg(skip)]
    pub lpr: LprOptions,
    #[arg(skip)]
    pub mail: MailOptions,
    #[arg(skip)]
    pub fax: FaxOptions,
    /// Print on one side of the paper or both [default: as the printer is set]
    #[arg(long)]
    pub sides: Option<Sides>,
    /// Paper size [default: a4]
    #[arg(long)]
    pub paper: Option<Paper>,
    /// Which way up [default: landscape for wide pages]
    #[arg(long)]
    pub orientation: Option<Orientation>,
    /// Shade every other three lines, like listing paper
    #[arg(long)]
    pub green_bars: bool,
    /// A font for characters that the built-in one lacks [default: found on the system]
    #[arg(long, value_name = "FILE")]
    pub fallback_font: Option<PathBuf>,
}
