//! `FIELDn` to the keys that find its text.

use std::collections::BTreeMap;

use super::data::Data;
use super::options::{Options, whole_match};
use super::statements::Statement;
use super::trigger::{LAST_COLUMN, Trigger, ends};
use crate::authoring::import::operands::{in_brackets, number};
use crate::authoring::import::rule_file::{Keys, RuleFile, string};

pub enum Field {
    Constant(String),
    Triggered {
        trigger: u8,
        keys: Keys,
    },
    /// Sorted values, in one or more columns of every record.
    Transaction {
        columns: Vec<Keys>,
        by_column: bool,
    },
}

impl Field {
    pub fn read(
        statement: &Statement,
        triggers: &BTreeMap<u8, Trigger>,
        data: &Data,
        out: &mut RuleFile,
    ) -> Result<Self, String> {
        let mut options = Options::of(statement)?;
        let (record, column, length) = match options.placed[..] {
            [constant] => {
                options.finish(out);
                return data.text(constant).map(Self::Constant);
            }
            [record, column, length] => (record, column, number(length, "a length", 1..=250)?),
            _ => return Err("write FIELDn=record,column,length or FIELDn='constant'".into()),
        };
        let mut rest = Keys::new();
        match options.text("REGEX", data)? {
            Some(expression) => rest.push(("pattern", string(&whole_match(&expression)?))),
            None => rest.extend(options.text("MASK", data)?.map(|mask| data.mask(&mask))),
        }
        let mut place = |column: i64| {
            let unprinted = (data.margin() + 1 - column).max(0);
            if column < 1 || unprinted >= length {
                return Err("this field lies before the first column that prints".to_owned());
            } else if unprinted > 0 {
                out.remark(statement.line, "the columns that do not print are left out of this field");
            }
            let column = column + unprinted - data.margin();
            Ok(vec![("column", column.to_string()), ("width", (length - unprinted).to_string())])
        };

        if let Some(offsets) = options.take("OFFSET") {
            if rest.is_empty() {
                return Err("a field with OFFSET needs a MASK or a REGEX".into());
            }
            let column = |pair| Ok([place(ends(pair, ':', "an offset", 1, LAST_COLUMN)?.0)?, rest.clone()].concat());
            let columns =
                in_brackets(offsets).unwrap_or(offsets).split(',').map(column).collect::<Result<_, String>>()?;
            let by_column = match options.word("ORDER").as_deref() {
                None | Some("BYROW") => false,
                Some("BYCOL") => true,
                Some(_) => return Err("ORDER is BYROW or BYCOL".into()),
            };
            options.finish(out);
            return Ok(Self::Transaction { columns, by_column });
        }

        let id = options.take("TRIGGER").map_or(Ok(1), |id| number(id, "TRIGGER", 1..=255))? as u8;
        let trigger = triggers.get(&id).ok_or_else(|| format!("there is no TRIGGER{id}"))?;
        let record = number(record, "a record", -255..=255)?;
        let offset = || number(column, "a column", -LAST_COLUMN..=LAST_COLUMN);
        let place = match (options.word("BASE").as_deref(), trigger.column) {
            (None | Some("0"), _) => place(number(column, "a column", 1..=LAST_COLUMN)?)?,
            (Some("TRIGGER"), Some(base)) => place(base + offset()?)?,
            (Some("TRIGGER"), None) => vec![("right", offset()?.to_string()), ("width", length.to_string())],
            _ => return Err("BASE is 0 or TRIGGER".into()),
        };
        if record < 0 && trigger.starts_page {
            out.remark(statement.line, "this field is on the page before its trigger's, where it is not found");
        }
        rest.extend(options.text("DEFAULT", data)?.map(|default| ("default", string(&default))));
        options.finish(out);
        let from = vec![("from", string(&format!("trigger{id}"))), ("records", record.to_string())];
        Ok(Self::Triggered { trigger: id, keys: [from, place, rest].concat() })
    }
}
