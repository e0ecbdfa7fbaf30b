//! What draws a page on paper. Its text is in the grid whatever draws it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hayro_interpret::hayro_syntax::Pdf;

use super::Sheet;

#[derive(Debug, Default, Clone)]
pub enum Drawing {
    #[default]
    Grid,
    /// A page of a PDF, by its index from 0.
    Pdf(Arc<SourcePdf>, usize),
    Sheet(Arc<Sheet>),
}

/// A parsed PDF, which all its pages share.
pub struct SourcePdf {
    pub pdf: Pdf,
    /// Spoolgate set its pages.
    pub is_own: bool,
    /// No other in this process has it.
    pub id: u64,
}

impl SourcePdf {
    pub fn new(pdf: Pdf, is_own: bool) -> Arc<Self> {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        Arc::new(Self { pdf, is_own, id: OPENED.fetch_add(1, Ordering::Relaxed) })
    }
}

impl fmt::Debug for SourcePdf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SourcePdf({})", self.id)
    }
}
