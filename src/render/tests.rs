//! The kinds of the errors that rendering gives.

use std::io::{self, Cursor, Write};

use super::{Extract, Options, Output, Sheet, SheetKind, convert, picture};
use crate::decode::testing::decoding;
use crate::model::error::Kind;

struct ClosedPipe;

impl Write for ClosedPipe {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn every_output_reports_a_closed_pipe_as_such() {
    let text = b"ACCOUNT 1\n";
    let decoding = decoding(text, "");
    for output in [Output::Original, Output::Text, Output::Pdf, Output::Tiff, Output::Postscript, Output::Pcl] {
        let result =
            convert(Cursor::new(text), &decoding, output, &Options::default(), &Extract::default(), &mut ClosedPipe);
        assert_eq!(result.err().map(|error| error.kind()), Some(Kind::OutputClosed), "{output:?}");
    }
}

#[test]
fn every_kind_of_sheet_reports_a_closed_pipe_as_such() {
    for kind in [SheetKind::Csv, SheetKind::Xlsx, SheetKind::Json] {
        let result = Sheet::new(kind, vec!["account".into()], &mut ClosedPipe).and_then(Sheet::finish);
        assert_eq!(result.unwrap_err().kind(), Kind::OutputClosed, "{kind:?}");
    }
}

#[test]
fn a_picture_of_a_damaged_pdf_is_undecodable() {
    assert_eq!(picture(b"%PDF-1.4\ncut off".to_vec()).unwrap_err().kind(), Kind::Undecodable);
}
