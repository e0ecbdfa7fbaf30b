//! `spoolgate convert`

use std::path::{Path, PathBuf};

use super::output::{Out, note_remarks};
use super::{ConfigFile, input};
use crate::decode::Format;
use crate::model::error::{Context, Result, bail};
use crate::model::problem::Problem;
use crate::ops::files;
use crate::render::{Options, Output};
use crate::rules::Rules;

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
    pub fn run(mut self, config: &ConfigFile) -> Result<()> {
        let rules = self.load_rules(config)?;
        let options = rules.with_form(&self.options)?;
        let file = input::open_and_detect(&self.file, &self.format)?;
        let transforms = if self.rules.is_some() { Some(&rules) } else { None };
        let remarks = self.out.write(|out| {
            files::convert(file, transforms, self.to, &options, out).with_context(|| self.file.display().to_string())
        })?;
        note_remarks(&remarks);
        Ok(())
    }

    /// `--form` names a form of the rules, or is itself a rule file that has one form.
    fn load_rules(&mut self, config: &ConfigFile) -> Result<Rules> {
        match (&self.rules, &self.options.form) {
            (Some(path), _) => Ok(Rules::load(path)?),
            (None, Some(form)) if Path::new(form).is_file() => {
                let rules = Rules::load(Path::new(form))?;
                let [only] = rules.form_names()[..] else {
                    let problem = Problem::new(format!("{form} does not have exactly one form"));
                    bail!(problem.hint(format!("write --rules {form} --form NAME")));
                };
                self.options.form = Some(only.clone());
                Ok(rules)
            }
            (None, Some(_)) => Ok(config.settings()?.rules()?),
            (None, None) => Ok(Rules::default()),
        }
    }
}
