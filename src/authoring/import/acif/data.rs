//! What a parameter file says of the data: its records, its controls and its code page.

use std::collections::BTreeMap;

use super::statements::Statement;
use crate::authoring::import::Remark;
use crate::authoring::import::operands::{in_quotes, number, split, unquoted};
use crate::authoring::import::rule_file::{Keys, RuleFile, string};
use crate::model::codepage::Encoding;
use crate::model::units::Hex;

pub struct Data {
    pub has_controls: bool,
    pub is_machine: bool,
    has_trc: bool,
    /// What hexadecimal strings are in.
    pub encoding: Encoding,
    states_encoding: bool,
    records: Option<String>,
    /// The characters that each symbol of a `USERMASK` stands for.
    user_masks: BTreeMap<char, String>,
}

/// The bytes of `X'..'`.
pub fn hexadecimal(operand: &str) -> Option<Vec<u8>> {
    Some(in_quotes(operand.strip_prefix(['X', 'x'])?)?.parse::<Hex>().ok()?.0)
}

pub fn yes(name: &str, value: &str) -> Result<bool, String> {
    match value.to_uppercase().as_str() {
        "YES" => Ok(true),
        "NO" => Ok(false),
        _ => Err(format!("{name} is YES or NO")),
    }
}

fn code_page(id: &str) -> Result<Encoding, String> {
    let name = match number(id, "CPGID", 1..=65535)? {
        367 => "ascii".into(),
        819 => "iso-8859-1".into(),
        923 => "iso-8859-15".into(),
        932 | 943 => "shift_jis".into(),
        1208 => "utf-8".into(),
        id @ 1250..=1258 => format!("windows-{id}"),
        id => format!("cp{id}"),
    };
    name.parse().map_err(|_| format!("Spoolgate does not have code page {id}"))
}

impl Data {
    pub const PARAMETERS: [&str; 6] = ["CC", "CCTYPE", "CPGID", "FILEFORMAT", "TRC", "USERMASK"];

    pub fn read(statements: &[Statement], out: &mut RuleFile) -> Result<Self, Remark> {
        // The default is 500 on a host and 850 elsewhere. In EBCDIC, every letter and digit has its top bit set.
        let is_high = |operand: &&str| hexadecimal(operand).is_some_and(|bytes| !bytes.is_ascii());
        let is_ebcdic = statements.iter().any(|said| split(&said.value).unwrap_or_default().iter().any(is_high));
        let mut data = Self {
            has_controls: true,
            is_machine: false,
            has_trc: false,
            encoding: code_page(if is_ebcdic { "500" } else { "850" }).map_err(|cause| Remark::new(1, cause))?,
            states_encoding: false,
            records: None,
            user_masks: BTreeMap::new(),
        };
        // User masks come last, since they may be written in the code page.
        let (masks, others): (Vec<_>, Vec<_>) = statements.iter().partition(|said| said.name == "USERMASK");
        for said in others.into_iter().chain(masks) {
            data.take(said, out).map_err(|cause| Remark::new(said.line, cause))?;
        }
        Ok(data)
    }

    fn take(&mut self, Statement { line, name, value }: &Statement, out: &mut RuleFile) -> Result<(), String> {
        let upper = value.to_uppercase();
        match name.as_str() {
            "CC" => self.has_controls = yes(name, value)?,
            "TRC" => self.has_trc = yes(name, value)?,
            "CCTYPE" if ["A", "Z", "M"].contains(&upper.as_str()) => self.is_machine = upper == "M",
            "CCTYPE" => return Err("CCTYPE is A, Z or M".into()),
            "CPGID" => {
                (self.encoding, self.states_encoding) = (code_page(value)?, true);
                if self.encoding == Encoding::UTF_8 {
                    out.remark(
                        *line,
                        "columns count characters here and bytes in ACIF; check those that follow an accent",
                    );
                }
            }
            "FILEFORMAT" => match split(&upper)?[..] {
                ["RECORD"] => self.records = Some("prefix".into()),
                ["RECORD", size] => self.records = Some(format!("fixed:{}", number(size, "a length", 2..=32760)?)),
                ["STREAM", ref rest @ ..] => {
                    self.records = Some("lines".into());
                    let usual = ["'0A'", "'0D0A'", "'15'", "'25'", "'0D25'"];
                    if rest.iter().any(|newline| !usual.iter().any(|usual| newline.contains(usual))) {
                        out.remark(*line, "this NEWLINE is left out: a line ends with LF, CRLF or NL");
                    }
                }
                ["HFSOUT"] => out.remark(*line, "FILEFORMAT=HFSOUT is left out: documents keep their own records"),
                _ => return Err("FILEFORMAT is RECORD, RECORD,length, STREAM or HFSOUT".into()),
            },
            "USERMASK" => {
                let [_, symbol, characters] = split(value)?[..] else {
                    return Err("write USERMASK=number,'symbol','characters'".into());
                };
                let symbol = if unquoted(symbol).count() == symbol.len() { symbol.into() } else { self.text(symbol)? };
                let symbol = symbol.parse().map_err(|_| "a user mask's symbol is one character")?;
                self.user_masks.insert(symbol, self.text(characters)?);
            }
            _ => {}
        }
        Ok(())
    }

    /// The columns that ACIF counts before the first that prints.
    pub fn margin(&self) -> i64 {
        i64::from(self.has_controls) + i64::from(self.has_trc)
    }

    /// A string in either of its forms.
    pub fn text(&self, operand: &str) -> Result<String, String> {
        let text = hexadecimal(operand).map(|bytes| self.encoding.text(&bytes)).or_else(|| in_quotes(operand));
        text.filter(|text| !text.is_empty()).ok_or_else(|| format!("{operand:?} is not 'text' or X'hexadecimal'"))
    }

    /// Our masks have ACIF's symbols but no user masks, which therefore take a pattern.
    pub fn mask(&self, mask: &str) -> (&'static str, String) {
        if !mask.contains(|symbol| self.user_masks.contains_key(&symbol)) {
            return ("mask", string(mask));
        }
        let class = |symbol: char| match (self.user_masks.get(&symbol), symbol) {
            (Some(set), _) if set.contains(' ') => format!("(?:[{}]|$)", regex::escape(set)),
            (Some(set), _) => format!("[{}]", regex::escape(set)),
            (_, '#') => "[0-9]".into(),
            (_, '@') => r"\pL".into(),
            (_, '^' | '¬') => "[^ ]".into(),
            // A line has no blanks at its end.
            (_, '=') => "(?:.|$)".into(),
            (_, '%') => "(?:[0-9 ]|$)".into(),
            (_, ' ') => "(?: |$)".into(),
            _ => regex::escape(&symbol.to_string()),
        };
        ("pattern", string(&format!("^{}.*", mask.chars().map(class).collect::<String>())))
    }

    pub fn format(&self) -> Keys {
        let carriage = match (self.has_controls, self.is_machine) {
            (false, _) => "none",
            (true, false) => "asa",
            (true, true) => "machine",
        };
        let mut keys = vec![("data", string("line"))];
        keys.extend(self.states_encoding.then(|| ("encoding", string(&self.encoding.to_string()))));
        keys.extend(self.records.as_ref().map(|records| ("records", string(records))));
        keys.push(("carriage", string(carriage)));
        keys.push(("trc", self.has_trc.to_string()));
        keys
    }
}
