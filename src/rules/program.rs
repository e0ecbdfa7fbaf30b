//! A program that a rule names, with its limits.

use std::path::PathBuf;

use crate::model::units::{Period, Size};

#[derive(Debug, Clone)]
pub struct Program {
    pub command: Vec<String>,
    /// Where it runs.
    pub folder: PathBuf,
    pub timeout: Period,
    pub memory: Option<Size>,
}
