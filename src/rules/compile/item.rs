//! Compiling a report's triggers and fields, each after those that it builds on.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use regex::Regex;

use super::checker::Checker;
use crate::model::condition::{self, Type, Value};
use crate::model::csv_file::CsvFile;
use crate::model::problem::suggest;
use crate::model::units::Hex;
use crate::rules::written::{self, Name, Spanned};
use crate::split::Say;
use crate::split::{Columns, DateFormat, Finder, Item, Origin, Parser, Rows, Take, Test};

const ANYWHERE: (i64, i64) = (1, i32::MAX as i64);
const USUAL_PIVOT: u8 = 70;

pub struct Written<'a> {
    pub name: &'a Name,
    pub keys: written::Item,
    pub is_trigger: bool,
}

pub struct Items<'a, 'c> {
    pub checker: &'a mut Checker<'c>,
    pub report: &'a str,
    pub written: Vec<Written<'a>>,
    pub items: Vec<Item>,
    /// By lower-case name: an item's index, or `None` while it is being compiled or if it is wrong.
    places: HashMap<String, Option<usize>>,
    under_way: Vec<String>,
}

impl<'a, 'c> Items<'a, 'c> {
    pub fn new(checker: &'a mut Checker<'c>, report: &'a str) -> Self {
        Self { checker, report, written: Vec::new(), items: Vec::new(), places: HashMap::new(), under_way: Vec::new() }
    }

    /// Compiles more items, in the order of the file where nothing asks for another.
    pub fn add(&mut self, mut more: Vec<Written<'a>>) -> Option<Vec<usize>> {
        more.sort_by_key(|item| item.name.span().start);
        let names: Vec<&Name> = more.iter().map(|item| item.name).collect();
        for item in more {
            let text = item.name.get_ref();
            if !text.starts_with(char::is_alphabetic)
                || text.contains(|c: char| !c.is_alphanumeric() && c != '_')
                || text.eq_ignore_ascii_case("not")
            {
                self.checker.problem(
                    item.name.span(),
                    "a condition could not name this",
                    "use a letter, then letters, digits and _".to_owned(),
                );
            } else if self.written.iter().any(|other| other.name.get_ref().to_lowercase() == text.to_lowercase()) {
                self.checker.problem(
                    item.name.span(),
                    format!("\"{text}\" is defined twice"),
                    "triggers, fields and columns share their names, which ignore case".to_owned(),
                );
            }
            self.written.push(item);
        }
        // All are compiled, so that each wrong one is reported.
        let indexes: Vec<_> = names.into_iter().map(|name| self.index(name, "field")).collect();
        indexes.into_iter().collect()
    }

    pub fn indexes(&mut self, names: &[Name], kind: &str) -> Option<Vec<usize>> {
        names.iter().map(|name| self.index(name, kind)).collect()
    }

    /// The item that `name` names, compiled if it is not yet. `kind` is what it should be, for the message.
    pub fn index(&mut self, name: &Name, kind: &str) -> Option<usize> {
        let lower = name.get_ref().to_lowercase();
        if self.under_way.contains(&lower) {
            return self.checker.wrong(
                name.span(),
                format!("\"{name}\" depends on itself"),
                format!("by way of {}", self.under_way.join(", ")),
            );
        }
        if let Some(known) = self.places.get(&lower) {
            return *known;
        }
        let Some(item) = self.written.iter().find(|item| item.name.get_ref().to_lowercase() == lower) else {
            let hint = suggest(name.get_ref(), self.written.iter().map(|item| item.name.get_ref()));
            return self.checker.wrong(
                name.span(),
                format!("report \"{}\" has no {kind} \"{name}\"", self.report),
                hint,
            );
        };
        let item = Written { keys: item.keys.clone(), ..*item };
        self.under_way.push(lower.clone());
        let compiled = self.item(&item);
        self.under_way.pop();
        let mut index = None;
        if let Some(compiled) = compiled {
            index = Some(self.items.len());
            self.items.push(compiled);
        }
        self.places.insert(lower, index);
        index
    }

    fn item(&mut self, Written { name, keys, is_trigger }: &Written) -> Option<Item> {
        if let Some(mistake) = mistake(keys, *is_trigger) {
            return self.checker.wrong(name.span(), format!("\"{name}\" {mistake}"), None);
        }
        let pattern = match &keys.pattern {
            Some(text) => Some(self.checker.accept(condition::pattern(text.get_ref()), text.span())?),
            None => None,
        };
        let parser = self.parser(keys)?;
        let take = keys.take.unwrap_or_default();
        let default = match &keys.default {
            Some(default) => Some(self.default(default, &parser)?),
            None => None,
        };
        Some(Item {
            name: name.to_string(),
            is_trigger: *is_trigger,
            origin: self.origin(name, keys, pattern.clone())?,
            within: if keys.area.is_some() { pattern } else { None },
            requires: self.indexes(&keys.requires, "trigger")?,
            wants_all: take != Take::First,
            parser,
            default,
            take,
            per_page: keys.per_page,
            hidden: keys.hidden,
            is_key: false,
            identifies: false,
            say: Say::None,
            is_partial: keys.partial,
        })
    }

    fn parser(&mut self, keys: &written::Item) -> Option<Parser> {
        let separator = match &keys.decimal {
            None => None,
            Some(mark) if mark.get_ref() == "." => Some('.'),
            Some(mark) if mark.get_ref() == "," => Some(','),
            Some(mark) => return self.checker.wrong(mark.span(), "the decimal separator is \".\" or \",\"", None),
        };
        match keys.kind.unwrap_or_default() {
            Type::Text => Some(Parser::Text),
            Type::Integer => Some(Parser::Integer(separator)),
            Type::Decimal => Some(Parser::Decimal(separator)),
            Type::Date => {
                let Some(format) = &keys.format else { return Some(Parser::Date(DateFormat::unstated())) };
                let parsed = DateFormat::new(format.get_ref(), keys.pivot.unwrap_or(USUAL_PIVOT));
                self.checker.accept(parsed, format.span()).map(Parser::Date)
            }
        }
    }

    /// A default is written as the report prints its values, or as TOML writes a number or a date.
    fn default(&mut self, default: &Spanned<toml::Value>, parser: &Parser) -> Option<Value> {
        let value = match (default.get_ref(), parser) {
            (toml::Value::String(text), _) => parser.parse(text).ok(),
            (toml::Value::Datetime(date), Parser::Date(_)) => date.to_string().parse().ok().map(Value::Date),
            (_, Parser::Decimal(_)) => {
                // As it is written, since a float would not be exact.
                let digits = self.checker.source.text[default.span()].replace('_', "");
                Parser::Decimal(Some('.')).parse(&digits).ok()
            }
            (other, _) => parser.parse(&other.to_string()).ok(),
        };
        if value.is_none() {
            let message = format!("this default does not have the field's type, {}", parser.kind());
            self.checker.problem(default.span(), message, None);
        }
        value
    }

    fn origin(&mut self, name: &Name, keys: &written::Item, pattern: Option<Regex>) -> Option<Origin> {
        Some(match keys {
            written::Item { constant: Some(text), .. } => Origin::Constant(text.clone()),
            written::Item { tag: Some(name), .. } => Origin::Tag(name.trim().to_owned()),
            written::Item { area: Some(area), .. } => Origin::Area(*area),
            written::Item { attribute: Some(attribute), .. } => {
                Origin::Attribute(self.checker.attribute(attribute.get_ref(), attribute.span())?, pattern)
            }
            written::Item { join: Some(parts), .. } => {
                Origin::Join(self.indexes(parts, "field")?, keys.separator.clone().unwrap_or_default())
            }
            written::Item { merge: Some(parts), .. } => {
                let parts = self.indexes(parts, "field")?;
                for &part in &parts {
                    self.items[part].wants_all = true;
                }
                Origin::Merge { parts, in_turn: keys.in_turn }
            }
            written::Item { lookup: Some(lookup), .. } => self.lookup(lookup)?,
            _ if is_on_the_page(keys) => self.finder(keys, pattern)?,
            _ => Origin::Attribute(format!("index.{}", name.get_ref().to_lowercase()), None),
        })
    }

    fn finder(&mut self, keys: &written::Item, pattern: Option<Regex>) -> Option<Origin> {
        let from = match &keys.from {
            Some(anchor) => Some(self.index(anchor, "trigger or field")?),
            None => None,
        };
        if let Some(anchor) = from
            && self.items[anchor].is_trigger
        {
            self.items[anchor].wants_all = true;
        }
        let control = match &keys.control {
            Some(control) => Some(self.control(control)?),
            None => None,
        };
        let rows = match (keys.line, keys.down, keys.records, from) {
            (Some(lines), ..) => Rows::Lines(lines.0),
            (_, _, Some(records), _) => Rows::Records(records.0),
            (_, down, _, Some(_)) => Rows::Down(down.map_or((0, 0), |down| down.0)),
            _ if control.is_some() => Rows::Records(ANYWHERE),
            _ => Rows::Lines(ANYWHERE),
        };
        let tests = [
            keys.text.as_deref().map(Test::text),
            keys.hex.clone().map(|hex| Test::Bytes(hex.0)),
            pattern.map(Test::Pattern),
            keys.mask.as_ref().map(|mask| Test::Mask(mask.chars().collect())),
        ];
        let test = tests.into_iter().flatten().next();
        let columns = match (keys.column, keys.right, rows) {
            (Some(columns), ..) => Columns::At(columns.0),
            (_, Some(right), _) => Columns::Right(right.0),
            (_, _, Rows::Down((0, 0))) => Columns::AfterAnchor,
            _ if from.is_some() && test.is_none() => Columns::UnderAnchor,
            _ => Columns::At(ANYWHERE),
        };
        Some(Origin::Page {
            finder: Finder { rows, columns, width: keys.width.map(|width| width.get().into()), test, control },
            from,
        })
    }

    fn control(&mut self, control: &Spanned<String>) -> Option<u8> {
        if let &[asa] = control.get_ref().as_bytes() {
            return Some(asa);
        }
        if let Ok(Hex(bytes)) = control.get_ref().parse()
            && let [machine] = bytes[..]
        {
            return Some(machine);
        }
        let message = "a control is one ASA character, or a machine control in two hexadecimal digits";
        self.checker.wrong(control.span(), message, None)
    }

    fn lookup(&mut self, lookup: &written::Lookup) -> Option<Origin> {
        let by = self.index(&lookup.by, "field")?;
        let path = self.checker.table_file(lookup.file.get_ref());
        let table = self.checker.accept(read_lookup(&path, lookup, &self.items[by].parser), lookup.file.span())?;
        Some(Origin::Lookup { by, table: Arc::new(table), file: lookup.file.get_ref().display().to_string() })
    }
}

fn read_lookup(path: &Path, lookup: &written::Lookup, parser: &Parser) -> Result<HashMap<String, String>, String> {
    let csv = CsvFile::read_keyed(path, &[&lookup.key, &lookup.value])?;
    let key_column = csv.column(&lookup.key).unwrap_or_default();
    let value_column = csv.column(&lookup.value).unwrap_or_default();
    let mut table = HashMap::new();
    for (line, row) in &csv.rows {
        let key = typed_key(&row[key_column], parser);
        let value = &row[value_column];
        if table.insert(key.clone(), value.clone()).is_some_and(|earlier| earlier != *value) {
            let file = lookup.file.get_ref().display();
            return Err(format!("{file}, line {line}: {key:?} has a second, different value"));
        }
    }
    Ok(table)
}

/// A spreadsheet drops leading zeros, so a table's key is compared by its value if the field has a type.
pub fn typed_key(cell: &str, parser: &Parser) -> String {
    match parser.parse(cell) {
        Ok(value) => value.to_string(),
        Err(_) => cell.to_owned(),
    }
}

fn is_on_the_page(keys: &written::Item) -> bool {
    let placed = [
        keys.line.is_some(),
        keys.down.is_some(),
        keys.records.is_some(),
        keys.column.is_some(),
        keys.right.is_some(),
        keys.width.is_some(),
    ];
    let pattern = keys.pattern.is_some() && keys.attribute.is_none() && keys.area.is_none();
    placed.contains(&true)
        || keys.from.is_some()
        || keys.text.is_some()
        || keys.hex.is_some()
        || keys.mask.is_some()
        || keys.control.is_some()
        || pattern
}

/// Keys that do not go together. Each message follows the item's name.
fn mistake(keys: &written::Item, is_trigger: bool) -> Option<&'static str> {
    let several = |given: &[bool]| given.iter().filter(|&&given| given).count() > 1;
    let tests = [keys.text.is_some(), keys.hex.is_some(), keys.pattern.is_some(), keys.mask.is_some()];
    let elsewhere = [
        keys.tag.is_some(),
        keys.constant.is_some(),
        keys.attribute.is_some(),
        keys.join.is_some(),
        keys.merge.is_some(),
        keys.lookup.is_some(),
    ];
    let is_placed = keys.line.is_some() || keys.records.is_some() || keys.column.is_some() || keys.from.is_some();
    let of_fields = keys.kind.is_some()
        || keys.default.is_some()
        || keys.take.is_some()
        || keys.per_page
        || keys.hidden
        || keys.partial
        || elsewhere.contains(&true);
    let is_empty = keys.text.as_ref().or(keys.mask.as_ref()).is_some_and(String::is_empty)
        || keys.hex.as_ref().is_some_and(|hex| hex.0.is_empty());
    let mistakes = [
        (
            several(&[&elsewhere[..], &[keys.area.is_some(), is_on_the_page(keys)]].concat()),
            "has more than one of: a place on the page, box, tag, constant, attribute, join, merge and lookup",
        ),
        (several(&tests), "has more than one of text, hex, pattern and mask"),
        (
            several(&[keys.line.is_some(), keys.down.is_some(), keys.records.is_some()]),
            "has more than one of line, down and records",
        ),
        (several(&[keys.column.is_some(), keys.right.is_some()]), "has both column and right"),
        (
            (keys.down.is_some() || keys.right.is_some()) && keys.from.is_none(),
            "has down or right, and needs from to say from where",
        ),
        (is_empty || keys.join.as_ref().or(keys.merge.as_ref()).is_some_and(Vec::is_empty), "looks for nothing"),
        (is_trigger && of_fields, "is a trigger, which has a place but no value; make it a field"),
        (
            is_trigger && !tests.contains(&true) && keys.control.is_none(),
            "is a trigger, and needs text, hex, pattern, mask or control",
        ),
        (
            is_on_the_page(keys) && !is_placed && !tests.contains(&true) && keys.control.is_none(),
            "needs a line, a column, from, or something to look for",
        ),
        (
            keys.area.is_some_and(|[left, top, right, bottom]| !(left < right && top < bottom)),
            "has a box that is not [left, top, right, bottom]",
        ),
        (
            (keys.format.is_some() || keys.pivot.is_some()) && keys.kind != Some(Type::Date),
            "has a format or a pivot, and needs type = \"date\"",
        ),
        (keys.pivot.is_some_and(|pivot| pivot > 100), "has a pivot above 100"),
        (
            keys.decimal.is_some() && !matches!(keys.kind, Some(Type::Decimal | Type::Integer)),
            "has a decimal separator, and needs type = \"decimal\"",
        ),
        (keys.separator.is_some() && keys.join.is_none(), "has a separator, and needs join"),
        (keys.in_turn && keys.merge.is_none(), "has in_turn, and needs merge"),
        (
            keys.per_page && matches!(keys.take, Some(Take::Last | Take::Range)),
            "is per_page, which goes with take = \"first\" or \"all\"",
        ),
    ];
    mistakes.into_iter().find(|(made, _)| *made).map(|(_, words)| words)
}
