//! `fax.*` in options: how a fax looks.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::render::Insert;

#[derive(Debug, Default, Clone, Serialize, Deserialize, clap::Args, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[command(next_help_heading = "Fax")]
pub struct FaxOptions {
    /// The cover page: `true` for the built-in one, `false` for none, or a template that also gets `number` and `from`.
    /// Default: `true`.
    #[arg(skip)]
    pub cover: Option<Insert>,
    /// Lines to the inch of a TIFF
    #[arg(long, value_enum, default_value_t)]
    #[schemars(description = "`fine` is 196 lines to the inch, and `normal` 98. Default: `fine`.")]
    pub resolution: Resolution,
    /// How a TIFF is compressed
    #[arg(long, value_enum, default_value_t)]
    #[schemars(description = "Every fax program reads `g3`, and `g4` is smaller. Default: `g3`.")]
    pub compression: Compression,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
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

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Compression {
    /// Group 3, which every fax program reads
    #[default]
    G3,
    /// Group 4, which is smaller
    G4,
}
