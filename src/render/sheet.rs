//! Rows of typed values, as CSV, XLSX or JSON. Text stays text: no cell is ever a formula.

use std::io::{self, Seek, Write};

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, XlsxError};

use crate::model::condition::Value;
use crate::model::error::{Error, Kind, Result, errors_of_kind};

errors_of_kind!(Internal: csv::Error, csv::IntoInnerError<csv::Writer<Vec<u8>>>);

impl From<XlsxError> for Error {
    fn from(error: XlsxError) -> Self {
        match error {
            XlsxError::IoError(error) => error.into(),
            // Packing a workbook fails only when its temporary file cannot be written.
            XlsxError::ZipError(error) => Self::caused_by(Kind::Unavailable, &error),
            other => Self::caused_by(Kind::Undecodable, &other),
        }
    }
}

const ROWS_OF_A_SHEET: u32 = 1_048_576;
/// A spreadsheet keeps no more digits of a number than this.
const EXACT_DIGITS: usize = 15;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum SheetKind {
    Csv,
    Xlsx,
    Json,
}

/// Spreadsheets skip blanks and line ends before they look.
fn looks_like_a_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}

pub struct Sheet<'a> {
    kind: SheetKind,
    header: Vec<String>,
    out: &'a mut dyn Write,
    workbook: Workbook,
    rows: u32,
}

impl<'a> Sheet<'a> {
    pub fn new(kind: SheetKind, header: Vec<String>, out: &'a mut dyn Write) -> Result<Self> {
        let mut sheet = Self { kind, header, out, workbook: Workbook::new(), rows: 0 };
        match kind {
            SheetKind::Csv => sheet.csv(sheet.header.clone())?,
            SheetKind::Xlsx => sheet.add_worksheet()?,
            SheetKind::Json => sheet.out.write_all(b"[")?,
        }
        Ok(sheet)
    }

    pub fn row(&mut self, cells: &[Option<Value>]) -> Result<()> {
        match self.kind {
            SheetKind::Csv => {
                let text = |cell: &Option<Value>| match cell {
                    Some(Value::Text(text)) if looks_like_a_formula(text) => format!("'{text}"),
                    other => other.as_ref().map(Value::to_string).unwrap_or_default(),
                };
                self.csv(cells.iter().map(text).collect())?;
            }
            SheetKind::Xlsx => self.xlsx(cells)?,
            SheetKind::Json => {
                // A decimal is written digit for digit, without passing through a float.
                let member = |(name, cell): (&String, &Option<Value>)| match cell {
                    Some(Value::Decimal(number)) => format!("{}:{number}", serde_json::json!(name)),
                    other => format!(
                        "{}:{}",
                        serde_json::json!(name),
                        other.as_ref().map(Value::to_json).unwrap_or_default()
                    ),
                };
                let members: Vec<String> = self.header.iter().zip(cells).map(member).collect();
                write!(self.out, "{}\n{{{}}}", if self.rows == 0 { "" } else { "," }, members.join(","))?;
                self.rows = 1;
            }
        }
        Ok(())
    }

    fn csv(&mut self, cells: Vec<String>) -> Result<()> {
        let mut line =
            csv::WriterBuilder::new().buffer_capacity(256).terminator(csv::Terminator::CRLF).from_writer(Vec::new());
        line.write_record(cells)?;
        Ok(self.out.write_all(&line.into_inner()?)?)
    }

    fn add_worksheet(&mut self) -> Result<()> {
        let worksheet = self.workbook.add_worksheet_with_constant_memory()?;
        worksheet.set_freeze_panes(1, 0)?.set_column_range_width(0, self.header.len().max(1) as u16 - 1, 16)?;
        worksheet.write_row_with_format(0, 0, &self.header, &Format::new().set_bold())?;
        self.rows = 1;
        Ok(())
    }

    fn xlsx(&mut self, cells: &[Option<Value>]) -> Result<()> {
        if self.rows == ROWS_OF_A_SHEET {
            self.add_worksheet()?;
        }
        let (row, last) = (self.rows, self.workbook.worksheets().len() - 1);
        let worksheet = self.workbook.worksheet_from_index(last)?;
        for (column, value) in (0..).zip(cells).filter_map(|(column, cell)| Some((column, cell.as_ref()?))) {
            let text = value.to_string();
            match value {
                Value::Integer(_) | Value::Decimal(_)
                    if text.bytes().filter(u8::is_ascii_digit).count() <= EXACT_DIGITS =>
                {
                    let places = text.split_once('.').map(|(_, fraction)| format!(".{}", "0".repeat(fraction.len())));
                    worksheet.write_number_with_format(
                        row,
                        column,
                        text.parse::<f64>()?,
                        &Format::new().set_num_format(format!("0{}", places.unwrap_or_default())),
                    )?
                }
                Value::Date(date) if date.year() >= 1900 => worksheet.write_datetime_with_format(
                    row,
                    column,
                    ExcelDateTime::parse_from_str(&text)?,
                    &Format::new().set_num_format("yyyy-mm-dd"),
                )?,
                _ => worksheet.write_string(row, column, text)?,
            };
        }
        self.rows += 1;
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        match self.kind {
            SheetKind::Csv => {}
            SheetKind::Json => self.out.write_all(b"\n]\n")?,
            SheetKind::Xlsx => {
                let mut file = tempfile::tempfile()?;
                self.workbook.save_to_writer(&mut file)?;
                file.rewind()?;
                io::copy(&mut file, self.out)?;
            }
        }
        Ok(())
    }
}
