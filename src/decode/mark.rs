//! Places from which decoding can start again. The archive stores them.

/// The most that has to be decoded in vain to reach a page.
pub const BYTES_BETWEEN_MARKS: u64 = 128 << 10;

/// A place from which decoding can start again.
#[derive(Debug, Clone)]
pub struct Mark {
    /// The first page that comes out whole.
    pub page: u64,
    pub offset: u64,
    /// The decoder's state as JSON. It is empty for PDF and images, which need none.
    pub state: String,
}
