//! PDF, as qpdf and Poppler read it.

use std::process::Command;

use tempfile::NamedTempFile;

use crate::harness::Run;

pub struct Pdf(NamedTempFile);

impl Pdf {
    /// Asserts that `qpdf --check` finds nothing to warn of.
    #[track_caller]
    pub fn checked(bytes: impl AsRef<[u8]>) -> Self {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        Command::new("qpdf").arg("--check").arg(file.path()).run().ok();
        Self(file)
    }

    /// What `pdftotext -layout` reads. It leaves out what lies off the paper.
    pub fn text(&self) -> String {
        Command::new("pdftotext").arg("-layout").arg(self.0.path()).arg("-").run().ok()
    }

    /// Asserts the same words on the same lines of the same pages. Poppler guesses at the gaps, so they do not count.
    #[track_caller]
    pub fn assert_reads(&self, text: &str) {
        let (found, expected) = (pages(&self.text()), pages(text));
        assert_eq!(found.len(), expected.len(), "the number of pages");
        for (number, (found, expected)) in (1..).zip(found.iter().zip(&expected)) {
            assert_eq!(found, expected, "page {number}");
        }
    }

    /// Each page's words, with one blank between them.
    pub fn pages(&self) -> Vec<String> {
        self.text().split_terminator('\x0c').map(single_spaced).collect()
    }

    /// Each bookmark's title, after a dot if it is nested, and its page.
    pub fn bookmarks(&self) -> Vec<(String, u64)> {
        let json = Command::new("qpdf").args(["--json", "--json-key=outlines"]).arg(self.0.path()).run().ok();
        let json: serde_json::Value = serde_json::from_str(&json).unwrap();
        let mark = |indent, item: &serde_json::Value| {
            (format!("{indent}{}", item["title"].as_str().unwrap()), item["destpageposfrom1"].as_u64().unwrap())
        };
        let all = json["outlines"].as_array().unwrap().iter().flat_map(|top| {
            [mark("", top)].into_iter().chain(top["kids"].as_array().unwrap().iter().map(|kid| mark(".", kid)))
        });
        all.collect()
    }

    /// How many pictures its pages show.
    pub fn images(&self) -> usize {
        let list = Command::new("pdfimages").arg("-list").arg(self.0.path()).run().ok();
        list.lines().filter(|line| matches!(line.split_whitespace().nth(2), Some("image" | "stencil"))).count()
    }

    /// A page as a PNG file, at 200 dots to the inch.
    pub fn picture(&self, page: usize) -> NamedTempFile {
        let (file, page) = (NamedTempFile::with_suffix(".png").unwrap(), page.to_string());
        let call = ["-png", "-gray", "-r", "200", "-f", &page, "-l", &page];
        std::fs::write(&file, Command::new("pdftoppm").args(call).arg(self.0.path()).run().bytes()).unwrap();
        file
    }

    /// The whole file, with no stream compressed.
    pub fn expanded(&self) -> String {
        String::from_utf8_lossy(&Command::new("qpdf").arg("--qdf").arg(self.0.path()).arg("-").run().bytes()).into()
    }

    /// Asserts that it opens with this password and not without, and gives it without its protection.
    #[track_caller]
    pub fn unlocked(bytes: impl AsRef<[u8]>, password: &str) -> Self {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        Command::new("pdftotext").arg(file.path()).arg("-").run().fails(1);
        let qpdf = |flags: &[&str]| {
            Command::new("qpdf").arg(format!("--password={password}")).arg(file.path()).args(flags).run()
        };
        crate::harness::assert_contains(qpdf(&["--show-encryption"]).ok(), "stream encryption method: AESv3");
        Self::checked(qpdf(&["--decrypt", "-"]).bytes())
    }

    /// What Ghostscript makes of PostScript.
    #[track_caller]
    pub fn distilled(postscript: impl AsRef<[u8]>) -> Self {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, postscript).unwrap();
        Self::checked(Command::new("ps2pdf").arg(file.path()).arg("-").run().bytes())
    }

    /// The rows of `pdffonts`.
    pub fn fonts(&self) -> Vec<String> {
        Command::new("pdffonts").arg(self.0.path()).run().ok().lines().skip(2).map(single_spaced).collect()
    }

    /// The first page's width and height, in whole points.
    pub fn paper(&self) -> (u32, u32) {
        let info = Command::new("pdfinfo").arg(self.0.path()).run().ok();
        let size = info.lines().find_map(|line| line.strip_prefix("Page size:")).unwrap();
        let mut numbers = size.split_whitespace().filter_map(|word| Some(word.parse::<f32>().ok()?.round() as u32));
        (numbers.next().unwrap(), numbers.next().unwrap())
    }
}

fn single_spaced(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn pages(text: &str) -> Vec<Vec<String>> {
    let lines = |page: &str| page.lines().map(single_spaced).filter(|line| !line.is_empty()).collect();
    text.split_terminator('\x0c').map(lines).collect()
}
