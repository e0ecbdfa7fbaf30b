//! The kinds of print data, and how each begins.

use serde::{Deserialize, Serialize};

use super::{Format, Kind, lu3, pcl, scs};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Data {
    Line,
    Scs,
    #[serde(rename = "3270")]
    Lu3,
    Afp,
    Pdf,
    Pcl,
    /// TIFF, JPEG, PNG or GIF.
    Image,
    /// Anything else without pages that we can read: PostScript, PCL with graphics, other printer languages.
    Raw,
}

serde_plain::derive_display_from_serialize!(Data);
serde_plain::derive_fromstr_from_deserialize!(Data);

const RAW_SIGNATURES: [&[u8]; 3] = [b"PK\x03\x04", b"\x1f\x8b\x08", super::kind::UNIVERSAL_EXIT];

impl Data {
    /// The kind that `sample` announces, if it does.
    pub(super) fn announced(sample: &[u8], stated: &Format) -> Option<Self> {
        match Kind::of(sample) {
            Kind::Afp => Some(Self::Afp),
            Kind::Pdf => Some(Self::Pdf),
            Kind::Pcl if !pcl::has_graphics(sample) => Some(Self::Pcl),
            kind if kind.is_image() => Some(Self::Image),
            kind if kind != Kind::Unknown || RAW_SIGNATURES.iter().any(|signature| sample.starts_with(signature)) => {
                Some(Self::Raw)
            }
            _ if stated.records.is_some()
                || stated.carriage.is_some()
                || stated.encoding.is_some_and(|encoding| !encoding.is_ebcdic()) =>
            {
                None
            }
            _ if lu3::is_3270(sample) => Some(Self::Lu3),
            _ => scs::is_scs(sample).then_some(Self::Scs),
        }
    }
}
