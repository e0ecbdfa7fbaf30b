//! Tables as spreadsheets save them: any encoding and separator, with empty rows, and perhaps a title above the header.

use std::path::Path;

use crate::model::codepage;

pub struct CsvFile {
    /// In lower case.
    pub header: Vec<String>,
    /// Each with its line in the file, and as long as the header.
    pub rows: Vec<(u64, Vec<String>)>,
}

impl CsvFile {
    /// The header is the first row that has all the `wanted` columns.
    pub fn read(path: &Path, wanted: &[&str]) -> Result<Self, String> {
        let in_file = |cause: String| format!("{}: {cause}", path.display());
        let bytes = std::fs::read(path).map_err(|error| in_file(error.to_string()))?;
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(in_file("this is a workbook; save it as CSV".into()));
        }
        let text = codepage::any_text(&bytes).map_err(in_file)?;
        let text = text.trim_end_matches('\x1a');
        // The right separator is the one that gives the header the most columns.
        let tables = [b'|', b'\t', b';', b','].into_iter().filter_map(|separator| Self::split(text, separator, wanted));
        let table = tables.max_by_key(|table| table.header.len());
        let mut table = table.ok_or_else(|| in_file(format!("no row has the columns {}", wanted.join(" and "))))?;
        let has_line_break = |(_, row): &&(u64, Vec<String>)| row.iter().any(|cell| cell.contains('\n'));
        if let Some((line, _)) = table.rows.iter().rfind(has_line_break).filter(|_| text.matches('"').count() % 2 == 1)
        {
            return Err(in_file(format!("line {line} opens a quote that is not closed")));
        }
        while table.header.last().is_some_and(String::is_empty) {
            table.header.pop();
        }
        for (line, row) in &mut table.rows {
            if row.iter().skip(table.header.len()).any(|cell| !cell.is_empty()) {
                return Err(in_file(format!(
                    "line {line} has more cells than the header; a value with the separator in it needs quotes"
                )));
            }
            row.resize(table.header.len(), String::new());
        }
        Ok(table)
    }

    /// The rows that have a value in the column `key`, which is the first of `wanted`.
    pub fn read_keyed(path: &Path, wanted: &[&str]) -> Result<Self, String> {
        let mut table = Self::read(path, wanted)?;
        let key = table.column(wanted[0]).unwrap_or_default();
        table.rows.retain(|(_, row)| !row[key].is_empty());
        // Two accounts can be rounded to the same number.
        let is_rounded = |cell: &str| cell.contains("E+") && cell.replace(',', ".").parse::<f64>().is_ok();
        match table.rows.iter().find(|(_, row)| is_rounded(&row[key])) {
            Some((line, row)) => Err(format!(
                "{}, line {line}: a spreadsheet has rounded a key to {}; format the column as text, and enter the numbers again",
                path.display(),
                row[key]
            )),
            None => Ok(table),
        }
    }

    fn split(text: &str, separator: u8, wanted: &[&str]) -> Option<Self> {
        let reader = csv::ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        // The reader takes a quote that follows a blank for text.
        let value = |cell: &str| {
            let quoted = cell.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            quoted
                .filter(|_| cell.starts_with(' '))
                .map_or_else(|| cell.trim().into(), |inner| inner.replace("\"\"", "\""))
        };
        let cells =
            |row: csv::StringRecord| (row.position().map_or(0, csv::Position::line), row.iter().map(value).collect());
        let filled = |row: &[String]| row.iter().filter(|cell| !cell.is_empty()).count();
        let mut rows: Vec<(u64, Vec<String>)> = reader.into_records().map_while(Result::ok).map(cells).collect();
        rows.retain(|(_, row)| filled(row) > 0);
        let lower = |row: &[String]| row.iter().map(|cell| cell.to_lowercase()).collect::<Vec<_>>();
        let is_header = |row: &[String]| wanted.iter().all(|name| lower(row).contains(&name.to_lowercase()));
        let mut at = rows.iter().position(|(_, row)| is_header(row))?;
        // A title may be no more than the name of the key's column.
        if filled(&rows[at].1) == 1 {
            let wider = rows.iter().position(|(_, row)| filled(row) > 1);
            at = wider.filter(|&wider| wider > at && is_header(&rows[wider].1)).unwrap_or(at);
        }
        let header = lower(&rows[at].1);
        Some(Self { rows: rows.drain(at..).filter(|(_, row)| lower(row) != header).collect(), header })
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|known| *known == name.to_lowercase())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_quote_does_not_swallow_the_rows_after_it() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "code,name\n1,\"Ash\n2,Elm\n").unwrap();
        assert!(
            CsvFile::read(file.path(), &["code"]).err().unwrap().ends_with("line 2 opens a quote that is not closed")
        );
    }

    #[test]
    fn a_table_reads_the_same_however_it_was_saved() {
        let utf_16: Vec<u8> =
            "\u{feff}code\tname\r\n7\tZürich, Nord\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [
            &b"code,name\n7,\"Z\xc3\xbcrich, Nord\""[..],
            b"sep=;\r\nBranches;;\r\n\r\n Code ;NAME;\r\n;;\r\n7;Z\xfcrich, Nord;\r\n",
            b"Code;\r\nAs of March;\r\ncode;name\r\n7;Z\xfcrich, Nord\r\n",
            &utf_16,
            &"code;name\r\n7; \"Zürich, Nord\"\r\n".encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
            "code,name\n7,\"Zürich,\u{a0}Nord\"".as_bytes(),
        ] {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, bytes).unwrap();
            let table = CsvFile::read(file.path(), &["code"]).unwrap();
            assert_eq!(
                (table.header, &table.rows[0].1),
                (vec!["code".into(), "name".into()], &vec!["7".to_owned(), "Zürich, Nord".into()])
            );
        }
    }
}
