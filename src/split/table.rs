//! A report's detail lines as rows of typed values.

use super::reading::Reading;
use super::{Fields, Item, Layout, Origin};
use crate::model::attributes::Attributes;
use crate::model::codepage::Encoding;
use crate::model::condition::Value;
use crate::model::page::Page;

const MAX_FAULTS: usize = 20;

#[derive(Debug, Clone)]
pub struct Table {
    /// The report's own items, and then one for each column.
    pub layout: Layout,
    /// The trigger that marks a detail line.
    pub row: usize,
    /// The fields whose latest value above a row goes with it.
    pub carried: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Table {
    pub fn header(&self) -> Vec<String> {
        self.carried.iter().chain(&self.columns).map(|&item| self.layout.items[item].name.clone()).collect()
    }

    pub fn reader<'a>(&self, job: &'a Attributes, encoding: Encoding) -> Rows<'a> {
        let table = Self { layout: self.layout.in_encoding(encoding), ..self.clone() };
        let mut rows = Rows { table, job, above: Vec::new() };
        rows.start(&Fields::new());
        rows
    }
}

pub struct Rows<'a> {
    table: Table,
    job: &'a Attributes,
    /// The carried values as the last page left them.
    above: Vec<Option<Value>>,
}

impl Rows<'_> {
    /// Starts on a document. Its key holds from its first line, and nothing is carried in from the one before.
    pub fn start(&mut self, fields: &Fields) {
        let items = self.table.carried.iter().map(|&item| &self.table.layout.items[item]);
        let key = |item: &Item| fields.get(&item.name).filter(|_| item.is_key)?.values().first().copied().cloned();
        self.above = items.map(|item| key(item).or(item.default.clone())).collect();
    }

    /// The rows of the next page. A cell that does not parse keeps its text, and the first few are named in `faults`.
    pub fn page(&mut self, page: &Page, faults: &mut Vec<String>) -> Vec<Vec<Option<Value>>> {
        let Table { layout, row, carried, columns } = &self.table;
        let mut reading = Reading::new(layout, page, self.job);
        faults.append(&mut reading.faults);
        faults.truncate(MAX_FAULTS);
        let carry = |above: &mut [Option<Value>], line: usize| {
            for (value, &item) in above.iter_mut().zip(carried) {
                if let Some(latest) = reading.found[item].iter().rfind(|found| found.hit.line <= line) {
                    *value = Some(latest.value.clone().unwrap_or_else(|| Value::Text(latest.hit.text.clone())));
                }
            }
        };
        let mut anchors: Vec<_> = reading.found[*row].iter().map(|found| &found.hit).collect();
        anchors.dedup_by_key(|hit| hit.line);
        let mut rows = Vec::new();
        for anchor in anchors {
            carry(&mut self.above, anchor.line);
            let cell = |&column: &usize| {
                let (item, mut hits) = (&layout.items[column], Vec::new());
                if let Origin::Page { finder, .. } = &item.origin {
                    item.find(finder, page, Some(anchor), false, &mut hits);
                }
                hits.pop()
                    .map(|hit| item.parser.parse(&hit.text).unwrap_or(Value::Text(hit.text)))
                    .or(item.default.clone())
            };
            rows.push(self.above.iter().cloned().chain(columns.iter().map(cell)).collect());
        }
        carry(&mut self.above, usize::MAX);
        rows
    }
}
