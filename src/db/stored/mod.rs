//! The JSON in the database's columns.
//!
//! Each value is stored through a type of its own, which belongs to the format and not to the code that uses the value.
//! The conversions name every field, so a field that is added or renamed elsewhere is a compile error here, and not a
//! store that cannot be read. Unknown keys are ignored. A leaf whose text is released rule syntax, such as a period or
//! a template, is stored as that text.

mod paths;
#[cfg(test)]
mod tests;
mod v1;

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::decode::{Decoding, Format};
use crate::model::error::Result;
use crate::model::units::Period;
use crate::rules::Target;
pub use paths::folder_of_rules;

/// A value that a column can hold as JSON.
pub trait Stored: Sized {
    type Json: Serialize + DeserializeOwned;

    fn to_stored(&self) -> Self::Json;

    fn from_stored(json: Self::Json) -> Self;
}

pub fn encode<T: Stored>(value: &T) -> String {
    to_text(&value.to_stored())
}

pub fn decode<T: Stored>(text: &str) -> Result<T> {
    Ok(T::from_stored(serde_json::from_str(text)?))
}

/// Paths that start at `rules_folder` are stored relative to it.
pub fn encode_target(target: &Target, rules_folder: &Path) -> String {
    to_text(&v1::Target::new(target.clone(), rules_folder))
}

pub fn decode_target(text: &str, rules_folder: &Path) -> Result<Target> {
    let target: v1::Target = serde_json::from_str(text)?;
    Ok(target.resolve(rules_folder))
}

pub fn encode_targets(targets: &[Target], rules_folder: &Path) -> String {
    let targets: Vec<_> = targets.iter().map(|target| v1::Target::new(target.clone(), rules_folder)).collect();
    to_text(&targets)
}

pub fn decode_targets(text: &str, rules_folder: &Path) -> Result<Vec<Target>> {
    let targets: Vec<v1::Target> = serde_json::from_str(text)?;
    Ok(targets.into_iter().map(|target| target.resolve(rules_folder)).collect())
}

fn to_text(json: &impl Serialize) -> String {
    serde_json::to_string(json).expect("stored types have text keys, and paths in UTF-8")
}

impl<T: Stored> Stored for Option<T> {
    type Json = Option<T::Json>;

    fn to_stored(&self) -> Self::Json {
        self.as_ref().map(T::to_stored)
    }

    fn from_stored(json: Self::Json) -> Self {
        json.map(T::from_stored)
    }
}

/// For types that have no field names, or whose names are the keys of rules.
macro_rules! stored_as_they_are {
    ($($type:ty),*) => {$(
        impl Stored for $type {
            type Json = Self;

            fn to_stored(&self) -> Self {
                Clone::clone(self)
            }

            fn from_stored(json: Self) -> Self {
                json
            }
        }
    )*};
}

stored_as_they_are!(Vec<String>, serde_json::Value, Period, Format, Decoding);
