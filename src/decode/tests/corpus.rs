//! Small inputs of each kind of data.

use std::io::Cursor;

use super::testing::{decoding, host_data};
use crate::decode::afp_samples;
use crate::render::{self, Extract, Options, Output};

pub struct Input {
    pub name: &'static str,
    pub format: &'static str,
    pub data: Vec<u8>,
}

const PDF: &str = "%PDF-1.4
1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj
2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj
3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 200]/Contents 4 0 R
/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>endobj
4 0 obj<</Length 74>>stream
BT /F 12 Tf 1 0 0 1 9 99 Tm [(AB)-9(C)-4000(WIDE)]TJ 20 -30 Td (ill) Tj ET
endstream endobj
trailer<</Root 1 0 R>>
%%EOF";

const PCL: &str = "\x1b%-12345X@PJL\r\n\x1bE\x1b&l1o8d26A\x1b(s12h3B\x1b&a2r4CA\x1b*p50x28YB\x1b&f0S\tC\x0cD\r\nE";

fn tiff_of_two_pages() -> Vec<u8> {
    let text = b"ACCOUNT 1\n\x0cACCOUNT 2\n";
    let mut tiff = Vec::new();
    let decoding = decoding(text, "");
    render::convert(Cursor::new(text), &decoding, Output::Tiff, &Options::default(), &Extract::default(), &mut tiff)
        .unwrap();
    tiff
}

pub fn corpus() -> Vec<Input> {
    let input = |name, format, data: &[u8]| Input { name, format, data: data.to_vec() };
    let afp = afp_samples();
    vec![
        input(
            "invoices",
            "encoding = 'cp273'\nrecords = 'fixed:81'\ncarriage = 'asa'",
            include_bytes!("../../../rules/samples/invoices.ebcdic"),
        ),
        input("ledger", "", include_bytes!("../../../rules/samples/ledger.txt")),
        input("payslips", "", include_bytes!("../../../rules/samples/payslips.txt")),
        input("statements", "", include_bytes!("../../../rules/samples/statements.txt")),
        input("teller", "", include_bytes!("../../../rules/samples/teller.txt")),
        input("asa", "carriage = 'asa'", b"1HEAD\r\n LINE  ONE\n+_________\n0\tX\x0c1NEXT\n1\n1LAST\n"),
        input("page length", "carriage = 'none'\npage_length = 2", b"\x0cA\nB\n\x0cC\nD\nE\x08_ \x08_\n\x0c\x0cF"),
        input(
            "mixed mode",
            "records = 'rdw'\ncarriage = 'asa'\nencoding = 'cp037'",
            &host_data("<00090000>1HEAD<00150000 5A0010D3ABCA000000>LAYOUT  <00060000> X"),
        ),
        input(
            "double bytes",
            "records = 'bdw'\ncarriage = 'machine'\nencoding = 'cp930'",
            &host_data("<00110000 000D0000 09>A<0E45414542 0F>B"),
        ),
        input(
            "scs",
            "data = 'scs'",
            &host_data(
                "<2BC102 84 2BC202 42 2BC6020C 2BD20429000A>A<15 34C005>B<0D 34C403 05 16 3502 1B45 0C 2BD1030281>C<03 02 4142>",
            ),
        ),
        input(
            "3270",
            "data = '3270'",
            &host_data(
                "<F5C8 11C1D1 1D60>A<15 3C C1E0 5C 0C 0D 19 FFEF F1F8 2902C0604101 2841F4 08AD 05 12C1E0>B<FFEF>",
            ),
        ),
        input("afp groups", "", &afp[0]),
        input("afp objects", "", &afp[1]),
        input("pcl", "", PCL.as_bytes()),
        input("pdf", "", PDF.as_bytes()),
        input("tiff", "", &tiff_of_two_pages()),
        input("png", "", include_bytes!("../../../contrib/invoice/logo.png")),
    ]
}
