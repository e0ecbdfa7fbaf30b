//! Commands that work on a file, with no service and no store.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::Site;
use super::listing::Style;
use super::output::{Out, note};
use super::rules::RulesPath;
use crate::archive;
use crate::decode::{self, Decoding, Format, Pages};
use crate::model::error::{Context, Result, bail};
use crate::model::problem::Problem;
use crate::pipeline::deliver::{Converter, Source};
use crate::pipeline::load::{Found, Indexer};
use crate::render::{self, Extract, Options, Output, Sheet, SheetKind};
use crate::rules::Rules;
use crate::split::Table;

/// Opens a file, or standard input for `-`. Detection reads the start twice, so a pipe is copied first.
pub fn open(path: &Path) -> Result<File> {
    let open = || -> io::Result<File> {
        let mut file = File::open(if path == Path::new("-") { Path::new("/dev/stdin") } else { path })?;
        if file.metadata()?.is_file() {
            return Ok(file);
        }
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut file, &mut copy)?;
        copy.rewind().map(|()| copy)
    };
    open().with_context(|| format!("cannot read {}", path.display()))
}

fn open_and_detect(path: &Path, format: &Format) -> Result<(File, Decoding)> {
    let mut file = open(path)?;
    let decoding = decode::detect(&mut file, format, false)?;
    Some(decoding.detected(format))
        .filter(|keys| !keys.is_empty())
        .into_iter()
        .for_each(|keys| note(format!("note: detected {keys}")));
    Ok((file, decoding))
}

#[derive(clap::Args)]
pub struct Convert {
    /// The print file, or - for standard input
    file: PathBuf,
    /// What to make of it
    #[arg(long, visible_alias = "as", value_name = "KIND")]
    to: Output,
    /// A rule file, or a folder of them, for its forms and transforms
    #[arg(long, value_name = "PATH")]
    rules: Option<PathBuf>,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    options: Options,
}

impl Convert {
    /// `--form` names a form of the rules, or is itself a rule file that has one form.
    fn rules(&mut self, site: &Site) -> Result<Rules> {
        match (&self.rules, &self.options.form) {
            (Some(path), _) => Ok(Rules::load(path)?),
            (None, Some(form)) if Path::new(form).is_file() => {
                let rules = Rules::load(Path::new(form))?;
                let [only] = rules.form_names()[..] else {
                    bail!(
                        Problem::new(format!("{form} does not have exactly one form"))
                            .hint(format!("write --rules {form} --form NAME"))
                    );
                };
                self.options.form = Some(only.clone());
                Ok(rules)
            }
            (None, Some(_)) => Ok(site.settings()?.rules()?),
            (None, None) => Ok(Rules::default()),
        }
    }

    pub fn run(mut self, site: &Site) -> Result<()> {
        let rules = self.rules(site)?;
        self.options = rules.with_form(&self.options)?;
        let (mut file, mut decoding) = open_and_detect(&self.file, &self.format)?;
        if self.rules.is_some() && !decoding.has_pages() && !self.to.is_as_it_came() {
            let (job, mut head) = (crate::pipeline::capture::file::attributes(&self.file, "", "submit"), Vec::new());
            (&file).take(64 << 10).read_to_end(&mut head).and_then(|_| file.rewind())?;
            let converter = Converter { rules: &rules, job: &job, options: &self.options, store: None };
            let plan =
                converter.plan(&Source::of(&head, &decoding), &[self.to.to_string()], self.options.form.is_some())?;
            file = converter.run(&plan.before, &mut file)?;
            decoding = decode::detect(&mut file, &Format::default(), false)?;
            self.to = plan.output.unwrap_or(Output::Original);
        }
        let converted = |out: &mut dyn io::Write| {
            render::convert(file, &decoding, self.to, &self.options, &Extract::default(), out)
                .with_context(|| self.file.display().to_string())
        };
        let remarks = self.out.write(converted)?;
        remarks.of_data.iter().chain(&remarks.of_output).for_each(|remark| note(format!("note: {remark}")));
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Split {
    /// The print file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    rules: RulesPath,
    /// The report to read the file as
    #[arg(long, value_name = "NAME")]
    report: String,
    /// Give the rows of the report's table, instead of its documents
    #[arg(long, value_name = "KIND", conflicts_with = "json")]
    table: Option<SheetKind>,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    style: Style,
}

impl Split {
    pub fn run(self, site: &Site) -> Result<()> {
        let rules = self.rules.load(site)?;
        let report = rules.report(&self.report)?;
        let (file, decoding) = open_and_detect(&self.file, &report.format)?;
        let job = crate::pipeline::capture::file::attributes(&self.file, "", "submit");
        let indexer = Indexer { report, job: &job, decoding: &decoding, line_limit: None };
        let remarks = match self.table {
            Some(kind) => {
                let table = archive::table_of(&rules, &self.report)?;
                self.out.write(|out| rows(table, &indexer, file, kind, out))
            }
            None => {
                let mut listing = self.style.listing(&["first_page", "last_page", "pages", "unmatched", "fields"]);
                let indexed = indexer.run(file, &mut |found| match found {
                    Found::Document(document, _) => listing.row(&document.to_json()),
                    Found::Mark(_) => Ok(()),
                });
                listing.finish().and(indexed).map(|(_, remarks)| remarks)
            }
        };
        remarks
            .with_context(|| self.file.display().to_string())?
            .iter()
            .for_each(|remark| note(format!("note: {remark}")));
        Ok(())
    }
}

/// Returns the first few cells that do not parse.
fn rows(
    table: &Table,
    indexer: &Indexer,
    mut file: File,
    kind: SheetKind,
    out: &mut dyn io::Write,
) -> Result<Vec<String>> {
    // Values are carried down only within a document, so where those start has to be known first.
    let mut starts = HashMap::new();
    indexer.run(&mut file, &mut |found| {
        if let Found::Document(document, _) = found {
            starts.extend(document.pages.ranges().iter().map(|range| (range.0, document.fields.clone())));
        }
        Ok(())
    })?;
    file.rewind()?;
    let (mut pages, mut faults) = (Pages::new(file, indexer.decoding, false)?, Vec::new());
    let (mut sheet, mut reader) =
        (Sheet::new(kind, table.header(), out)?, table.reader(indexer.job, indexer.decoding.encoding()));
    while let Some(page) = pages.next()? {
        starts.remove(&page.number).iter().for_each(|fields| reader.start(fields));
        reader.page(page, &mut faults).iter().try_for_each(|row| sheet.row(row))?;
    }
    sheet.finish().map(|()| faults)
}
