//! The kinds of print data.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Data {
    #[serde(rename = "line")]
    Line,
    #[serde(rename = "scs")]
    Scs,
    #[serde(rename = "3270")]
    Lu3,
    #[serde(rename = "afp")]
    Afp,
    #[serde(rename = "pdf")]
    Pdf,
    #[serde(rename = "pcl")]
    Pcl,
    /// TIFF, JPEG, PNG or GIF.
    #[serde(rename = "image")]
    Image,
    /// Anything else without pages that we can read: PostScript, PCL with graphics, other printer languages.
    #[serde(rename = "raw")]
    Raw,
}

serde_plain::derive_display_from_serialize!(Data);
serde_plain::derive_fromstr_from_deserialize!(Data);
