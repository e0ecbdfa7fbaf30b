//! `spoolgate init` and `spoolgate generate …`: files that come out of the binary itself.

use std::fs;
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::Cli;
use super::output::{note, say};
use crate::config::Settings;
use crate::model::error::{Context, Result, ensure};
use crate::rules::{Address, Rules};

const SETTINGS: &str = include_str!("init/spoolgate.toml");
const RULES: &str = include_str!("init/first.toml");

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
        let [settings, rules] = [(SETTINGS, "DATA_DIR", data), (RULES, "OUT_DIR", out)]
            .map(|(text, name, value)| text.replace(&format!("\"{name}\""), &toml::Value::from(value).to_string()));
        let files = [(folder.join("spoolgate.toml"), settings), (folder.join("rules/first.toml"), rules)];
        for (path, _) in &files {
            ensure!(!path.exists(), "{} exists already, and nothing was written", path.display());
        }
        for (path, text) in &files {
            let written =
                fs::create_dir_all(path.parent().unwrap_or(Path::new("."))).and_then(|()| fs::write(path, text));
            written.with_context(|| format!("cannot write {}", path.display()))?;
        }
        let [settings, rules] = files.each_ref().map(|(path, _)| path.display());
        note(format!(
            "Wrote {settings} and {rules}. Next:\n  spoolgate doctor --config {settings}\n  spoolgate serve --config {settings}"
        ));
        Ok(())
    }
}

#[derive(Clone, clap::ValueEnum)]
pub enum Written {
    Settings,
    Rules,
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
            Self::Schema { of: Written::Settings } => {
                say(format!("{:#}", crate::model::schema::of::<Settings>("Spoolgate's settings")))
            }
            Self::Schema { of: Written::Rules } => say(format!("{:#}", Rules::schema())),
        }
    }
}
