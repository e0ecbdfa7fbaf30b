//! `spoolgate init` and `spoolgate generate …`: files that come out of the binary itself.

use std::fs;
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::Cli;
use super::output::{note, say};
use crate::config::Settings;
use crate::model::error::{Context, Result, ensure};
use crate::model::schema;
use crate::rules::{Address, Rules};

const SETTINGS: &str = include_str!("init/spoolgate.toml");
const RULES: &str = include_str!("init/first.toml");
const ABOUT_TYPES: &str = "\
A duration is a whole number with `ms`, `s`, `m`, `h`, `d`, `w`, `mo` or `y`, or `forever`. A size has `B`, `KB`, `MB`,
`GB` or `TB`, in powers of 1,024. Both go in quotes. A relative path starts at the folder of the file that has it.";

#[derive(clap::Args)]
pub struct Init {
    /// Where to write spoolgate.toml and the folder rules [default: conf]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// The data folder, as the settings are to name it [default: data, in DIR or beside conf]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<String>,
}

impl Init {
    pub fn run(self) -> Result<()> {
        let data = self.data_dir.unwrap_or_else(|| if self.folder.is_some() { "data" } else { "../data" }.into());
        let folder = self.folder.unwrap_or_else(|| "conf".into());
        // Beside the data folder, as the rules see it.
        let out = Address::Folder(Path::new("..").join(&data).with_file_name("out")).to_string();
        let settings = folder.join("spoolgate.toml");
        let rules = folder.join("rules/first.toml");
        for path in [&settings, &rules] {
            ensure!(!path.exists(), "{} exists already, and nothing was written", path.display());
        }
        write_file(&settings, &SETTINGS.replace("\"DATA_DIR\"", &toml::Value::from(data).to_string()))?;
        write_file(&rules, &RULES.replace("\"OUT_DIR\"", &toml::Value::from(out).to_string()))?;
        let settings = settings.display();
        let rules = rules.display();
        note(format!(
            "Wrote {settings} and {rules}. Next:\n  spoolgate doctor --config {settings}\n  spoolgate serve --config {settings}"
        ));
        Ok(())
    }
}

fn write_file(path: &Path, text: &str) -> Result<()> {
    let written = fs::create_dir_all(path.parent().unwrap_or(Path::new("."))).and_then(|()| fs::write(path, text));
    written.with_context(|| format!("cannot write {}", path.display()))
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Written {
    Settings,
    Rules,
}

impl Written {
    pub fn schema(self) -> serde_json::Value {
        match self {
            Self::Settings => Settings::schema(),
            Self::Rules => Rules::schema(),
        }
    }

    /// Every key, as a page of the manual.
    pub fn reference(self) -> String {
        let name = match self {
            Self::Settings => "settings",
            Self::Rules => "rules",
        };
        let tables = schema::reference(&self.schema());
        format!(
            "# Keys of the {name}\n\n\
             `spoolgate generate reference {name}` prints this page. [The manual](../{name}.md) has examples.\n\n\
             {ABOUT_TYPES}\n\n\
             {tables}\n"
        )
    }
}

#[derive(clap::Subcommand)]
pub enum Generate {
    /// Write a man page for each command
    Man {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Print a shell's completions
    Completions { shell: clap_complete::Shell },
    /// Print a JSON Schema, for an editor to check TOML by
    Schema { of: Written },
    /// Print every key with its type and description, as Markdown
    Reference { of: Written },
}

impl Generate {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Man { folder } => {
                let written =
                    fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(Cli::command(), &folder));
                written.with_context(|| format!("cannot write to {}", folder.display()))
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "spoolgate", &mut script);
                say(String::from_utf8(script)?)
            }
            Self::Schema { of } => say(format!("{:#}", of.schema())),
            Self::Reference { of } => say(of.reference().trim_end()),
        }
    }
}
