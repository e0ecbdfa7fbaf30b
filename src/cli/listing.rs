//! Lists of any length: one JSON array for programs, or a table for people.

use std::io::{self, BufWriter, Stdout, Write};

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::model::error::Result;

/// A table's columns are sized from its first rows.
const ROWS_MEASURED: usize = 1000;

#[derive(clap::Args)]
pub struct Style {
    /// Print one JSON array instead of a table
    #[arg(long)]
    pub json: bool,
}

pub struct Listing {
    out: BufWriter<Stdout>,
    json: bool,
    /// The keys that the table shows.
    columns: &'static [&'static str],
    widths: Vec<usize>,
    waiting: Vec<Vec<String>>,
    rows: usize,
}

impl Style {
    pub fn listing(&self, columns: &'static [&'static str]) -> Listing {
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
}

/// A value for people, with nothing in it that a terminal would obey.
pub fn plain(value: &Value) -> String {
    let joined = |parts: Vec<String>, separator| parts.join(separator);
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.replace(char::is_control, " "),
        Value::Array(items) => joined(items.iter().map(plain).collect(), ", "),
        Value::Object(entries) => {
            joined(entries.iter().map(|(key, value)| format!("{key}={}", plain(value))).collect(), "  ")
        }
        other => other.to_string(),
    }
}

impl Listing {
    pub fn row(&mut self, row: &Value) -> Result<()> {
        self.rows += 1;
        if self.json {
            return Ok(write!(self.out, "{}\n{row}", if self.rows == 1 { "[" } else { "," })?);
        }
        self.waiting.push(self.columns.iter().map(|column| plain(&row[column])).collect());
        if self.waiting.len() == ROWS_MEASURED { self.write_waiting() } else { Ok(()) }
    }

    fn write_waiting(&mut self) -> Result<()> {
        for row in &self.waiting {
            self.widths.iter_mut().zip(row).for_each(|(width, cell)| *width = cell.width().min(48).max(*width));
        }
        for row in self.waiting.drain(..) {
            let padded = |(cell, width): (&String, &usize)| {
                format!("{cell}{}  ", " ".repeat(width.saturating_sub(cell.width())))
            };
            writeln!(self.out, "{}", row.iter().zip(&self.widths).map(padded).collect::<String>().trim_end())?;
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
