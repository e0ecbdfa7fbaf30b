//! JSON Schema for whatever is read from TOML, found by asking its own `Deserialize` what it wants.
//!
//! A probe offers a type one path of keys and nothing else. What the type asks for at the end of it is the answer.

use serde::de::value::{BorrowedStrDeserializer, UsizeDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Value, json};

/// `toml::Spanned` is a struct of a start, an end and the value.
const SPANNED: &str = "Spanned";
/// The step into any entry of a map or a list.
const ANY: &str = "*";

#[derive(Debug)]
enum Wanted {
    Keys(&'static [&'static str]),
    Map,
    List,
    Plain(Value),
}

impl std::fmt::Display for Wanted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{self:?}")
    }
}

impl std::error::Error for Wanted {}

impl de::Error for Wanted {
    fn custom<T>(_: T) -> Self {
        Self::Plain(json!({}))
    }
}

#[derive(Clone, Copy)]
enum Probe<'a> {
    Path(&'a [&'static str]),
    /// A map's key, which has to be given.
    Key(&'static str),
}

/// The keys that are still to be given, and the value of the last.
struct Entries<'a>(&'a [&'static str], Probe<'a>);

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Wanted;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, Wanted> {
        self.0.first().map(|key| seed.deserialize(Probe::Key(key))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Wanted> {
        self.0 = &self.0[1..];
        if self.0.is_empty() { seed.deserialize(self.1) } else { seed.deserialize(UsizeDeserializer::new(0)) }
    }
}

impl<'de> SeqAccess<'de> for Probe<'_> {
    type Error = Wanted;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Wanted> {
        seed.deserialize(*self).map(Some)
    }
}

macro_rules! plain {
    ($schema:tt: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Wanted> {
            match self {
                Self::Key(key) => BorrowedStrDeserializer::new(key).deserialize_any(visitor),
                Self::Path(_) => Err(Wanted::Plain(json!($schema))),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Wanted;

    plain!({}: deserialize_any deserialize_ignored_any deserialize_unit deserialize_bytes deserialize_byte_buf);
    plain!({ "type": "string" }: deserialize_str deserialize_string deserialize_char deserialize_identifier);
    plain!({ "type": "boolean" }: deserialize_bool);
    plain!({ "type": "number" }: deserialize_f32 deserialize_f64);
    plain!({ "type": "integer" }: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64);
    plain!({ "type": "integer", "minimum": 0 }: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);
    serde::forward_to_deserialize_any!(unit_struct tuple_struct);

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Wanted> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Wanted> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, names: &[&str], _: V) -> Result<V::Value, Wanted> {
        Err(Wanted::Plain(json!({ "enum": names })))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Wanted> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Wanted> {
        let Self::Path([_, rest @ ..]) = self else { return Err(Wanted::List) };
        visitor.visit_seq(Self::Path(rest))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Wanted> {
        let Self::Path(path @ [_, rest @ ..]) = self else { return Err(Wanted::Map) };
        visitor.visit_map(Entries(&path[..1], Self::Path(rest)))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Wanted> {
        match self {
            _ if name.ends_with(SPANNED) => visitor.visit_map(Entries(keys, self)),
            Self::Path([]) => Err(Wanted::Keys(keys)),
            _ => self.deserialize_map(visitor),
        }
    }
}

fn at<T: DeserializeOwned>(path: &[&'static str]) -> Value {
    let below = |step| at::<T>(&[path, &[step]].concat());
    match T::deserialize(Probe::Path(path)) {
        Err(Wanted::Keys(keys)) => {
            let properties: Value = keys.iter().map(|&key| (key, below(key))).collect();
            json!({ "type": "object", "properties": properties, "additionalProperties": false })
        }
        Err(Wanted::Map) => json!({ "type": "object", "additionalProperties": below(ANY) }),
        Err(Wanted::List) => json!({ "type": "array", "items": below(ANY) }),
        Err(Wanted::Plain(schema)) => schema,
        Ok(_) => json!({}),
    }
}

pub fn of<T: DeserializeOwned>(title: &str) -> Value {
    let mut schema = at::<T>(&[]);
    (schema["$schema"], schema["title"]) = ("http://json-schema.org/draft-07/schema#".into(), title.into());
    schema
}
