//! Lists of any length: one JSON array for programs, or a table for people.

use std::io::{self, BufWriter, Stdout, Write};

use serde::Serialize;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use super::output::say;
use crate::model::error::Result;
use crate::ops::{List, Paging};

/// A table's columns are sized from its first rows.
const ROWS_MEASURED: usize = 1000;
/// A longer cell sticks out, and does not widen its column.
const WIDEST_COLUMN: usize = 48;

/// The keys of a row that a table shows.
pub type Columns = &'static [&'static str];

#[derive(clap::Args)]
pub struct Style {
    /// Print one JSON array instead of a table
    #[arg(long)]
    pub json: bool,
}

impl Style {
    pub const TABLE: Self = Self { json: false };

    /// For rows that come one at a time.
    pub fn listing(&self, columns: Columns) -> Listing {
        let heading = columns.iter().map(|column| column.to_uppercase()).collect();
        Listing {
            out: BufWriter::new(io::stdout()),
            json: self.json,
            columns,
            widths: vec![0; columns.len()],
            waiting: vec![heading],
            rows: 0,
        }
    }

    pub fn print(&self, columns: Columns, rows: &[impl Serialize]) -> Result<()> {
        let mut listing = self.listing(columns);
        for row in rows {
            listing.row(row)?;
        }
        listing.finish()
    }

    /// Prints a paged list, from its start to its end.
    pub async fn print_paged<T: Serialize, F>(&self, columns: Columns, read: impl Fn(Paging) -> F) -> Result<()>
    where
        F: Future<Output = Result<List<T>>>,
    {
        let mut listing = self.listing(columns);
        let mut after = None;
        loop {
            let page = read(Paging::of_command(after)).await?;
            for row in &page.items {
                listing.row(row)?;
            }
            after = page.next;
            if after.is_none() {
                return listing.finish();
            }
        }
    }
}

/// `--json` always gives an array, also of one thing.
pub fn print_as_json(only: &impl Serialize) -> Result<()> {
    say(serde_json::to_string(&[only])?)
}

/// Text with nothing in it that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A value for people, on one [`printable`] line.
pub fn plain(value: &impl Serialize) -> Result<String> {
    Ok(plain_json(&serde_json::to_value(value)?))
}

fn plain_json(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => printable(text),
        Value::Array(items) => items.iter().map(plain_json).collect::<Vec<_>>().join(", "),
        Value::Object(entries) => {
            let pairs: Vec<_> = entries.iter().map(|(key, value)| format!("{key}={}", plain_json(value))).collect();
            pairs.join("  ")
        }
        other => other.to_string(),
    }
}

/// The keys and values of something that is a JSON object, in their order.
pub fn entries(object: &impl Serialize) -> Result<serde_json::Map<String, Value>> {
    Ok(serde_json::from_value(serde_json::to_value(object)?)?)
}

pub struct Listing {
    out: BufWriter<Stdout>,
    json: bool,
    columns: Columns,
    widths: Vec<usize>,
    /// Rows of the table that are not written yet.
    waiting: Vec<Vec<String>>,
    rows: usize,
}

impl Listing {
    pub fn row(&mut self, row: &impl Serialize) -> Result<()> {
        let row = serde_json::to_value(row)?;
        self.rows += 1;
        if self.json {
            let separator = if self.rows == 1 { "[" } else { "," };
            return Ok(write!(self.out, "{separator}\n{row}")?);
        }
        self.waiting.push(self.columns.iter().map(|column| plain_json(&row[column])).collect());
        if self.waiting.len() == ROWS_MEASURED {
            self.write_waiting()?;
        }
        Ok(())
    }

    fn write_waiting(&mut self) -> Result<()> {
        for row in &self.waiting {
            for (width, cell) in self.widths.iter_mut().zip(row) {
                *width = cell.width().min(WIDEST_COLUMN).max(*width);
            }
        }
        for row in self.waiting.drain(..) {
            let mut line = String::new();
            for (cell, width) in row.iter().zip(&self.widths) {
                line += cell;
                line += &" ".repeat(width.saturating_sub(cell.width()) + 2);
            }
            writeln!(self.out, "{}", line.trim_end())?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        match (self.json, self.rows) {
            (true, 0) => writeln!(self.out, "[]")?,
            (true, _) => writeln!(self.out, "\n]")?,
            (false, _) => self.write_waiting()?,
        }
        Ok(self.out.flush()?)
    }
}
