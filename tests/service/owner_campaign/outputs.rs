//! The ways by which a run's documents leave the service, and collecting what left.

use std::fs;
use std::process::Command;
use std::sync::LazyLock;

use regex::bytes::Regex;
use serde_json::Value;

use super::layout::Keys;
use super::statements::{Run, TOKEN};
use crate::harness::peers::smtp;
use crate::harness::{Client, Run as _, Site, file_names, files_in};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Output {
    Text,
    Pdf,
    Original,
    Mail,
    /// By a reader whose role has a condition.
    Download,
    Inbox,
}

/// Who has an output.
pub enum Holder {
    /// The recipient of this key.
    Key(String),
    /// The reader of the statements at even places (0) or odd ones (1), so that neighbours have different readers.
    Reader(usize),
}

pub struct Received {
    pub holder: Holder,
    pub tokens: Vec<usize>,
}

impl Output {
    pub const ALL: [Self; 6] = [Self::Text, Self::Pdf, Self::Original, Self::Mail, Self::Download, Self::Inbox];

    /// The distribution and the roles of the report `rNUMBER`.
    pub fn rules(self, run: &Run) -> String {
        let name = format!("r{}", run.number);
        let folder = |kind: &str| {
            format!(
                "destination = 'file:../out/{name}/{{account}}'\noptions = '{name}'\n[options.{name}]\nas = '{kind}'"
            )
        };
        let terms = match self {
            Self::Text => folder("text"),
            Self::Pdf => folder("pdf"),
            Self::Original => folder("original"),
            Self::Mail => format!("destination = 'mailto:{{account}}@{name}.example.com'"),
            Self::Download | Self::Inbox => format!("destination = 'file:../out/{name}/{{account}}'\ncopies = 0"),
        };
        let mut rules = format!(
            "[[distribution]]\nreport = '{name}'\nto = ['{name}']\n[recipient.{name}]\nby = 'account'\n{terms}\n"
        );
        for reader in 0..2 {
            let keys = run.statements.iter().skip(reader).step_by(2).map(|statement| &statement.key);
            rules += &format!("[role.{name}_{reader}]\n");
            if self == Self::Inbox {
                let recipients: Vec<String> = keys.map(|key| format!("{name}:{key}")).collect();
                rules += &format!("recipients = {recipients:?}\n");
            } else {
                let quote = if run.layout.keys == Keys::Integers { "" } else { "'" };
                let values: Vec<String> = keys.map(|key| format!("{quote}{key}{quote}")).collect();
                rules += &format!("reports = ['{name}']\nwhen = \"account in ({})\"\n", values.join(", "));
            }
        }
        rules
    }
}

/// All that can be looked at once the service is idle.
pub struct Outlets<'a> {
    site: &'a Site,
    mail: Vec<smtp::Mail>,
    readers: [Client; 2],
    documents: Vec<Value>,
    bundles: Vec<Value>,
}

impl<'a> Outlets<'a> {
    pub fn of(site: &'a Site, mail: &smtp::Server, runs: usize) -> Self {
        let reader = |reader: usize| {
            let name = format!("reader{reader}");
            let roles: Vec<String> = (0..runs).map(|run| format!("--role=r{run}_{reader}")).collect();
            let mut arguments = vec!["user", "add", &name];
            arguments.extend(roles.iter().map(String::as_str));
            site.cli(&arguments).ok();
            site.stranger()
                .with("Authorization", &format!("Bearer {}", site.cli(&["token", "create", &name]).ok().trim()))
        };
        Self {
            site,
            mail: mail.mail(),
            readers: [0, 1].map(reader),
            documents: site.documents(),
            bundles: site.rows(&["bundle", "list"]),
        }
    }

    pub fn received(&self, run: &Run, output: Output) -> Vec<Received> {
        let name = format!("r{}", run.number);
        let mut received = Vec::new();
        match output {
            Output::Text | Output::Pdf | Output::Original => {
                let folder = self.site.path("out").join(&name);
                for key in file_names(&folder) {
                    for file in files_in(folder.join(&key)) {
                        let tokens = tokens_in(&fs::read(file).unwrap());
                        received.push(Received { holder: Holder::Key(key.clone()), tokens });
                    }
                }
            }
            Output::Mail => {
                for mail in &self.mail {
                    if let Some(key) = mail.header("X-Recipients").strip_suffix(&format!("@{name}.example.com")) {
                        received
                            .push(Received { holder: Holder::Key(key.into()), tokens: tokens_in(mail.attachment().1) });
                    }
                }
            }
            Output::Download => {
                for document in self.documents.iter().filter(|document| document["report"] == name) {
                    received.extend(self.downloads(&format!("/documents/{}/text", document["id"])));
                }
            }
            Output::Inbox => {
                let is_of_run =
                    |bundle: &&Value| bundle["recipient"].as_str().unwrap().starts_with(&format!("{name}:"));
                for bundle in self.bundles.iter().filter(is_of_run) {
                    received.extend(self.downloads(&format!("/bundles/{}/pdf", bundle["id"])));
                }
            }
        }
        received
    }

    /// What each reader gets who asks for it.
    pub fn downloads(&self, path: &str) -> Vec<Received> {
        let mut received = Vec::new();
        for (reader, client) in self.readers.iter().enumerate() {
            let answer = client.get(path);
            match answer.status {
                200 => received.push(Received { holder: Holder::Reader(reader), tokens: tokens_in(&answer.bytes) }),
                403 | 404 => {}
                status => panic!("{path}: {status} {}", answer.text()),
            }
        }
        received
    }
}

/// The number of each token in a PDF, or in any data whose text is ASCII or EBCDIC.
pub fn tokens_in(bytes: &[u8]) -> Vec<usize> {
    static TOKENS: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(&format!(r"(?-u){TOKEN}[0-9]{{6}}|\xE9\xD8[\xF0-\xF9]{{6}}")).unwrap());
    if bytes.starts_with(b"%PDF") {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        return tokens_in(&Command::new("pdftotext").arg("-layout").arg(file.path()).arg("-").run().bytes());
    }
    // In both character sets, a digit's low four bits are its value.
    let number = |digits: &[u8]| digits.iter().fold(0, |number, digit| number * 10 + usize::from(digit & 0x0F));
    TOKENS.find_iter(bytes).map(|token| number(&token.as_bytes()[TOKEN.len()..])).collect()
}
