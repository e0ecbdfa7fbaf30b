//! What options tell a printer besides the pages: where its paper comes from, and commands in its own language.

use std::fmt;
use std::str::FromStr;

use crate::model::schema::schema_is;
use crate::model::spelled::spelled;

#[derive(Debug, Clone, PartialEq)]
pub enum Tray {
    /// In the printer's own numbering.
    Number(u8),
    /// One of IPP's keywords.
    Named(String),
}

impl Tray {
    pub fn ipp(&self) -> String {
        match self {
            Self::Number(number) => format!("tray-{number}"),
            Self::Named(name) => name.clone(),
        }
    }

    /// The value of PCL's paper source command.
    pub fn pcl(&self) -> Result<u8, String> {
        const SOURCES: [(&str, u8); 6] =
            [("main", 1), ("manual", 2), ("alternate", 4), ("large-capacity", 5), ("envelope", 6), ("auto", 7)];
        match self {
            // Source 0 only ejects the page.
            Self::Number(number @ 1..) => Ok(*number),
            _ => SOURCES.iter().find(|source| source.0 == self.to_string()).map(|source| source.1).ok_or_else(|| {
                format!("PCL has no tray {self}: use a number from 1, {}", SOURCES.map(|source| source.0).join(", "))
            }),
        }
    }

    /// The entry for PostScript's `setpagedevice`.
    pub fn postscript(&self) -> Result<String, String> {
        match self {
            Self::Number(number) => Ok(format!("/MediaPosition {number}")),
            Self::Named(name) if name == "manual" => Ok("/ManualFeed true".into()),
            Self::Named(name) if name == "auto" => Ok("/ManualFeed false".into()),
            Self::Named(name) => Err(format!("PostScript has no tray {name}: use a number, manual or auto")),
        }
    }
}

impl FromStr for Tray {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_keyword = text.len() < 64
            && text.starts_with(|c: char| c.is_ascii_lowercase())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        match text.parse() {
            Ok(number) => Ok(Self::Number(number)),
            Err(_) if is_keyword => Ok(Self::Named(text.to_owned())),
            Err(_) => Err(format!("{text:?} is not a tray: give a number up to 255, or a name such as manual")),
        }
    }
}

impl fmt::Display for Tray {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Named(name) => name.fmt(f),
        }
    }
}

impl serde::Serialize for Tray {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A number need not be in quotes.
impl<'de> serde::Deserialize<'de> for Tray {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        value.as_str().map_or_else(|| value.to_string().parse(), str::parse).map_err(serde::de::Error::custom)
    }
}

schema_is!(Tray: { "type": ["integer", "string"] });

/// Bytes for a printer, written with the escapes of `printf`.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct Commands(pub Vec<u8>);

impl FromStr for Commands {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (mut bytes, mut rest) = (Vec::new(), text.chars());
        while let Some(c) = rest.next() {
            let after = rest.as_str();
            let number = |digits: Option<&str>, radix| {
                u8::from_str_radix(digits.filter(|digits| !digits.starts_with('+'))?, radix).ok()
            };
            let (byte, length) = match (c, after.chars().next()) {
                ('\\', Some('e' | 'E')) => (Some(0x1b), 1),
                ('\\', Some('r')) => (Some(b'\r'), 1),
                ('\\', Some('n')) => (Some(b'\n'), 1),
                ('\\', Some('f')) => (Some(0x0c), 1),
                ('\\', Some('t')) => (Some(b'\t'), 1),
                ('\\', Some('\\')) => (Some(b'\\'), 1),
                ('\\', Some('x')) => (number(after.get(1..3), 16), 3),
                ('\\', _) => (number(after.get(..3), 8), 3),
                _ => (u8::try_from(c).ok(), 0),
            };
            bytes.push(byte.ok_or_else(|| {
                let wrong: String = std::iter::once(c).chain(after.chars().take(length)).collect();
                format!(r"{wrong} is not a byte: the escapes are \e \r \n \f \t \\, \x1B and \033")
            })?);
            rest = after[length..].chars();
        }
        Ok(Self(bytes))
    }
}

impl fmt::Display for Commands {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|&byte| match byte {
            0x1b => f.write_str(r"\e"),
            b'\\' => f.write_str(r"\\"),
            b' '..=b'~' => char::from(byte).fmt(f),
            _ => write!(f, r"\x{byte:02X}"),
        })
    }
}

spelled!(Commands);

schema_is!(Commands: { "title": "text", "type": ["string", "number", "boolean"] });

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn escapes_are_those_of_printf() {
        assert_eq!(r"\eE\033&l\x1b\xFF\r\n\f\t\\".parse::<Commands>().unwrap().0, b"\x1bE\x1b&l\x1b\xff\r\n\x0c\t\\");
        for wrong in [r"\q", r"\x1", r"\x+1", r"\400", "\\", "€", r"\xé1"] {
            assert!(wrong.parse::<Commands>().unwrap_err().contains("is not a byte"), "{wrong}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn any_bytes_are_stored_and_read_back(bytes in prop::collection::vec(any::<u8>(), 0..40)) {
            prop_assert_eq!(Commands(bytes.clone()).to_string().parse(), Ok(Commands(bytes)));
        }
    }
}
