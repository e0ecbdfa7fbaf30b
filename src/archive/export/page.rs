//! The page that lists an export. It has no scripts, and fetches nothing.

use std::io::{self, Write};

use super::folder::Files;
use crate::model::condition::Value;
use crate::model::units::counted;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Exported documents</title>
<style>
:root { color-scheme: light dark; font: 15px/1.4 system-ui, sans-serif }
body { margin: 2rem }
h1 { font-size: 1.4rem; margin: 0 }
table { border-collapse: collapse }
th, td { padding: .4rem .9rem; border-bottom: 1px solid #8885; text-align: left; vertical-align: top }
th { position: sticky; top: 0; background: Canvas }
tbody tr:hover { background: #8882 }
.number { text-align: right; font-variant-numeric: tabular-nums }
</style>
<h1>Exported documents</h1>"#;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn begin(out: &mut impl Write, header: &[String], documents: usize) -> io::Result<()> {
    let count = counted(documents, "document");
    writeln!(out, "{HEAD}\n<p>{count}. The same list is in <a href=\"index.csv\">index.csv</a>.</p>")?;
    write!(out, "<table>\n<thead><tr><th>open</th>")?;
    header.iter().try_for_each(|name| write!(out, "<th>{}</th>", escaped(name)))?;
    writeln!(out, "</tr></thead>\n<tbody>")
}

pub fn row(out: &mut impl Write, cells: &[Option<Value>], files: &Files) -> io::Result<()> {
    let link =
        |(file, label): (&Option<String>, &str)| Some(format!("<a href=\"{}\">{label}</a>", escaped(file.as_ref()?)));
    let links: Vec<_> = [(&files.copy, "Read"), (&files.original, "Original")].into_iter().filter_map(link).collect();
    write!(out, "<tr><td>{}</td>", links.join(" · "))?;
    for cell in cells {
        let class = if matches!(cell, Some(Value::Integer(_) | Value::Decimal(_))) { " class=\"number\"" } else { "" };
        write!(out, "<td{class}>{}</td>", escaped(&cell.as_ref().map(Value::to_string).unwrap_or_default()))?;
    }
    writeln!(out, "</tr>")
}

pub fn end(out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "</tbody>\n</table>\n</html>")
}
