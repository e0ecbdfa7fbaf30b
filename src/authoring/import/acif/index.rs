//! `INDEXn` as it is written.

use super::data::{Data, hexadecimal, yes};
use super::id_of;
use super::options::Options;
use super::statements::Statement;
use crate::authoring::import::rule_file::RuleFile;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Group,
    /// A group index with all of its values.
    List,
    GroupRange,
    Page,
    PageRange,
}

pub struct Index {
    pub line: usize,
    pub name: String,
    pub fields: Vec<u8>,
    pub kind: Kind,
    /// `None` if it does not say.
    pub breaks: Option<bool>,
}

impl Index {
    pub fn read(statement: &Statement, data: &Data, out: &mut RuleFile) -> Result<Self, String> {
        let mut options = Options::of(statement)?;
        let (name, fields) = (options.placed.split_first().filter(|(_, fields)| !fields.is_empty()))
            .ok_or("write INDEXn='name',FIELDn")?;
        let is_ascii = |byte: &u8| byte.is_ascii_alphanumeric() || b" _".contains(byte);
        let name = match hexadecimal(name) {
            // Names are often in ASCII for data that is not. These bytes are no letters in EBCDIC.
            Some(bytes) if !bytes.is_empty() && bytes.iter().all(is_ascii) => String::from_utf8_lossy(&bytes).into(),
            _ => data.text(name)?,
        };
        let field = |field: &&str| id_of(&field.to_uppercase(), "FIELD").ok_or(format!("{field:?} is not FIELDn"));
        let fields = fields.iter().map(field).collect::<Result<_, _>>()?;
        let mut flag = |name| options.take(name).map(|value| yes(name, value)).transpose();
        let (breaks, has_many) = (flag("BREAK")?, flag("ALLOWMULTIPLEVALUES")? == Some(true));
        let kind = match options.word("TYPE").as_deref() {
            None | Some("GROUP") if has_many => Kind::List,
            None | Some("GROUP") => Kind::Group,
            Some("GROUPRANGE") => Kind::GroupRange,
            Some("PAGE") => Kind::Page,
            Some("PAGERANGE") => Kind::PageRange,
            Some(_) => return Err("an index's TYPE is GROUP, GROUPRANGE, PAGE or PAGERANGE".into()),
        };
        if breaks == Some(true) && kind != Kind::Group {
            return Err("only a GROUP index with one value can have BREAK=YES".into());
        }
        options.finish(out);
        Ok(Self { line: statement.line, name, fields, kind, breaks })
    }
}
