//! The answers that several operations share. A field's name is its JSON key, which is released and so never changes,
//! and its comment is its description in the OpenAPI document and in the browser's types.

mod bundles;
mod deliveries;
mod documents;
mod jobs;

use std::borrow::Cow;
use std::fmt;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

pub use bundles::Bundle;
pub use deliveries::{Delivery, Queue, Sending};
pub use documents::{Document, FieldValue, FieldValues, Indexed, PageLines, Source, field_values};
pub use jobs::Job;

/// A time, shown in this machine's zone.
#[derive(Debug, Clone, Copy)]
pub struct Moment(pub Timestamp);

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%dT%H:%M:%S%:z").fmt(f)
    }
}

serde_plain::derive_serialize_from_display!(Moment);

impl JsonSchema for Moment {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Moment".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "format": "date-time" })
    }
}

/// How many things an operation did its work for.
#[derive(serde::Serialize, JsonSchema)]
pub struct Done {
    /// Their number.
    pub done: u64,
}
