//! A place on the page, which can be both tried with the real finder and written as a rule's keys.

use regex::Regex;

use super::write::quoted;
use crate::model::page::Page;
use crate::split::{Between, Columns, Finder, Hit, Rows, Test};

const ANYWHERE: Between = (1, i32::MAX as i64);

#[derive(Clone)]
pub struct Label {
    pub text: String,
    pub lines: Option<Between>,
    pub columns: Option<Between>,
}

#[derive(Clone)]
pub enum Place {
    Fixed {
        line: i64,
        column: i64,
        width: usize,
    },
    Offset {
        label: Label,
        down: i64,
        right: i64,
        width: usize,
    },
    /// What comes next on the label's line.
    After {
        label: Label,
        pattern: Option<Regex>,
    },
}

impl Label {
    pub fn find(&self, page: &Page) -> Vec<Hit> {
        let (rows, columns) = (self.lines.unwrap_or(ANYWHERE), self.columns.unwrap_or(ANYWHERE));
        let (test, mut hits) = (Some(Test::text(&self.text)), Vec::new());
        let finder =
            Finder { rows: Rows::Lines(rows), columns: Columns::At(columns), width: None, test, control: None };
        finder.find(page, None, true, &mut hits);
        hits
    }

    pub fn keys(&self) -> String {
        let key = |name: &str, between: Option<Between>| match between {
            None => String::new(),
            Some((first, last)) if first == last => format!(", {name} = {first}"),
            Some((first, last)) => format!(", {name} = [{first}, {last}]"),
        };
        format!("text = {}{}{}", quoted(&self.text), key("line", self.lines), key("column", self.columns))
    }
}

impl Place {
    pub fn label(&self) -> Option<&Label> {
        match self {
            Self::Fixed { .. } => None,
            Self::Offset { label, .. } | Self::After { label, .. } => Some(label),
        }
    }

    pub fn read(&self, page: &Page) -> Option<String> {
        let (rows, columns, width, test) = match *self {
            Self::Fixed { line, column, width } => {
                (Rows::Lines((line, line)), Columns::At((column, column)), Some(width), None)
            }
            Self::Offset { down, right, width, .. } => {
                (Rows::Down((down, down)), Columns::Right((right, right)), Some(width), None)
            }
            Self::After { ref pattern, .. } => {
                (Rows::Down((0, 0)), Columns::AfterAnchor, None, pattern.clone().map(Test::Pattern))
            }
        };
        let (finder, mut hits) = (Finder { rows, columns, width, test, control: None }, Vec::new());
        match self.label() {
            Some(label) => label.find(page).iter().for_each(|at| finder.find(page, Some(at), false, &mut hits)),
            None => finder.find(page, None, false, &mut hits),
        }
        hits.into_iter().next().map(|hit| hit.text)
    }

    /// `trigger` is the name of its label.
    pub fn keys(&self, trigger: &str) -> String {
        let from = format!("from = {}", quoted(trigger));
        match self {
            Self::Fixed { line, column, width } => format!("line = {line}, column = {column}, width = {width}"),
            Self::Offset { down: 0, right, width, .. } => format!("{from}, right = {right}, width = {width}"),
            Self::Offset { down, right, width, .. } => {
                format!("{from}, down = {down}, right = {right}, width = {width}")
            }
            Self::After { pattern: Some(pattern), .. } => format!("{from}, pattern = {}", quoted(pattern.as_str())),
            Self::After { pattern: None, .. } => from,
        }
    }
}
