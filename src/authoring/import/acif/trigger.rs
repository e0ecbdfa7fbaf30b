//! `TRIGGERn` to a trigger.

use super::data::{Data, hexadecimal};
use super::options::{Options, whole_match};
use super::statements::Statement;
use crate::authoring::import::operands::{in_brackets, number};
use crate::authoring::import::rule_file::{Keys, RuleFile, string};
use crate::model::units::Hex;

pub const LAST_COLUMN: i64 = 32756;

pub struct Trigger {
    pub keys: Keys,
    pub floats: bool,
    /// ACIF's column, if it has only one.
    pub column: Option<i64>,
    /// Nothing before its record is on its page.
    pub starts_page: bool,
}

fn between(first: i64, last: i64) -> String {
    if first == last { first.to_string() } else { format!("[{first}, {last}]") }
}

/// `15:18`, or with another `mark`; one number is both ends.
pub fn ends(text: &str, mark: char, what: &str, least: i64, most: i64) -> Result<(i64, i64), String> {
    let (first, last) = text.split_once(mark).unwrap_or((text, text));
    let first = number(first, what, least..=most)?;
    Ok((first, number(last, what, first..=most)?))
}

impl Trigger {
    pub fn read(statement: &Statement, id: u8, data: &Data, out: &mut RuleFile) -> Result<Self, String> {
        let mut options = Options::of(statement)?;
        let expression = options.text("REGEX", data)?;
        let (record, column, value) = match (&options.placed[..], &expression) {
            (&[record, column, value], None) => (record, column, value),
            (&[record, column], Some(_)) => (record, column, ""),
            _ => return Err("write TRIGGERn=record,column,'value' or TRIGGERn=record,column,REGEX='pattern'".into()),
        };
        let floats = match options.word("TYPE").as_deref() {
            None | Some("GROUP") => false,
            Some("FLOAT") if id != 1 => true,
            _ => return Err("a trigger's TYPE is GROUP or, except for TRIGGER1, FLOAT".into()),
        };
        let records = match (options.take("RECORDRANGE"), record) {
            (None, "*") => None,
            _ if id == 1 || floats => return Err("TRIGGER1 and floating triggers have * for their record".into()),
            (range, _) => {
                let records = range.map_or(record, |range| in_brackets(range).unwrap_or(range));
                Some(ends(records, ',', "a record", -255, 255)?)
            }
        };
        options.finish(out);
        let columns = match column {
            "*" | "0" => None,
            _ => Some(ends(column, ':', "a column", 1, LAST_COLUMN)?),
        };
        let column = columns.filter(|(first, last)| first == last).map(|(first, _)| first);

        let mut keys = Keys::new();
        if let Some((first, last)) = records {
            keys.extend([("from", string("trigger1")), ("records", between(first, last))]);
        }
        let start = expression.clone().map_or_else(|| data.text(value), Ok)?;
        if start.contains('\x0c') {
            return Err("a form feed ends the page and cannot be looked for; test the page's first text instead".into());
        } else if data.has_controls && columns.is_none() && start.trim_start_matches('^').starts_with('1') {
            out.remark(
                statement.line,
                "this is looked for in what prints; if its 1 is the carriage control, give it column 1",
            );
        }
        // How much of the value lies before the first column that prints.
        let unprinted = column.map_or(0, |column| (data.margin() + 1 - column).max(0)) as usize;
        let Sought { control, test } = match &expression {
            Some(expression) => Sought::expression(expression, unprinted)?,
            None => Sought::value(value, unprinted, data)?,
        };
        let control = control.filter(|_| data.has_controls && column == Some(1));
        if unprinted > usize::from(control.is_some()) && (test.is_some() || control.is_none()) {
            out.remark(statement.line, "the table reference character cannot be tested, and is left out");
        }
        let control = control.map(|control| control_key(control, data)).transpose()?;
        if control.as_deref() == Some("89") {
            out.remark(statement.line, "control 89 ends a page, and the records after it are not found from it");
        }
        let starts_page = matches!(control.as_deref(), Some("1" | "8B"));
        keys.extend(control.as_ref().map(|control| ("control", string(control))));
        match (test, columns) {
            (None, _) if control.is_none() => return Err("this trigger tests nothing that prints".into()),
            (None, _) => {}
            (Some(test), None) => keys.push(test),
            (Some(test), Some((first, last))) => {
                if first != last && first <= data.margin() {
                    out.remark(statement.line, "the columns that do not print are left out of this range");
                }
                let printed = |column: i64| (column - data.margin()).max(1);
                keys.extend([("column", between(printed(first), printed(last))), test]);
            }
        }
        Ok(Self { keys, floats, column, starts_page })
    }
}

/// A trigger's value, parted where the printed text starts.
struct Sought {
    control: Option<Control>,
    test: Option<(&'static str, String)>,
}

enum Control {
    Byte(u8),
    Character(char),
}

impl Sought {
    fn value(operand: &str, unprinted: usize, data: &Data) -> Result<Self, String> {
        let text = data.text(operand)?;
        let Some(bytes) = hexadecimal(operand) else {
            let rest: String = text.chars().skip(unprinted).collect();
            let test = (!rest.is_empty()).then(|| ("text", string(&rest)));
            return Ok(Self { control: text.chars().next().map(Control::Character), test });
        };
        let rest = bytes.get(unprinted..).unwrap_or_default();
        let test = match data.encoding.text(rest) {
            _ if rest.is_empty() => None,
            text if text.is_empty() || text.contains(|c: char| c.is_control() || c == '\u{fffd}') => {
                Some(("hex", string(&Hex(rest.to_vec()).to_string())))
            }
            text => Some(("text", string(&text))),
        };
        Ok(Self { control: bytes.first().copied().map(Control::Byte), test })
    }

    fn expression(expression: &str, unprinted: usize) -> Result<Self, String> {
        if unprinted == 0 {
            return Ok(Self { control: None, test: Some(("pattern", string(&whole_match(expression)?))) });
        }
        let is_plain = |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || " -".contains(c));
        let (start, rest) = (expression.trim_start_matches('^').split_at_checked(unprinted))
            .filter(|(start, rest)| is_plain(start) && !rest.starts_with(['*', '+', '?', '{']) && !rest.contains('|'))
            .ok_or("a pattern cannot test the carriage control; give that a trigger of its own")?;
        let test = if rest.is_empty() { None } else { Some(("pattern", string(&whole_match(rest)?))) };
        Ok(Self { control: start.chars().next().map(Control::Character), test })
    }
}

fn control_key(control: Control, data: &Data) -> Result<String, String> {
    let key = match (control, data.is_machine) {
        (Control::Byte(byte), true) => Some(format!("{byte:02X}")),
        (Control::Character(_), true) => None,
        // ASA controls may be in ASCII or EBCDIC whatever the text is in, and no byte is one in both.
        (Control::Byte(byte @ (b' ' | b'+' | b'-' | b'0'..=b'9' | b'A'..=b'C')), false) => {
            Some(char::from(byte).to_string())
        }
        (Control::Byte(byte), false) => Some(data.encoding.text(&[byte])).filter(|c| c.len() == 1),
        (Control::Character(c), false) => c.is_ascii().then(|| c.to_string()),
    };
    key.ok_or_else(|| "column 1 is the carriage control, and this is none of its CCTYPE".into())
}
