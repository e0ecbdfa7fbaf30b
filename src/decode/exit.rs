//! The record exit: a script that changes, drops and inserts the lines of each page.

use rhai::{Array, Dynamic, Map};

use super::paper::{MAX_COLUMNS, MAX_LINES};
use crate::model::codepage::{Encoding, is_mark};
use crate::model::page::{Line, Page, Style};
use crate::model::script::Script;

pub const FUNCTION: &str = "line";

/// Calls `line(text)` for each line. `this` lasts for one page only, so that any page can be read on its own.
pub(super) fn apply(script: &Script, page: &mut Page) -> Result<(), String> {
    let mut this = Dynamic::from_map(Map::from([("page".into(), Dynamic::from_int(page.number as i64))]));
    let mut lines = Vec::new();
    let mut places = Vec::new();
    let mut size = 0;
    for (number, old) in (1..).zip(page.lines()) {
        if let Some(mut state) = this.write_lock::<Map>() {
            state.insert("line".into(), Dynamic::from_int(number));
        }
        let in_line = |cause| format!("line {number}: {cause}");
        let text = old.text();
        let result = script.call(FUNCTION, &mut this, (text.clone(),)).map_err(in_line)?;
        // Returning nothing is too easily a slip to mean that the line goes.
        if result.is_unit() {
            return Err(in_line("the script returned nothing; return the text to keep it, or [] to drop it".into()));
        }
        let mut place = 0;
        for new in result.try_cast_result::<Array>().unwrap_or_else(|one| vec![one]) {
            let new = new.to_string();
            size += new.len();
            if place == 0 || new == text {
                place = lines.len() + 1;
            }
            lines.push(if new == text { old.clone() } else { line_of(&new).map_err(in_line)? });
        }
        places.push(place);
        if lines.len() > MAX_LINES || size > 4 << 20 {
            return Err(in_line("the script made the page too large".into()));
        }
    }
    page.replace_lines(lines, &places);
    Ok(())
}

fn line_of(text: &str) -> Result<Line, String> {
    let mut columns = Vec::new();
    _ = Encoding::UTF_8.decode(text.as_bytes(), &mut columns);
    columns.retain(|&c| !is_mark(c));
    if columns.len() > MAX_COLUMNS || columns.iter().any(|c| c.is_control()) {
        return Err("the script made a line that is too long, or has a control character".into());
    }
    let mut line = Line::default();
    line.strike(1, &columns, Style::default());
    Ok(line)
}

#[cfg(test)]
mod tests {
    use crate::decode::testing::{decode, text};

    fn format(body: &str) -> String {
        format!("script = '''fn line(text) {{ {body} }}'''")
    }

    #[test]
    fn a_script_changes_drops_and_inserts_lines() {
        let script = format(
            r#"if text == "PIN" { [] } else if this.line == 1 { [`PAGE ${this.page}`, text] } else { text.to_lower() }"#,
        );
        assert_eq!(text(b"A\nPIN\nB\n\x0cC\n", &script), "PAGE 1/A/b|PAGE 2/C");
    }

    #[test]
    fn a_script_that_fails_or_passes_a_limit_stops_the_job_with_its_place() {
        for (body, expected) in [
            ("loop {}", "page 1, line 1: the script's function line failed: it ran past its time limit"),
            ("loop { text += text; }", "memory limit"),
            ("throw \"no\"", "no (line 1"),
            ("text;; let x = 1;", "returned nothing"),
        ] {
            let error = decode(b"A\n", &format(body)).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
