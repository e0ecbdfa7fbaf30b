//! `fax.*` in options: how a fax looks.

use serde::{Deserialize, Serialize};

use crate::render::Insert;

#[derive(Debug, Default, Clone, Serialize, Deserialize, clap::Args)]
#[serde(deny_unknown_fields, default)]
#[command(next_help_heading = "Fax")]
pub struct FaxOptions {
    /// Built in, unless it says otherwise.
    #[arg(skip)]
    pub cover: Option<Insert>,
    /// Lines to the inch of a TIFF
    #[arg(long, value_enum, default_value_t)]
    pub resolution: Resolution,
    /// How a TIFF is compressed
    #[arg(long, value_enum, default_value_t)]
    pub compression: Compression,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Resolution {
    /// 196
    #[default]
    Fine,
    /// 98
    Normal,
}

impl Resolution {
    pub fn lines_per_inch(self) -> u16 {
        match self {
            Self::Fine => 196,
            Self::Normal => 98,
        }
    }
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Compression {
    /// Group 3, which every fax program reads
    #[default]
    G3,
    /// Group 4, which is smaller
    G4,
}
