//! What a file is, by how it begins. Destinations and transforms name these.

use serde::{Deserialize, Serialize};

use super::structured_field::is_afp;

pub(super) const UNIVERSAL_EXIT: &[u8] = b"\x1b%-12345X";

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Pdf,
    Postscript,
    Pcl,
    Pclxl,
    Afp,
    Tiff,
    Jpeg,
    Png,
    Gif,
    Unknown,
}

serde_plain::derive_display_from_serialize!(Kind);

/// What follows the job control lines at the start, and the language that they enter, in upper case.
pub(super) fn past_pjl(mut bytes: &[u8]) -> (&[u8], Option<String>) {
    let mut language = None;
    while let Some(rest) = bytes.strip_prefix(UNIVERSAL_EXIT).or_else(|| {
        let (line, rest) = bytes
            .trim_ascii_start()
            .strip_prefix(b"@PJL")
            .map(|line| line.split_at(memchr::memchr(b'\n', line).map_or(line.len(), |end| end + 1)))?;
        let line = String::from_utf8_lossy(line).to_uppercase().replace(char::is_whitespace, "");
        language = line.strip_prefix("ENTERLANGUAGE=").map(Into::into).or(language.take());
        Some(rest)
    }) {
        bytes = rest;
    }
    (bytes, language)
}

impl Kind {
    pub fn of(head: &[u8]) -> Self {
        let (data, language) = past_pjl(head);
        match (data, language.as_deref()) {
            _ if data.trim_ascii_start().starts_with(b"%PDF-") => Self::Pdf,
            ([b'%', b'!', ..] | [4, b'%', b'!', ..], _) | (_, Some("POSTSCRIPT")) => Self::Postscript,
            _ if data.get(1..).is_some_and(|rest| rest.starts_with(b" HP-PCL XL")) => Self::Pclxl,
            ([0x1b, b'E' | b'&' | b'(' | b'*', ..], _) | (_, Some("PCL")) => Self::Pcl,
            _ if data.len() < head.len() => Self::Unknown,
            ([b'I', b'I', b'*', 0, ..] | [b'M', b'M', 0, b'*', ..], _) => Self::Tiff,
            ([0xff, 0xd8, 0xff, ..], _) => Self::Jpeg,
            ([0x89, b'P', b'N', b'G', ..], _) => Self::Png,
            ([b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..], _) => Self::Gif,
            _ if is_afp(data) => Self::Afp,
            _ => Self::Unknown,
        }
    }

    pub fn is_image(self) -> bool {
        matches!(self, Self::Tiff | Self::Jpeg | Self::Png | Self::Gif)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_language_is_known_behind_pjl() {
        let job = "\x1b%-12345X@PJL JOB NAME=\"%!\"\r\n@PJL\n";
        for (rest, kind) in [
            ("@PJL enter language = PostScript\n\n/x 1 def", Kind::Postscript),
            ("\x04%!PS", Kind::Postscript),
            ("@PJL ENTER LANGUAGE=PCL\r\nplain", Kind::Pcl),
            ("\x1bE", Kind::Pcl),
            ("@PJL ENTER LANGUAGE=PCLXL\n) HP-PCL XL;2;0", Kind::Pclxl),
            ("@PJL ENTER LANGUAGE=PDF\n%PDF-1.4", Kind::Pdf),
            ("words", Kind::Unknown),
        ] {
            assert_eq!(Kind::of(format!("{job}{rest}").as_bytes()), kind, "{rest}");
        }
    }
}
