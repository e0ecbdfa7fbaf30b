//! Well-formed input for each target to start from.

use std::fs;
use std::io::Cursor;
use std::path::Path;

use super::*;
use crate::authoring::import::tests::{ACIF, NPF, PPFA, PRINTCAP};
use crate::decode::testing::{decoding, host_data};

type Target = (&'static str, fn(&[u8]), Vec<Vec<u8>>);

fn rendered(output: Output) -> Vec<u8> {
    let (text, mut out) = (b"ACCOUNT 1\n\x0cACCOUNT 2\n", Vec::new());
    render::convert(Cursor::new(text), &decoding(text, ""), output, &Options::default(), &Extract::default(), &mut out)
        .unwrap();
    out
}

fn targets() -> Vec<Target> {
    let (text, host) = (
        |all: &[&str]| all.iter().map(|&one| one.into()).collect(),
        |all: &[&str]| all.iter().map(|one| host_data(one)).collect(),
    );
    let shipped = [
        include_str!("../../rules/statements.toml"),
        include_str!("../../rules/ledger.toml"),
        include_str!("../../rules/invoices.toml"),
    ];
    let forms = import::ppfa(PPFA, None).unwrap().rules;
    let schedule = "[schedule.a]\nat = '06:00'\nzone = 'UTC'\n[bundle.b]\ntitle = '{{ job }}'\n[destination.c]\nurl = 'lpd://a:1/b'\nretain = { sent = '1d' }";
    vec![
        ("lpd", lpd, text(&["\x02lp\n\x0222 cfA001h\nHh\nPa\nJn\nldfA001h\nN1\n\n\0\x033 dfA001h\nabc\0", "\x04lp a 1\n", "\x05lp root 1\n", "\x02q\n\x030 d\nabc"])),
        ("tn3270", tn3270, host(&["<00 FFFD28 FFFA280802FFF0 FFFA28020449424D2D333238372D31015031FFF0 FFFA28030400010203 04FFF0 0100020000>HELLO<15FFEF 0800000000FFEF>", "<00 FFFD18 FFFA1801FFF0 FFFD19FFFB19FFFD00FFFB00 F1C8>HELLO<19FFEF FFF5>"])),
        ("tn5250", tn5250, host(&["<00 FFFD27 FFFD18 FFFA270103FFF0 FFFA1801FFF0 FFFD19FFFB19FFFD00FFFB00 002412A09000056006 0020C0003D0000>I902SYSTEM01PRT1    <FFEF 001312A001010A180001000000000000>ABC<FFEF>"])),
        ("hercules", hercules, text(&["****A  START  JOB  12  PAYROLL  ROOM  1.00.00 AM 01 JAN 26  PRINTER1  SYS TK4-  JOB  12  START  A****\n\x0cLINE\n\x0c****A   END   JOB  12  PAYROLL  ROOM  1.00.00 AM 01 JAN 26  PRINTER1  SYS TK4-  JOB  12  END  A****\n\x0c"])),
        ("fax", fax, text(&["+1 (202) 555-0123", "150 FILE: /tmp/doc1.tif (Opening)\r\n227 Entering Passive Mode (127,0,0,1,4,1)\r\n200 New job created: jobid: 7 groupid: 7.\r\n213-a\r\n213 DONE\r\n"])),
        ("line_data", line_data, [text(&["\x001HEAD\r\n LINE\n+____\n0\tX\x0c"]), host(&["<01 00090000>1HEAD<00150000 5A0010D3ABCA000000>LAYOUT  <001A0000 5A0015D3A09000000005020B00>A<08360000>0101<00060000> X", "<02 00110000 000D0000 09>A<0E45414542 0F>B"])].concat()),
        ("scs", scs, host(&["<00 2BC102 84 2BC202 42 2BC6020C 2BD20429000A>A<15 34C005>B<0D 34C403 05 16 3502 1B45 0C 2BD1030281>C<03 02 4142>", "<01>A<0E 4541 0F 15 2843F8 2BFD020C>"])),
        ("lu3", lu3, host(&["<00 F5C8 11C1D1 1D60>A<15 3C C1E0 5C 0C 0D 19 FFEF F1F8 2902C0604101 2841F4 08AD 05 12C1E0>B<FFEF>"])),
        ("afp", afp, decode::afp_samples()),
        ("pcl", pcl, [text(&["\x1b%-12345X@PJL\r\n\x1bE\x1b&l1o8d26A\x1b(s12h3B\x1b&a2r4CA\x1b*p50x28Y\x1b*b2Wab\x1b&f0S\t\x0c"]), vec![rendered(Output::Pcl)]].concat()),
        ("pdf", pdf, [text(&["%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj 2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj 3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 200]/Rotate 90/Contents 4 0 R/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Courier>>>>>>>>endobj 4 0 obj<</Length 44>>stream\nBT /F 12 Tf 1 0 0 1 9 99 Tm [(AB)-9(C)]TJ ET\nendstream endobj trailer<</Root 1 0 R>>"]), vec![rendered(Output::Pdf)]].concat()),
        ("image", image, vec![rendered(Output::Tiff), include_bytes!("../../contrib/invoice/logo.png").into()]),
        ("condition", condition, text(&["not (text like 'A*' or integer in (1, -2)) and date between '2026-01-01' and today - 7d", "decimal >= 1.50 and name matches '^O''N' or bytes != 3"])),
        ("rules", rules, text(&[&shipped[..], &[&forms, schedule]].concat())),
        ("acif", acif, text(&[ACIF])),
        ("npf", npf, text(&[NPF])),
        ("ppfa", ppfa, text(&[PPFA])),
        ("printcap", printcap, text(&[PRINTCAP])),
        ("index", index, text(&["CODEPAGE:819\nGROUP_FIELD_NAME:a\nGROUP_FIELD_VALUE:1\nGROUP_OFFSET:0\nGROUP_LENGTH:9\nGROUP_FILENAME:f\n", "Scans\n\nfile;document;account\n\"a.tif\";1;7\n"])),
    ]
}

/// With `SPOOLGATE_CORPUS`, it also writes them to that folder.
#[test]
fn every_seed_and_every_input_that_once_failed_is_survived() {
    for (name, target, mut inputs) in targets() {
        let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/kept").join(name).read_dir().into_iter().flatten();
        inputs.extend(kept.map(|entry| fs::read(entry.unwrap().path()).unwrap()));
        for (number, input) in inputs.iter().enumerate() {
            assert!(std::panic::catch_unwind(|| target(input)).is_ok(), "input {number} of {name}");
            if let Some(folder) = std::env::var_os("SPOOLGATE_CORPUS").map(|corpus| Path::new(&corpus).join(name)) {
                fs::create_dir_all(&folder)
                    .and_then(|()| fs::write(folder.join(format!("seed-{number}")), input))
                    .unwrap();
            }
        }
    }
}
