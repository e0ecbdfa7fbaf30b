//! The revision of the decoders, which is stored with each run.
//!
//! A document is a range of page numbers on its job's bytes, so those bytes must give the same pages for ever. To fix
//! decoding in a way that moves pages or text, raise [`Revision::CURRENT`] and keep the old behaviour for the older
//! revisions. `pages` and `stream` make each decoder from a `Decoding`, which has the revision to pass on.

use crate::model::error::{Result, ensure};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision(u32);

impl Revision {
    /// That of the first release, which stored none.
    pub const FIRST: Self = Self(1);
    /// From here on, the underscores of an underline are not text.
    pub const UNDERLINES: Self = Self(2);
    pub const CURRENT: Self = Self::UNDERLINES;

    /// The revision of a stored number, if this release can decode by it.
    pub fn known(number: u32) -> Result<Self> {
        let revision = Self(number);
        ensure!(revision >= Self::FIRST, Undecodable, "there is no decoder revision {number}");
        ensure!(
            revision <= Self::CURRENT,
            Undecodable,
            "it was archived by a newer release, with decoder revision {number}, and this one has revision {}; upgrade Spoolgate to read it",
            Self::CURRENT.0
        );
        Ok(revision)
    }

    pub fn number(self) -> u32 {
        self.0
    }
}
