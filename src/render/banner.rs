//! The built-in banners, separators and manifest. They are plain ASCII on the grid, so that any printer has them.

use serde_json::Value;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::model::page::{Page, Style};
use crate::model::units::counted;

/// What fits on any paper.
const LINES: usize = 60;
const LEFT: usize = 5;
const WIDTH: usize = 72;
/// The columns of the name of a fact, and of a count of pages.
const NAME: usize = 12;
const COUNT: usize = 8;
const PLAIN: Style = Style { bold: false, underline: false };
const BOLD: Style = Style { bold: true, underline: false };

/// Pages that are written from the top down.
#[derive(Default)]
struct Writing {
    done: Vec<Page>,
    page: Page,
    line: usize,
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(", "),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}

/// Lines of at most `width` columns, broken at blanks where there are any.
fn wrapped(mut text: &str, width: usize) -> Vec<&str> {
    let mut lines = Vec::new();
    loop {
        let mut used = 0;
        let Some((full, _)) = text.char_indices().find(|(_, c)| {
            used += c.width().unwrap_or(1);
            used > width
        }) else {
            lines.push(text);
            return lines;
        };
        let (line, rest) = text.split_at(text[..full].rfind(' ').filter(|&blank| blank > 0).unwrap_or(full));
        lines.push(line);
        text = rest.trim_start();
    }
}

impl Writing {
    fn skip(&mut self, lines: usize) {
        self.line += lines;
    }

    /// Starts a line.
    fn print(&mut self, indent: usize, text: &str, style: Style) {
        if self.line >= LINES {
            self.done.push(std::mem::take(&mut self.page));
            self.line = 2;
        }
        self.line += 1;
        self.beside(indent, text, style);
    }

    fn beside(&mut self, indent: usize, text: &str, style: Style) {
        self.page.line_mut(self.line).print(LEFT + indent, text, style);
    }

    fn paragraph(&mut self, indent: usize, text: &str, style: Style) {
        wrapped(text, WIDTH - indent).into_iter().for_each(|line| self.print(indent, line, style));
    }

    fn heading(&mut self, text: &str) {
        for line in wrapped(text, WIDTH) {
            self.skip(1);
            self.print(0, line, BOLD);
        }
    }

    fn rule(&mut self) {
        self.print(0, &"_".repeat(WIDTH), PLAIN);
        self.skip(1);
    }

    fn fact(&mut self, name: &str, value: &Value) {
        for (index, line) in wrapped(&text(value), WIDTH - NAME).into_iter().enumerate() {
            self.print(NAME, line, BOLD);
            self.beside(0, if index == 0 { name } else { "" }, PLAIN);
        }
    }

    /// A name, then dots up to a count.
    fn tally(&mut self, indent: usize, name: &str, count: &Value, style: Style) {
        let lines = wrapped(name, WIDTH - indent - COUNT);
        lines.iter().for_each(|line| self.print(indent, line, style));
        let (count, end) = (text(count), indent + lines.last().map_or(0, |line| line.width()));
        (end + 1..WIDTH - COUNT + 2).filter(|at| at % 2 == 0).for_each(|at| self.beside(at, ".", PLAIN));
        self.beside(WIDTH.saturating_sub(count.len()), &count, style);
    }

    fn top(&mut self, kind: &str, heading: &Value, letter: &Value) {
        self.skip(2);
        self.print(0, kind, PLAIN);
        let made = format!("{} {}", text(&letter["date"]), text(&letter["time"]));
        self.beside(WIDTH.saturating_sub(made.len()), &made, PLAIN);
        self.rule();
        self.heading(&text(heading));
        self.skip(1);
    }

    fn finish(mut self) -> Vec<Page> {
        self.done.push(self.page);
        self.done
    }
}

/// `kind` says which end of the bundle it is.
pub fn banner(kind: &str, letter: &Value) -> Vec<Page> {
    addressed(kind, letter, &["Recipient", "Bundle", "Reports", "Documents", "Pages"]).finish()
}

pub fn fax_cover(letter: &Value) -> Vec<Page> {
    let mut writing = addressed("FAX", letter, &["Number", "From", "Reports"]);
    writing.fact("Pages", &format!("{}, not counting covers", letter["pages"]).into());
    writing.skip(2);
    writing.paragraph(0, "If this fax is not meant for you, please tell the sender and destroy it.", PLAIN);
    writing.finish()
}

fn addressed(kind: &str, letter: &Value, facts: &[&str]) -> Writing {
    let mut writing = Writing::default();
    writing.top(kind, &letter["title"], letter);
    writing.skip(6);
    writing.print(0, "Deliver to", PLAIN);
    writing.skip(1);
    let mut address = letter["address"].as_array().into_iter().flatten().map(text).filter(|line| !line.is_empty());
    writing.heading(&address.next().unwrap_or_else(|| text(&letter["recipient"])));
    writing.skip(1);
    address.for_each(|line| writing.paragraph(0, &line, BOLD));
    writing.skip(7);
    writing.rule();
    let stated = facts.iter().map(|name| (name, &letter[name.to_lowercase()])).filter(|fact| !text(fact.1).is_empty());
    stated.for_each(|(name, value)| writing.fact(name, value));
    writing
}

/// `values` are those of the document, or of the report, that follows.
pub fn separator(values: &Value, of_a_document: bool) -> Vec<Page> {
    let mut writing = Writing::default();
    writing.top(if of_a_document { "DOCUMENT" } else { "REPORT" }, &values["report"], values);
    if of_a_document {
        writing.paragraph(0, &text(&values["label"]), BOLD);
    }
    writing.skip(3);
    writing.rule();
    writing.fact("Recipient", &values["recipient"]);
    writing.fact("Bundle", &values["bundle"]);
    match of_a_document {
        true => writing.fact("Document", &format!("{} of {}", values["number"], values["documents"]).into()),
        false => writing.fact("Documents", &values["documents"]),
    }
    writing.fact("Pages", &values["pages"]);
    writing.finish()
}

/// A list of any length, whose pages leave as they fill.
pub struct Manifest {
    writing: Writing,
    report: Value,
}

impl Manifest {
    pub fn new(letter: &Value) -> Self {
        let mut writing = Writing::default();
        writing.top("MANIFEST", &letter["title"], letter);
        writing.paragraph(0, &format!("Bundle {} for {}", letter["bundle"], text(&letter["recipient"])), PLAIN);
        writing.skip(1);
        writing.print(0, "Report and document", PLAIN);
        writing.beside(WIDTH - "Pages".len(), "Pages", PLAIN);
        writing.print(0, &"_".repeat(WIDTH), PLAIN);
        Self { writing, report: Value::Null }
    }

    /// Gives the pages that are full.
    pub fn add(&mut self, document: &Value) -> Vec<Page> {
        if self.report != document["report"] {
            self.report = document["report"].clone();
            // A report's name does not end a page.
            self.writing.skip(if self.writing.line + 3 > LINES { 3 } else { 1 });
            self.writing.paragraph(0, &text(&self.report), BOLD);
        }
        self.writing.tally(2, &text(&document["label"]), &document["pages"], PLAIN);
        std::mem::take(&mut self.writing.done)
    }

    pub fn finish(mut self, letter: &Value) -> Vec<Page> {
        self.writing.rule();
        let documents = counted(letter["documents"].as_u64().unwrap_or_default(), "document");
        self.writing.tally(0, &documents, &letter["pages"], BOLD);
        self.writing.finish()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_long_manifest_lists_every_document_within_the_paper() {
        let letter = json!({ "title": "語".repeat(50), "documents": 200, "pages": 600 });
        let (mut manifest, mut pages) = (Manifest::new(&letter), Vec::new());
        for number in 0..200 {
            let label = format!("<{number}> {}", "word ".repeat(number % 20));
            pages.extend(
                manifest.add(&json!({ "report": format!("r{}", number / 7), "label": label.trim(), "pages": 3 })),
            );
        }
        pages.extend(manifest.finish(&letter));
        assert!(pages.iter().all(|page| page.lines().len() <= LINES));
        let lines: Vec<_> = pages.iter().flat_map(Page::lines).collect();
        assert!(lines.iter().all(|line| line.columns().len() < LEFT + WIDTH));
        assert_eq!(lines.iter().filter(|line| line.text().ends_with("   3")).count(), 200);
        assert!((0..200).all(|number| lines.iter().any(|line| line.text().contains(&format!("<{number}>")))));
    }
}
