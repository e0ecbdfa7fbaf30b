//! What one page says: where each trigger is, and the values of each field.

use std::borrow::Cow;

use super::finder::{Finder, Hit};
use super::owner::{columns_of, refers_to_another};
use super::{Item, Layout, Origin, Parser};
use crate::model::attributes::Attributes;
use crate::model::condition::{Fact, Facts, Value};
use crate::model::page::Page;

const MISFIT: &str = "does not fit its mask or pattern";

#[derive(Debug, Clone)]
pub struct Found {
    pub hit: Hit,
    /// `None` if the text does not parse.
    pub value: Option<Value>,
}

pub struct Reading {
    pub page: u64,
    /// By item.
    pub found: Vec<Vec<Found>>,
    /// The values that do not parse, each with its place and text.
    pub faults: Vec<String>,
    /// The keys that are on the page, and cannot be read.
    pub misread: Vec<Misread>,
    pub remarks: Vec<String>,
}

pub struct Misread {
    pub item: usize,
    pub line: usize,
    /// It goes on from the item's name.
    pub what: String,
}

impl Item {
    pub(super) fn parse(&self, hit: Hit, page: u64, faults: &mut Vec<String>) -> Found {
        let value = self
            .parser
            .parse(&hit.text)
            .map_err(|expected| faults.push(self.fault(&hit, page, &format!("is not {expected}"))))
            .ok();
        Found { hit, value }
    }

    fn fault(&self, hit: &Hit, page: u64, what: &str) -> String {
        let place = if hit.line == 0 {
            String::new()
        } else {
            format!("page {page}, line {}, column {}: ", hit.line, hit.column)
        };
        format!("{place}{} {:?} {what}", self.name, hit.text)
    }

    /// The value of an item that is not on the page itself. `first` gives the first value of an earlier item.
    pub(super) fn derive<'a>(
        &self,
        first: impl Fn(usize) -> Option<&'a Found>,
        job: &Attributes,
        page: u64,
        faults: &mut Vec<String>,
    ) -> Option<Found> {
        let text = |index| first(index)?.value.as_ref().map(Value::to_string);
        let hit = match &self.origin {
            Origin::Page { .. } | Origin::Area(_) | Origin::Tag(_) | Origin::Merge { .. } => return None,
            Origin::Constant(text) => Hit { text: text.clone(), ..Hit::default() },
            Origin::Attribute(name, None) => Hit { text: job.get(name).to_owned(), ..Hit::default() },
            Origin::Attribute(name, Some(pattern)) => {
                let found = pattern.captures(job.get(name))?;
                Hit { text: found.get(1).or(found.get(0))?.as_str().trim().to_owned(), ..Hit::default() }
            }
            Origin::Join(parts, separator) => {
                let place = parts
                    .iter()
                    .filter_map(|&part| first(part))
                    .find(|found| found.hit.line > 0)
                    .map(|found| found.hit.clone());
                Hit {
                    text: parts
                        .iter()
                        .map(|&part| text(part))
                        .collect::<Option<Vec<_>>>()?
                        .join(separator)
                        .trim()
                        .to_owned(),
                    ..place.unwrap_or_default()
                }
            }
            Origin::Lookup { by, table, file } => {
                let key = &first(*by)?.hit;
                let Some(text) = table.get(&text(*by)?) else {
                    faults.extend(self.default.is_none().then(|| self.fault(key, page, &format!("is not in {file}"))));
                    return Some(Found { hit: key.clone(), value: self.default.clone() });
                };
                Hit { text: text.clone(), ..key.clone() }
            }
        };
        (!hit.text.is_empty()).then(|| self.parse(hit, page, faults))
    }

    /// The hits of an item that is on the page itself.
    pub(super) fn find(&self, finder: &Finder, page: &Page, anchor: Option<&Hit>, all: bool, hits: &mut Vec<Hit>) {
        let before = hits.len();
        finder.find(page, anchor, all, hits);
        if matches!(self.parser, Parser::Decimal(_)) && finder.test.is_none() {
            hits[before..].iter_mut().for_each(|hit| hit.complete_amount(page));
        }
    }

    pub(super) fn by_default(&self) -> Option<Found> {
        Some(Found { hit: Hit::default(), value: Some(self.default.clone()?) })
    }
}

impl Reading {
    pub fn new(layout: &Layout, page: &Page, job: &Attributes) -> Self {
        let mut found = Vec::<Vec<Found>>::with_capacity(layout.items.len());
        let mut faults = Vec::new();
        let mut misread = Vec::new();
        let defaults: Vec<_> = layout.items.iter().map(Item::by_default).collect();
        for item in &layout.items {
            let mut hits = Vec::new();
            let mut misfit = None;
            match &item.origin {
                _ if item.requires.iter().any(|&other| found[other].is_empty()) => {}
                Origin::Page { finder, from: None } => item.find(finder, page, None, item.wants_all, &mut hits),
                Origin::Page { finder, from: Some(from) } => {
                    // What it requires from the same anchor tells the right one from others that look like it.
                    let is_confirmed = |anchor: &Hit| {
                        item.requires.iter().all(|&other| match &layout.items[other].origin {
                            Origin::Page { finder, from: Some(same) } if same == from => {
                                let mut hits = Vec::new();
                                finder.find(page, Some(anchor), false, &mut hits);
                                !hits.is_empty()
                            }
                            _ => true,
                        })
                    };
                    for anchor in found[*from]
                        .iter()
                        .filter(|Found { hit, .. }| (hit.line > 0 || hit.record.is_some()) && is_confirmed(hit))
                    {
                        if item.wants_all || hits.is_empty() {
                            item.find(finder, page, Some(&anchor.hit), item.wants_all, &mut hits);
                        }
                        if item.identifies && hits.is_empty() {
                            misfit =
                                finder.misfit(page, &anchor.hit).filter(|hit| is_a_spoilt_key(page, &anchor.hit, hit));
                            if misfit.is_some() {
                                break;
                            }
                        }
                    }
                }
                Origin::Merge { parts, in_turn } => {
                    hits.extend(parts.iter().flat_map(|&part| &found[part]).map(|found| found.hit.clone()));
                    if !in_turn {
                        hits.sort_by_key(|hit| (hit.line, hit.column));
                    }
                }
                Origin::Tag(name) => {
                    let tags =
                        page.tags.iter().filter(|(own, value)| own.eq_ignore_ascii_case(name) && !value.is_empty());
                    hits.extend(tags.map(|(_, value)| Hit { text: value.clone(), ..Hit::default() }));
                }
                Origin::Area(area) => hits.extend(page.text_in(*area).and_then(|(line, column, text)| {
                    let text = match &item.within {
                        Some(pattern) => {
                            pattern.captures(&text).and_then(|found| found.get(1).or(found.get(0)))?.as_str().to_owned()
                        }
                        None => text,
                    };
                    Some(Hit { line, column, end: column + text.chars().count(), record: None, text })
                })),
                _ => {
                    // A page that has none of the parts says nothing, whatever their defaults.
                    let is_on_page =
                        item.origin.uses().is_empty() || item.origin.uses().iter().any(|&part| !found[part].is_empty());
                    let derived = is_on_page.then(|| {
                        item.derive(
                            |index| found[index].first().or(defaults[index].as_ref()),
                            job,
                            page.number,
                            &mut faults,
                        )
                    });
                    found.push(derived.flatten().into_iter().collect());
                    continue;
                }
            }
            let mut own_faults = Vec::new();
            let mut own: Vec<_> = hits.into_iter().map(|hit| item.parse(hit, page.number, &mut own_faults)).collect();
            if let Some(hit) = misfit {
                own_faults.push(item.fault(&hit, page.number, MISFIT));
                own.push(Found { hit, value: None });
            }
            if item.identifies
                && let Some(Found { hit, value: None }) = own.first()
            {
                let what = item
                    .parser
                    .parse(&hit.text)
                    .map_or_else(|expected| format!("is not {expected}"), |_| MISFIT.into());
                misread.push(Misread { item: found.len(), line: hit.line, what: format!("{:?} {what}", hit.text) });
            }
            if !item.identifies || layout.holds_on_bad_keys {
                faults.append(&mut own_faults);
            }
            found.push(own);
        }
        Self { page: page.number, found, faults, misread, remarks: page.remarks.clone() }
    }
}

/// Whether what follows a key's label, and fails its test, should have been the key. Words are another use of the label,
/// as in `ACCOUNT SUMMARY`, and so is `TRANSFER TO ACCOUNT`.
fn is_a_spoilt_key(page: &Page, label: &Hit, misfit: &Hit) -> bool {
    let first_word = misfit.text.split(' ').next().unwrap_or_default();
    let columns = columns_of(page, label.line);
    first_word.contains(|c: char| c.is_numeric() || matches!(c, '*' | '?'))
        && !refers_to_another(columns, label.column - 1)
}

/// What a condition on a page is judged on.
pub struct PageFacts<'a> {
    pub layout: &'a Layout,
    pub reading: &'a Reading,
    pub page: &'a Page,
    pub job: &'a Attributes,
}

impl Facts for PageFacts<'_> {
    fn fact(&self, name: &str) -> Option<Cow<'_, Fact>> {
        let lines = || self.page.lines().iter().map(|line| line.text());
        let fact = match (self.layout.items.iter().position(|item| item.name.to_lowercase() == name), name) {
            // A trigger that matched a control or blanks has no text, but is there.
            (Some(index), _) if self.layout.items[index].is_trigger => {
                Fact::One(self.reading.found[index].first().map(|found| Value::Text(format!("{:1}", found.hit.text)))?)
            }
            (Some(index), _) => {
                Fact::List(self.reading.found[index].iter().filter_map(|found| found.value.clone()).collect())
            }
            (None, "page") => Fact::One(Value::Integer(self.page.number as i64)),
            (None, super::NEW_GROUP) => Fact::One(Value::Text(self.page.starts_group.then_some("yes")?.into())),
            (None, "text") => Fact::One(Value::Text(lines().collect::<Vec<_>>().join("\n").trim_end().to_owned())),
            (None, _) => return self.job.fact(name),
        };
        Some(Cow::Owned(fact))
    }
}
