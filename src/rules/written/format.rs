//! The schema of `[format.NAME]`. Its keys are also command-line options, whose help describes them.

use std::borrow::Cow;
use std::num::NonZeroU8;

use clap::{Args, Command};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::Map;

use crate::decode::Format;
use crate::model::codepage::Encoding;
use crate::model::script::Script;
use crate::model::units::Hex;

impl JsonSchema for Format {
    fn schema_name() -> Cow<'static, str> {
        "Format".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut keys = Map::new();
        let mut add = |key: &str, description: &str| {
            let mut schema = schema_of_key(key, generator);
            schema.insert("description".into(), description.into());
            keys.insert(key.into(), schema.to_value());
        };
        for option in Self::augment_args(Command::new("format")).get_arguments() {
            add(option.get_id().as_str(), &option.get_help().map(ToString::to_string).unwrap_or_default());
        }
        add("host_setup", "What the host set in a session's earlier jobs. Spoolgate stores this with each job.");
        add("script", "A record exit: a Rhai script that defines `fn line(text)`, and can change, add or drop lines.");
        json_schema!({ "type": "object", "properties": keys, "additionalProperties": false })
    }
}

fn schema_of_key(key: &str, generator: &mut SchemaGenerator) -> Schema {
    match key {
        "data" => json_schema!({ "enum": ["line", "scs", "3270", "afp", "pdf", "pcl", "image", "raw"] }),
        "carriage" => json_schema!({ "enum": ["none", "asa", "machine"] }),
        "encoding" => generator.subschema_for::<Encoding>(),
        "heading_line" => generator.subschema_for::<NonZeroU8>(),
        "records" | "heading" => generator.subschema_for::<String>(),
        "fcb" => json_schema!({ "type": ["string", "object"] }),
        "trc" | "shift_columns" => generator.subschema_for::<bool>(),
        "page_length" | "width" | "left_margin" | "right_margin" | "top_margin" | "bottom_margin" => {
            generator.subschema_for::<u16>()
        }
        "tabs" | "vertical_tabs" => generator.subschema_for::<Vec<u16>>(),
        "host_setup" => generator.subschema_for::<Hex>(),
        "script" => generator.subschema_for::<Script>(),
        _ => Schema::default(),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use serde_json::{Value, json};

    use super::*;
    use crate::model::schema;

    #[test]
    fn the_schema_has_the_keys_of_a_format_and_a_type_for_each() {
        let keys = schema::of::<Format>("")["properties"].take();
        let names = |table: &Value| table.as_object().unwrap().keys().cloned().collect::<BTreeSet<_>>();
        // These two are left out where they have no value.
        let format: Format = serde_json::from_value(json!({ "heading": "PAGE", "heading_line": 2 })).unwrap();
        assert_eq!(names(&keys), names(&json!(format)));
        for (key, schema) in keys.as_object().unwrap() {
            assert!(schema.get("type").or(schema.get("enum")).is_some(), "{key}");
            for word in schema["enum"].as_array().into_iter().flatten() {
                serde_json::from_value::<Format>(json!({ key: word })).unwrap();
            }
        }
    }
}
