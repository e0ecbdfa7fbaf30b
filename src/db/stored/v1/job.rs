//! `job.attributes`, `job.as_sent` and `job.decoded`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::db::jobs;
use crate::db::stored::Stored;
use crate::decode::Decoding;
use crate::model::attributes::Attributes;

impl Stored for Attributes {
    type Json = BTreeMap<String, String>;

    fn to_stored(&self) -> Self::Json {
        let Self(values) = self;
        values.clone()
    }

    fn from_stored(values: Self::Json) -> Self {
        Self(values)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Decoded {
    format: Decoding,
    #[serde(default)]
    detected: Vec<String>,
    #[serde(default)]
    remarks: Vec<String>,
}

impl Stored for jobs::Decoded {
    type Json = Decoded;

    fn to_stored(&self) -> Decoded {
        let Self { format, detected, remarks } = self;
        Decoded { format: format.clone(), detected: detected.clone(), remarks: remarks.clone() }
    }

    fn from_stored(json: Decoded) -> Self {
        let Decoded { format, detected, remarks } = json;
        Self { format, detected, remarks }
    }
}
