//! Compiling a report's triggers and fields, each after those that it builds on.

use std::collections::HashMap;
use std::sync::Arc;

use regex::Regex;
use toml::Spanned;

use super::compile::Checker;
use super::written::Name;
use super::written_report as written;
use crate::model::condition::{self, Type, Value};
use crate::model::csv_file::CsvFile;
use crate::model::problem::suggest;
use crate::model::units::Hex;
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
                self.checker.wrong::<()>(
                    item.name.span(),
                    "a condition could not name this",
                    "use a letter, then letters, digits and _".to_owned(),
                );
            } else if self.written.iter().any(|other| other.name.get_ref().to_lowercase() == text.to_lowercase()) {
                self.checker.wrong::<()>(
                    item.name.span(),
                    format!("\"{text}\" is defined twice"),
                    "triggers, fields and columns share their names, which ignore case".to_owned(),
                );
            }
            self.written.push(item);
        }
        names.into_iter().map(|name| self.index(name, "field")).collect::<Vec<_>>().into_iter().collect()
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
        let index = compiled.is_some().then_some(self.items.len());
        self.items.extend(compiled);
        self.places.insert(lower, index);
        index
    }

    fn item(&mut self, Written { name, keys, is_trigger }: &Written) -> Option<Item> {
        if let Some(mistake) = mistake(keys, *is_trigger) {
            return self.checker.wrong(name.span(), format!("\"{name}\" {mistake}"), None);
        }
        let pattern = match &keys.pattern {
            Some(text) => Some(
                condition::pattern(text.get_ref())
                    .map_err(|cause| self.checker.wrong::<()>(text.span(), cause, None))
                    .ok()?,
            ),
            None => None,
        };
        let (parser, take) = (self.parser(keys)?, keys.take.unwrap_or_default());
        let default = match &keys.default {
            Some(default) => Some(self.default(default, &parser)?),
            None => None,
        };
        Some(Item {
            name: name.to_string(),
            is_trigger: *is_trigger,
            origin: self.origin(name, keys, pattern.clone())?,
            within: pattern.filter(|_| keys.area.is_some()),
            requires: keys.requires.iter().map(|other| self.index(other, "trigger")).collect::<Option<_>>()?,
            wants_all: take != Take::First,
            parser,
            default,
            take,
            per_page: keys.per_page,
            hidden: keys.hidden,
            is_key: false,
            identifies: false,
        })
    }

    fn parser(&mut self, keys: &written::Item) -> Option<Parser> {
        let separator = match keys.decimal.as_ref().map(|mark| (mark.get_ref().as_str(), mark.span())) {
            None => None,
            Some((mark @ ("." | ","), _)) => mark.chars().next(),
            Some((_, span)) => return self.checker.wrong(span, "the decimal separator is \".\" or \",\"", None),
        };
        Some(match keys.kind.unwrap_or_default() {
            Type::Text => Parser::Text,
            Type::Integer => Parser::Integer(separator),
            Type::Decimal => Parser::Decimal(separator),
            Type::Date => Parser::Date(match &keys.format {
                Some(format) => DateFormat::new(format.get_ref(), keys.pivot.unwrap_or(USUAL_PIVOT))
                    .map_err(|cause| self.checker.wrong::<()>(format.span(), cause, None))
                    .ok()?,
                None => DateFormat::unstated(),
            }),
        })
    }

    /// A default is written as the report prints its values, or as TOML writes a number or a date.
    fn default(&mut self, default: &Spanned<toml::Value>, parser: &Parser) -> Option<Value> {
        let parsed = match (default.get_ref(), parser) {
            (toml::Value::String(text), _) => parser.parse(text),
            (toml::Value::Datetime(date), Parser::Date(_)) => {
                date.to_string().parse().map(Value::Date).map_err(|_| "a date".into())
            }
            (number, Parser::Decimal(_)) => Parser::Decimal(Some('.'))
                .parse(&self.checker.source.text[default.span()].replace('_', ""))
                .map_err(|_| number.to_string()),
            (other, _) => parser.parse(&other.to_string()),
        };
        parsed
            .map_err(|_| {
                self.checker.wrong::<()>(
                    default.span(),
                    format!("this default does not have the field's type, {}", parser.kind()),
                    None,
                )
            })
            .ok()
    }

    fn origin(&mut self, name: &Name, keys: &written::Item, pattern: Option<Regex>) -> Option<Origin> {
        Some(match keys {
            written::Item { constant: Some(text), .. } => Origin::Constant(text.clone()),
            written::Item { tag: Some(name), .. } => Origin::Tag(name.trim().to_owned()),
            written::Item { area: Some(area), .. } => Origin::Area(*area),
            written::Item { attribute: Some(attribute), .. } => {
                Origin::Attribute(self.checker.attribute(attribute.get_ref(), attribute.span(), false)?, pattern)
            }
            written::Item { join: Some(parts), .. } => Origin::Join(
                parts.iter().map(|part| self.index(part, "field")).collect::<Option<_>>()?,
                keys.separator.clone().unwrap_or_default(),
            ),
            written::Item { merge: Some(parts), .. } => {
                let parts: Vec<_> = parts.iter().map(|part| self.index(part, "field")).collect::<Option<_>>()?;
                parts.iter().for_each(|&part| self.items[part].wants_all = true);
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
        from.iter().for_each(|&anchor| self.items[anchor].wants_all |= self.items[anchor].is_trigger);
        let control = match keys.control.as_ref().map(|control| (control.get_ref().as_bytes(), control)) {
            None => None,
            Some((&[asa], _)) => Some(asa),
            Some((_, control)) => match control.get_ref().parse::<Hex>().as_ref().map(|hex| &hex.0[..]) {
                Ok(&[machine]) => Some(machine),
                _ => {
                    return self.checker.wrong(
                        control.span(),
                        "a control is one ASA character, or a machine control in two hexadecimal digits",
                        None,
                    );
                }
            },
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

    fn lookup(&mut self, lookup: &written::Lookup) -> Option<Origin> {
        let (by, file) = (self.index(&lookup.by, "field")?, lookup.file.get_ref().display().to_string());
        let path = self.checker.table_file(lookup.file.get_ref());
        let read = || {
            let csv = CsvFile::read_keyed(&path, &[&lookup.key, &lookup.value])?;
            let [key, value] = [&lookup.key, &lookup.value].map(|name| csv.column(name).unwrap_or_default());
            let mut table = HashMap::new();
            for (line, row) in &csv.rows {
                // A spreadsheet drops leading zeros, so a typed key is compared by its value.
                let key =
                    self.items[by].parser.parse(&row[key]).map_or_else(|_| row[key].clone(), |key| key.to_string());
                if table.insert(key.clone(), row[value].clone()).is_some_and(|earlier| earlier != row[value]) {
                    return Err(format!("{file}, line {line}: {key:?} has a second, different value"));
                }
            }
            Ok(Arc::new(table))
        };
        match read() {
            Ok(table) => Some(Origin::Lookup { by, table, file }),
            Err(cause) => self.checker.wrong(lookup.file.span(), cause, None),
        }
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
