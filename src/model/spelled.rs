//! Types that are written as one piece of text in settings, in rules and in the store.

/// Gives a type serde's traits through its `FromStr` and `Display`, keeping the parser's own error message.
macro_rules! spelled {
    ($type:ty) => {
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::model::spelled::deserialize(deserializer)
            }
        }

        serde_plain::derive_serialize_from_display!($type);
    };
}

use serde::de::{Deserialize, Deserializer, Error};
pub(crate) use spelled;

pub fn deserialize<'de, D: Deserializer<'de>, T: std::str::FromStr<Err = String>>(
    deserializer: D,
) -> Result<T, D::Error> {
    // A bare number goes to the parser too, which knows how to say what is missing from it.
    let text = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => text,
        toml::Value::Datetime(time) => time.to_string(),
        other => other.to_string(),
    };
    text.parse().map_err(D::Error::custom)
}
