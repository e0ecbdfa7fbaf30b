//! What a decoder of streamed data does: line data, SCS, 3270 and PCL.

use super::paper::Paper;

/// The bytes that a step took, or `None` if it needs more than it was given.
pub type Step = Result<Option<usize>, String>;

pub trait Decoder: Send {
    /// Takes a step at the start of `input`, which is not empty. If `last`, no more will come and it must take some.
    fn step(&mut self, input: &[u8], last: bool, paper: &mut Paper) -> Step;

    /// Prints whatever still waits when the data ends.
    fn finish(&mut self, _paper: &mut Paper) -> Result<(), String> {
        Ok(())
    }
}
