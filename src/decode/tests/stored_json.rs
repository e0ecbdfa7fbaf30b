//! JSON as the first release stored it. It is in users' databases, so none of these texts may change.

use std::io::Cursor;

use super::corpus::corpus;
use super::testing::{assert_json_is_kept, decoding};
use crate::decode::stream::MarkState;
use crate::decode::{Decoding, Format, Mark, Pages, afp_samples, detect};

#[test]
fn a_stored_decoding_is_read_and_written_unchanged() {
    for json in [
        r#"{"data":"line","encoding":"cp273","records":"fixed:81","carriage":"asa","trc":true,"fcb":"1=1, 2=10",
            "page_length":66,"shift_columns":false,"script":"fn line(text) { text }"}"#,
        r#"{"data":"line","encoding":"utf-8","records":"lines","carriage":"none","trc":false,"fcb":"1=1",
            "page_length":0,"shift_columns":true}"#,
        r#"{"data":"line","encoding":"cp037","records":"prefix:inclusive","carriage":"machine","trc":false,"fcb":"1=1",
            "page_length":0,"shift_columns":true}"#,
        r#"{"data":"scs","encoding":"cp037","shift_columns":true,"width":132,"left_margin":2,"right_margin":130,
            "tabs":[9,17],"page_length":66,"top_margin":3,"bottom_margin":60,"vertical_tabs":[10],"host_setup":"2BC10284"}"#,
        r#"{"data":"3270","encoding":"cp500","width":80,"page_length":24,"host_setup":"1100001D6C"}"#,
        r#"{"data":"afp","encoding":"cp500"}"#,
        r#"{"data":"afp"}"#,
        r#"{"data":"pcl","encoding":"cp850","page_length":60}"#,
        r#"{"data":"pcl"}"#,
        r#"{"data":"pdf"}"#,
        r#"{"data":"image"}"#,
        r#"{"data":"raw"}"#,
    ] {
        assert_json_is_kept::<Decoding>(json);
    }
}

#[test]
fn a_stored_heading_is_read_and_written_unchanged() {
    assert_json_is_kept::<Decoding>(
        r#"{"data":"line","encoding":"utf-8","records":"lines","carriage":"none","trc":false,"fcb":"1=1",
            "page_length":0,"heading":"^BANK\\b","heading_line":2,"shift_columns":true}"#,
    );
}

#[test]
fn a_stored_format_is_read_and_written_unchanged() {
    for data in ["line", "scs", "3270", "afp", "pdf", "pcl", "image", "raw"] {
        let json = r#"{"data":"DATA","encoding":"cp037","records":"rdw","carriage":"machine","trc":true,"fcb":"1=1, 12=60",
            "page_length":66,"shift_columns":false,"width":132,"left_margin":2,"right_margin":130,"top_margin":3,
            "bottom_margin":60,"tabs":[9,17],"vertical_tabs":[10],"host_setup":"2BC10284","script":"fn line(text) { text }"}"#;
        assert_json_is_kept::<Format>(&json.replace("DATA", data));
    }
}

#[test]
fn a_stored_mark_is_read_and_written_unchanged() {
    let position = r#"{"page":7,"line":2,"column":3,"record":410,"style":{"bold":true,"underline":false},"pitch":144,
        "setup":{"size":[12240,15840],"line_height":240,"landscape":true},"channel":1}"#;
    let scs = r#"{"scs":{"setup":"2BC10284","settings":{"width":132,"left":2,"tabs":[9],"length":66,"top":3,"bottom":60,
        "channels":[10],"shifts":"SHIFTS","code_page":37},"double":true,"printed":false,"placed":true,"fed":false}}"#;
    for state in [
        r#"{"line":{"block":0,"skipped":false}}"#,
        r#"{"line":{"block":120,"skipped":true,"mixed":{"invocations":[[90,1],[90,2]],"indexes":[[90,3]],
            "unplaced":[[90,4]],"starts_group":true,"starts_sheet":false,"has_printed":true,"is_in_use":true}}}"#,
        &scs.replace("SHIFTS", "NoColumn"),
        &scs.replace("SHIFTS", "OneColumnEach"),
        &scs.replace("SHIFTS", "TwoColumnsAfter"),
        r#"{"lu3":{"buffer":{"cells":["Null",{"Field":[96,241]},{"Byte":[193,244]},{"Escaped":173}],"address":4,
            "cursor":1},"unprinted":192,"begun":true}}"#,
        r#"{"pcl":{"cursor":[72.0,120.0],"cell":[60.0,90.0],"left":36.0,"top":360.0,"units":300.0,
            "paper":[6120.0,7920.0],"room":7200.0,"is_landscape":true,"encoding":"cp850","stack":[[1.5,2.5]],
            "settings":{"1":"\u001b&l1O"},"skip":5,"in_job_control":false,"is_muted":true,"has_printed":true,
            "last":[2,144.0,9]}}"#,
    ] {
        assert_json_is_kept::<MarkState>(&format!("[{position},{state}]"));
    }
}

#[test]
fn a_stored_mark_of_afp_is_read_and_written_unchanged() {
    let data = &afp_samples()[0];
    let mut pages = Pages::new(Cursor::new(data), &decoding(data, ""), false).unwrap();
    // The resource group, at the start of the file, is in force.
    let state = r#"{"replay":[0],"sides":3}"#;
    pages.resume(&Mark { page: 4, offset: data.len() as u64, state: state.into() }).unwrap();
    assert_eq!(pages.mark().state, state);
}

#[test]
fn a_stored_mark_of_a_pdf_has_only_its_page() {
    let pdf = corpus().into_iter().find(|input| input.name == "pdf").unwrap().data;
    let mut pages = Pages::new(Cursor::new(&pdf), &decoding(&pdf, ""), false).unwrap();
    assert_eq!(pages.mark().state, "");
    pages.resume(&Mark { page: 2, offset: 0, state: String::new() }).unwrap();
    assert!(pages.next().unwrap().is_none());
}

#[test]
fn plain_text_is_stored_as_lines_of_utf_8_without_controls() {
    let found = detect(&mut Cursor::new(b"1A\n B\n1C\n D\n"), &Format::plain_text(), true).unwrap();
    assert_eq!(
        serde_json::to_string(&found).unwrap(),
        r#"{"data":"line","encoding":"utf-8","records":"lines","carriage":"none","trc":false,"fcb":"1=1","page_length":0,"shift_columns":true}"#
    );
}
