//! The way from what a job is to what its destination takes: transforms, then our own rendering, then transforms.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;

use jiff::Timestamp;

use crate::decode::{Data, Decoding, Kind, Undecodable};
use crate::model::attributes::Attributes;
use crate::model::error::{Result, bail};
use crate::model::units::local_date;
use crate::render::{Options, Output};
use crate::rules::{Rules, Transform};
use crate::store::Store;
use crate::system::program::{Ended, Running, Streams};

const RENDERED: [Output; 5] = [Output::Pdf, Output::Postscript, Output::Pcl, Output::Tiff, Output::Text];
/// What a transform can give that we can read.
const READABLE: [&str; 10] = ["pdf", "afp", "tiff", "jpeg", "png", "gif", "text", "line", "scs", "3270"];

/// A program that prints its complaint and exits with 0 must not have that sent in a document's place.
fn fault_in(output: &File, kind: &str) -> io::Result<Option<String>> {
    let mut head = [0; 4096];
    let length = output.read_at(&mut head, 0)?;
    let is_other =
        ["pdf", "tiff", "jpeg", "png", "gif"].contains(&kind) && Kind::of(&head[..length]).to_string() != kind;
    Ok(if length == 0 {
        Some("it wrote nothing".into())
    } else {
        is_other.then(|| format!("what it wrote is no {kind}"))
    })
}

/// What some data is, as transforms and `accepts` name it.
pub struct Source {
    pub kind: String,
    pub has_pages: bool,
}

impl Source {
    pub fn of(head: &[u8], decoding: &Decoding) -> Self {
        let kind = match decoding.data() {
            Data::Line if decoding.is_plain_text() => "text".into(),
            data @ (Data::Line | Data::Scs | Data::Lu3 | Data::Afp | Data::Pcl) => data.to_string(),
            Data::Pdf | Data::Image | Data::Raw => Kind::of(head).to_string(),
        };
        Self { kind, has_pages: decoding.has_pages() }
    }
}

#[derive(Default)]
pub struct Plan<'a> {
    pub before: Vec<&'a Transform>,
    /// `None` if we need not render.
    pub output: Option<Output>,
    pub after: Vec<&'a Transform>,
}

pub struct Converter<'a> {
    pub rules: &'a Rules,
    pub job: &'a Attributes,
    pub options: &'a Options,
    /// Where the data in between is kept, if not in the temporary folder.
    pub store: Option<&'a Store>,
}

impl<'a> Converter<'a> {
    /// The way to the first of `kinds` that there is one to. Data that is one of them already stays as it is, unless we
    /// `must_render` it.
    pub fn plan(&self, source: &Source, kinds: &[String], must_render: bool) -> Result<Plan<'a>> {
        let today = local_date(Timestamp::now());
        let chain = |from: &str, is_wanted: &dyn Fn(&str) -> bool| self.rules.chain(from, is_wanted, self.job, today);
        let is_taken = |kind: &str| kinds.iter().any(|taken| taken.eq_ignore_ascii_case(kind));
        let direct =
            chain(&source.kind, &is_taken).filter(|_| !must_render).map(|before| Plan { before, ..Plan::default() });
        let rendered = || {
            let before = if source.has_pages {
                Vec::new()
            } else {
                chain(&source.kind, &|kind| READABLE.contains(&kind) && kind != source.kind)?
            };
            let own = kinds
                .iter()
                .find_map(|kind| RENDERED.into_iter().find(|output| output.to_string().eq_ignore_ascii_case(kind)));
            let further = || {
                RENDERED
                    .into_iter()
                    .filter_map(|output| Some((output, chain(&output.to_string(), &is_taken)?)))
                    .min_by_key(|way| way.1.len())
            };
            let (output, after) = own.map(|output| (output, Vec::new())).or_else(further)?;
            Some(Plan { before, output: Some(output), after })
        };
        let programs = |plan: &Plan| plan.before.len() + plan.after.len();
        let Some(plan) = direct.into_iter().chain(rendered()).min_by_key(programs) else {
            let (from, to) = (&source.kind, kinds.join(" or "));
            bail!(Undecodable(format!(
                "this is {from} data, which has no lines of text to read, and no transform leads from it to {to}"
            )));
        };
        Ok(plan)
    }

    /// Those that the options name, as far as each takes what the one before it gives.
    pub fn sequence<'k>(&self, mut kind: &'k str) -> Result<Vec<&'a Transform>>
    where
        'a: 'k,
    {
        let today = local_date(Timestamp::now());
        let mut sequence = Vec::new();
        for name in &self.options.transforms {
            let transform = self
                .rules
                .transform(name)
                .ok_or_else(|| Undecodable(format!("the transform \"{name}\" is no longer in the rules")))?;
            if transform.takes(kind, self.job, today) {
                kind = &transform.to;
                sequence.push(transform);
            }
        }
        Ok(sequence)
    }

    fn scratch(&self) -> io::Result<File> {
        self.store.map_or_else(tempfile::tempfile, |store| store.blobs.scratch_file())
    }

    /// Puts `data` through the transforms, and gives the result from its start. This blocks.
    pub fn run(&self, transforms: &[&Transform], data: &mut dyn Read) -> Result<File> {
        let mut file = self.scratch()?;
        io::copy(data, &mut file)?;
        for transform in transforms {
            let failed = |cause: String| Undecodable(format!("the transform \"{}\" failed: {cause}", transform.name));
            let program = transform.program(self.job, &self.options.transform).map_err(failed)?;
            let output = self.scratch()?;
            file.rewind()?;
            let streams = Streams { input: Some(file), output: Some((output.try_clone()?, transform.max_output)) };
            let running = Running::start(&program, streams)
                .map_err(|error| failed(format!("cannot run {}: {error}", program.command[0])))?;
            let Ended { status, words } = running.wait()?;
            let fault = match status {
                Ok(status) if !status.success() => Some(status.to_string()),
                Ok(_) => fault_in(&output, &transform.to)?,
                Err(limit) => Some(limit),
            };
            if let Some(fault) = fault {
                bail!(failed(if words.is_empty() { fault } else { format!("{fault}: {words}") }));
            }
            file = output;
        }
        file.rewind()?;
        Ok(file)
    }
}
