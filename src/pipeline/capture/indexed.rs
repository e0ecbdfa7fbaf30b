//! Files that come with their index values: by a generic index file, or as a batch of scans with a CSV index.
//!
//! Each document becomes a job of its own in one commit, so it is there whole or not at all. One that is there
//! already is not taken again, so a batch can be mended and loaded once more.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::{Arrival, Origin, commit};
use crate::archive::export::EXPORTED;
use crate::db::jobs;
use crate::decode::{self, Data, Format};
use crate::model::attributes::Attributes;
use crate::model::codepage::{self, Encoding};
use crate::model::csv_file::CsvFile;
use crate::model::error::{Context, Error, Result, bail, ensure};
use crate::model::ids::JobId;
use crate::model::page::Page;
use crate::model::units::local_date;
use crate::rules::Report;
use crate::split::{self, Splitter};
use crate::store::{BlockingStore, Store};

/// One document of an index.
#[derive(Debug, Default, PartialEq)]
pub struct Entry {
    /// Where it starts in the index.
    pub line: u64,
    values: Vec<(String, String)>,
    files: Vec<PathBuf>,
    offset: u64,
    /// 0 for the rest of the file.
    length: u64,
    encoding: Option<Encoding>,
    /// It is from `export`, which gives every field, each in its plain form.
    is_exported: bool,
}

pub fn read_index(path: &Path) -> Result<Vec<Entry>> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let spelt = |encoding: Encoding| {
        let mut words = ["GROUP_", "group_filename:"].into_iter().filter_map(|word| encoding.encode(word));
        words.any(|word| memchr::memmem::find(&bytes, &word).is_some())
    };
    let is_generic =
        [Encoding::UTF_8, Encoding::UTF_16LE, Encoding::UTF_16BE, Encoding::Ebcdic(codepage::Ebcdic::us())]
            .into_iter()
            .any(spelt);
    let mut entries =
        if is_generic { generic(&bytes).with_context(|| path.display().to_string())? } else { batch(path)? };
    ensure!(!entries.is_empty(), "{} lists no document", path.display());
    let folder = path.parent().unwrap_or(Path::new(""));
    entries.iter_mut().flat_map(|entry| &mut entry.files).for_each(|file| *file = folder.join(&file));
    Ok(entries)
}

fn generic(bytes: &[u8]) -> Result<Vec<Entry>> {
    let lines = |text: &str| -> Vec<String> {
        let mut lines: Vec<_> = text.replace("\r\n", "\n").split(['\n', '\r', '\u{85}']).map(String::from).collect();
        // A binary transfer from a host gives card images without line ends.
        if let [cards] = &lines[..] {
            lines = Vec::from_iter(cards.chars()).chunks(80).map(String::from_iter).collect();
        }
        lines.iter().map(|line| line.trim_matches([' ', '\t', '\x1a']).to_owned()).collect()
    };
    let guessed = codepage::any_text(bytes);
    // The code page is that of the data, and of the index too if that is written in the same family.
    let stated = lines(&codepage::guess(bytes, true).text(bytes))
        .iter()
        .find_map(|line| code_page(line.strip_prefix("CODEPAGE:")?));
    let is_its_own = |encoding: &Encoding| {
        !bytes.is_ascii()
            && encoding.is_ebcdic() == codepage::guess(bytes, true).is_ebcdic()
            && codepage::saved_text(bytes).is_err()
    };
    let text =
        stated.filter(is_its_own).map_or(guessed, |encoding| Ok(encoding.text(bytes))).map_err(Error::internal)?;

    let (mut entries, mut entry, mut name, mut file) = (Vec::new(), Entry::default(), None, None);
    let (mut has_offset, mut is_exported) = (false, false);
    for (number, line) in (1..).zip(lines(&text)).filter(|(_, line)| !line.is_empty()) {
        let (key, value) =
            line.split_once(':').map_or((String::new(), ""), |(key, value)| (key.trim().to_uppercase(), value.trim()));
        let count = || {
            if value.is_empty() {
                Ok(0)
            } else {
                value.parse().with_context(|| format!("line {number}: {value:?} is not a number of bytes"))
            }
        };
        if entry.line == 0 && key.starts_with("GROUP_") {
            entry.line = number;
        }
        match key.as_str() {
            "COMMENT" => is_exported |= value == EXPORTED,
            "CODEPAGE" => {}
            "GROUP_FIELD_NAME" => ensure!(
                name.replace(value.to_owned()).is_none(),
                "line {number}: the field before this one has no GROUP_FIELD_VALUE"
            ),
            "GROUP_FIELD_VALUE" => entry.values.push((
                name.take().with_context(|| format!("line {number}: this value has no GROUP_FIELD_NAME"))?,
                value.to_owned(),
            )),
            "GROUP_OFFSET" => (entry.offset, has_offset) = (count()?, true),
            "GROUP_LENGTH" => entry.length = count()?,
            "GROUP_FILENAME" => {
                // No name means the file of the group before.
                file = Some(PathBuf::from(value)).filter(|_| !value.is_empty()).or(file);
                let files =
                    vec![file.clone().with_context(|| format!("line {number}: the first group needs a file's name"))?];
                ensure!(
                    std::mem::take(&mut has_offset)
                        || entries.last().is_none_or(|before: &Entry| before.files != files),
                    "line {}: this group shares its file with the one before, so it needs a GROUP_OFFSET",
                    entry.line
                );
                entries.push(Entry { files, encoding: stated, is_exported, ..std::mem::take(&mut entry) });
            }
            _ => bail!("line {number} is not a statement of the generic index"),
        }
    }
    ensure!(entry.line == 0, "line {}: this group does not end with GROUP_FILENAME", entry.line);
    // The same bytes may be indexed twice, but a part of another document is somebody else's.
    let mut places: Vec<_> =
        entries.iter().map(|entry| (&entry.files, entry.offset, entry.length, entry.line)).collect();
    places.sort();
    for ((files, offset, length, line), next) in places.iter().zip(places.iter().skip(1)) {
        let is_apart = *files != next.0 || *length > 0 && offset.saturating_add(*length) <= next.1;
        ensure!(
            is_apart || (*offset, *length) == (next.1, next.2),
            "line {}: this group overlaps the one at line {line}",
            next.3
        );
    }
    Ok(entries)
}

fn code_page(number: &str) -> Option<Encoding> {
    match number.trim() {
        "1208" => "utf-8",
        "819" | "1252" | "5348" => "windows-1252",
        "923" => "iso-8859-15",
        "943" => "shift_jis",
        other => return format!("cp{other}").parse().ok(),
    }
    .parse()
    .ok()
}

/// A row for each file. Rows that share a value in the column `document` are the pages of one.
fn batch(path: &Path) -> Result<Vec<Entry>> {
    let csv = CsvFile::read(path, &["file"]).map_err(Error::internal)?;
    let (file, document) = (csv.column("file").unwrap_or_default(), csv.column("document"));
    let (mut entries, mut places) = (Vec::<Entry>::new(), std::collections::HashMap::new());
    for (line, row) in &csv.rows {
        let name = document.map(|column| &row[column]).filter(|name| !name.is_empty());
        let place = name.map_or(entries.len(), |name| *places.entry(name).or_insert(entries.len()));
        entries.resize_with(entries.len().max(place + 1), || Entry { line: *line, ..Entry::default() });
        entries[place].files.push(row[file].replace('\\', "/").into());
        let values = csv
            .header
            .iter()
            .zip(row)
            .enumerate()
            .filter(|&(column, (_, value))| column != file && Some(column) != document && !value.is_empty());
        entries[place].values.extend(values.map(|(_, (name, value))| (name.clone(), value.clone())));
        ensure!(
            name.is_some() || document.is_none() || !entries[place].values.is_empty(),
            "{}: line {line} has neither a document nor values; say which document its file belongs to",
            path.display()
        );
    }
    Ok(entries)
}

/// A spreadsheet spells dates and numbers anew when it saves a mended index, and they are still the same values.
fn in_plain_form(attributes: &Attributes, report: &Report) -> Attributes {
    let mut plain = attributes.clone();
    for (name, text) in attributes.iter() {
        let items = report.layout.items.iter();
        let takers = items.filter(|item| matches!(&item.origin, split::Origin::Attribute(own, _) if own == name));
        // A second field could tell spellings apart that the first does not.
        if let [only] = takers.collect::<Vec<_>>()[..]
            && let Ok(value) = only.parser.parse(text)
        {
            plain.set(name, value.sort_key());
        }
    }
    plain
}

impl Entry {
    fn attributes(&self, report: &Report) -> Result<Attributes> {
        let mut job = Attributes::default();
        let path = if self.files.len() > 1 { self.files[0].with_extension("zip") } else { self.files[0].clone() };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        for (attribute, value) in [
            ("source", if self.is_exported { "export" } else { "index" }),
            ("queue", &report.name),
            ("name", &name),
            ("file", &name),
        ] {
            job.set(attribute, value);
        }
        for (name, value) in &self.values {
            let attribute = crate::model::attributes::normal_name(&format!("index.{name}"));
            let taker = report
                .layout
                .items
                .iter()
                .find(|item| matches!(&item.origin, split::Origin::Attribute(wanted, _) if *wanted == attribute));
            let value = &match taker {
                Some(item) if self.is_exported => item
                    .parser
                    .spell(value)
                    .with_context(|| format!("{name} {value:?} does not fit the field's type and format"))?,
                None if self.is_exported && name == split::PART => {
                    job.set(&attribute, value);
                    continue;
                }
                // The report finds this value by itself, as it did the first time.
                None if self.is_exported && report.scope.0.contains_key(&name.to_lowercase()) => continue,
                _ => value.clone(),
            };
            ensure!(
                taker.is_some(),
                "report \"{}\" has no field for {name:?}; add field.{} = {{}} to it",
                report.name,
                &attribute["index.".len()..]
            );
            ensure!(
                ["", value].contains(&job.get(&attribute)),
                "{name} has two values, {:?} and {value:?}",
                job.get(&attribute)
            );
            job.set(&attribute, value);
        }
        // A value that would hold the job is better refused now.
        if !report.layout.reads_pages() {
            let mut splitter = Splitter::new(&report.layout, &job, Encoding::UTF_8, local_date(Timestamp::now()), None);
            splitter.page(&Page::blank(1))?;
            splitter.finish()?;
        }
        Ok(job)
    }

    /// The document's bytes. Several files are kept as they are, in a ZIP archive.
    fn bytes(&self, store: &Store) -> Result<io::Take<File>> {
        let open = |path: &PathBuf| {
            File::open(path)
                .and_then(|file| Ok((file.metadata()?.len(), file)))
                .with_context(|| format!("cannot read {}", path.display()))
        };
        let whole = |path: &PathBuf| {
            open(path).and_then(
                |(size, file)| if size == 0 { bail!("{} is empty", path.display()) } else { Ok((size, file)) },
            )
        };
        if let [path] = &self.files[..] {
            let (size, mut file) = whole(path)?;
            let length = if self.length == 0 { size.saturating_sub(self.offset) } else { self.length };
            ensure!(
                length > 0 && self.offset.saturating_add(length) <= size,
                "the document ends beyond the {size} bytes of {}",
                path.display()
            );
            file.seek(SeekFrom::Start(self.offset))?;
            return Ok(file.take(length));
        }
        let mut archive = zip::ZipWriter::new(store.blobs.scratch_file()?);
        for (number, path) in (1..).zip(&self.files) {
            let options = zip::write::SimpleFileOptions::default()
                .compression_method(zip::CompressionMethod::Stored)
                .last_modified_time(zip::DateTime::default());
            archive.start_file(format!("{number:04}-{}", path.file_name().unwrap_or_default().display()), options)?;
            io::copy(&mut whole(path)?.1, &mut archive)?;
        }
        let mut file = archive.finish()?;
        let length = file.stream_position()?;
        file.rewind()?;
        Ok(file.take(length))
    }

    /// Makes the document a job on its way into the archive, or returns `None` if it is one already.
    pub fn load(&self, store: &BlockingStore, report: &Report) -> Result<Option<JobId>> {
        let attributes = self.attributes(report)?;
        let mut bytes = self.bytes(store)?;
        let mut draft = store.blobs.draft();
        let mut identity = blake3::Hasher::new();
        let mut chunk = Vec::new();
        identity.update(serde_json::to_string(&in_plain_form(&attributes, report))?.as_bytes());
        while bytes.by_ref().take(512 << 10).read_to_end(&mut chunk)? > 0 {
            identity.update(&chunk);
            store.wait(draft.append(&std::mem::take(&mut chunk)))?;
        }
        ensure!(bytes.limit() == 0, "the file became shorter while it was read");
        let token = identity.finalize().to_string();
        if store.wait(jobs::has_claim(&store.db, &token))? {
            return Ok(None);
        }
        // A code page says nothing of a picture, so it is only a hint for data that is text.
        let mut head = Vec::new();
        self.bytes(store)?.take(4096).read_to_end(&mut head)?;
        let is_text = decode::detect(&mut io::Cursor::new(head), &Format::default(), false)?.data() == Data::Line;
        let format = Format {
            encoding: self.encoding.filter(|_| is_text && report.format.encoding.is_none()),
            ..Format::default()
        };
        let arrival = Arrival {
            format,
            origin: Origin::Indexed { token, report: report.name.clone() },
            ..Arrival::new(draft, attributes)
        };
        Ok(Some(store.wait(commit(store, vec![arrival]))?.jobs()[0].id))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_generic_index_gives_each_groups_values_and_bytes() {
        let text = "COMMENT: two\nCODEPAGE:273\nGROUP_FIELD_NAME:town\nGROUP_FIELD_VALUE:Köln\nGROUP_OFFSET:0\nGROUP_LENGTH:8\nGROUP_FILENAME:a.out\n\nGROUP_OFFSET:8\nGROUP_FILENAME:\n";
        let encoding: Encoding = "cp273".parse().unwrap();
        let cards: String = text.lines().map(|line| format!("{line:80}")).collect();
        for bytes in [text.as_bytes().to_vec(), encoding.encode(text).unwrap(), encoding.encode(&cards).unwrap()] {
            let group = |line, values, offset, length| Entry {
                line,
                values,
                files: vec!["a.out".into()],
                offset,
                length,
                encoding: Some(encoding),
                is_exported: false,
            };
            assert_eq!(
                generic(&bytes).unwrap(),
                [group(3, vec![("town".into(), "Köln".into())], 0, 8), group(9, vec![], 8, 0)]
            );
        }
    }

    #[test]
    fn a_group_never_gets_a_part_of_anothers_bytes() {
        let first = "GROUP_OFFSET:0\nGROUP_LENGTH:4\nGROUP_FILENAME:a\n";
        let second = |keys: &str| {
            generic(format!("{first}{keys}\nGROUP_FILENAME:").as_bytes()).map_err(|error| error.to_string())
        };
        assert!(second("GROUP_LENGTH:4").unwrap_err().contains("needs a GROUP_OFFSET"));
        assert_eq!(second("GROUP_OFFSET:3").unwrap_err(), "line 4: this group overlaps the one at line 1");
        assert_eq!(second("GROUP_OFFSET:0\nGROUP_LENGTH:4").unwrap().len(), 2);
    }

    #[test]
    fn a_scan_that_belongs_to_nothing_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "document,file,account\n1,a.tif,81\n,b.jpg,").unwrap();
        assert!(batch(file.path()).unwrap_err().to_string().contains("line 3 has neither a document nor values"));
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn no_index_panics(text in "((CODEPAGE|GROUP_FIELD_(NAME|VALUE)|GROUP_(OFFSET|LENGTH|FILENAME)|é):?(500|x|-1)?[\n\r]){0,9}") {
            drop(generic(text.as_bytes()));
        }
    }
}
