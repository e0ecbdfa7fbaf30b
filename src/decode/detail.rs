//! How much of each page is decoded.

/// What a reader needs of each page.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Detail {
    /// Its text and its drawing.
    Text,
    /// Only its drawing, which spares reading the text of a PDF.
    Drawing,
    /// Its own bytes, in the job's format.
    Original,
}
