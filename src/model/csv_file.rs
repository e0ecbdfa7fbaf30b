//! Tables as spreadsheets save them: any encoding and separator, with empty rows, and perhaps a title above the header.

use std::path::Path;

use crate::model::codepage;
use crate::model::csv_quotes::Shape;

pub struct CsvFile {
    /// In lower case.
    pub header: Vec<String>,
    /// Each with its line in the file, and as long as the header.
    pub rows: Vec<(u64, Vec<String>)>,
}

/// A table as one separator gives it.
struct Split {
    table: CsvFile,
    /// What is wrong with the first row whose quotes are stray.
    fault: Option<String>,
}

/// A row as the file has it.
struct Written<'a> {
    line: u64,
    text: &'a str,
    cells: Vec<String>,
}

fn written_rows(text: &str, separator: u8) -> Vec<Written<'_>> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let mut rows = Vec::new();
    let mut start = reader.position().clone();
    // Reading valid UTF-8 from memory, with rows of any length, cannot fail.
    while let Ok(true) = reader.read_record(&mut record) {
        let end = reader.position().clone();
        let taken = text.get(start.byte() as usize..end.byte() as usize).unwrap_or_default();
        let own = taken.trim_start_matches(['\r', '\n']);
        let line = start.line() + taken[..taken.len() - own.len()].matches('\n').count() as u64;
        rows.push(Written { line, text: own, cells: record.iter().map(String::from).collect() });
        start = end;
    }
    rows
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
        let best = tables.max_by_key(|split| split.table.header.len());
        let Split { mut table, fault } =
            best.ok_or_else(|| in_file(format!("no row has the columns {}", wanted.join(" and "))))?;
        if let Some(fault) = fault {
            return Err(in_file(fault));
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

    fn split(text: &str, separator: u8, wanted: &[&str]) -> Option<Split> {
        let mut written = written_rows(text, separator);
        // The reader takes a quote that follows a blank for text.
        let value = |cell: &str| {
            let quoted = cell.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            quoted
                .filter(|_| cell.starts_with(' '))
                .map_or_else(|| cell.trim().into(), |inner| inner.replace("\"\"", "\""))
        };
        let cells = |row: &Written| (row.line, row.cells.iter().map(|cell| value(cell)).collect());
        let filled = |row: &[String]| row.iter().filter(|cell| !cell.is_empty()).count();
        written.retain(|row| row.cells.iter().any(|cell| !value(cell).is_empty()));
        let mut rows: Vec<(u64, Vec<String>)> = written.iter().map(cells).collect();
        let lower = |row: &[String]| row.iter().map(|cell| cell.to_lowercase()).collect::<Vec<_>>();
        let is_header = |row: &[String]| wanted.iter().all(|name| lower(row).contains(&name.to_lowercase()));
        let mut at = rows.iter().position(|(_, row)| is_header(row))?;
        // A title may be no more than the name of the key's column.
        if filled(&rows[at].1) == 1 {
            let wider = rows.iter().position(|(_, row)| filled(row) > 1);
            at = wider.filter(|&wider| wider > at && is_header(&rows[wider].1)).unwrap_or(at);
        }
        let header = lower(&rows[at].1);
        let key = wanted.first().and_then(|key| header.iter().position(|name| *name == key.to_lowercase()));
        let shape = Shape {
            separator: separator.into(),
            columns: header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1),
            key: key.unwrap_or(0),
            is_padded: written[at].cells.iter().skip(1).all(|cell| cell.starts_with(' ')),
        };
        let fault = written[at..]
            .iter()
            .find_map(|row| shape.fault(row.text, &row.cells).map(|fault| format!("line {} {fault}", row.line)));
        let rows = rows.drain(at..).filter(|(_, row)| lower(row) != header).collect();
        Some(Split { table: Self { rows, header }, fault })
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|known| *known == name.to_lowercase())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(text: &str) -> Result<CsvFile, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        CsvFile::read(file.path(), &["code"])
    }

    #[test]
    fn two_stray_quotes_and_too_many_cells_are_refused_with_their_line() {
        for (rows, expected) in [
            ("1,\"OLD MILL,a@x\n2,ELM,b@x\n3,\"RED LION,c@x", "line 2 opens a quote that is not closed"),
            ("1,ASH,a@x\n\n2,\"ELM,b@x\n3,RED LION\",c@x", "line 4 opens a quote that takes in the rows below"),
            ("ASH,\"MILL,a@x\nELM,LION\",b@x", "line 2 opens a quote that takes in"),
            ("11,\"MILL\n12,LION\",b@x", "line 2 opens a quote that takes in"),
            ("1,ASH,a@x\n2,ELM, OAK,b@x", "line 3 has more cells"),
        ] {
            for end in ["\n", "\r\n"] {
                let error = read(&format!("code,name,email\n{rows}\n").replace('\n', end)).err().expect(rows);
                assert!(error.contains(expected), "{error}");
            }
        }
    }

    #[test]
    fn an_address_may_have_commas_quotes_and_line_breaks() {
        let table =
            read("code,address,note\n7,\"\"\"Rose\"\", Flat 2\n12, High St\nLeeds\",5\" disk\n8,Bath,\n").unwrap();
        assert_eq!(table.rows[0].1, ["7", "\"Rose\", Flat 2\n12, High St\nLeeds", "5\" disk"]);
        assert_eq!(table.rows[1].0, 5);
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn stray_quotes_never_give_a_key_the_address_of_another(
            places in prop::collection::vec(any::<prop::sample::Index>(), 1..4),
            separator in "[,;\t]",
        ) {
            let mut rows: String = (1..6).map(|key| format!("{key},OLD MILL,{key}@x\n")).collect();
            for place in places {
                rows.insert(place.index(rows.len()), '"');
            }
            if let Ok(table) = read(&format!("code,name,email\n{rows}").replace(',', &separator)) {
                for (_, row) in table.rows {
                    let mut keys: Vec<char> = row.concat().chars().filter(char::is_ascii_digit).collect();
                    keys.dedup();
                    prop_assert!(keys.len() <= 1, "{row:?}");
                }
            }
        }

        #[test]
        fn addresses_that_a_spreadsheet_quoted_are_read(
            addresses in prop::collection::vec("[A-Z]([a-z\"]{1,5}|, | [0-9]{1,2}|\n[0-9]{1,2} [A-Z]|\n[A-Z]){0,9}x", 1..5),
        ) {
            let row = |(key, address): (usize, &String)| format!("{key},\"{}\",a@x\n", address.replace('"', "\"\""));
            let rows: String = addresses.iter().enumerate().map(row).collect();
            let table = read(&format!("code,address,email\n{rows}")).unwrap();
            prop_assert_eq!(table.rows.into_iter().map(|(_, row)| row[1].clone()).collect::<Vec<_>>(), addresses);
        }
    }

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
