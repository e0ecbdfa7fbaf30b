//! `password` and `password_file` in options. What cannot be protected does not leave.

use std::fmt;

use super::{Attach, Options, Output};
use crate::model::template::Unfilled;

const ONLY_PDF: &str = "the options ask for a password, and only a PDF can have one";

#[derive(Clone)]
pub struct Password(pub(in crate::render) String);

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password")
    }
}

impl Options {
    pub fn has_password(&self) -> bool {
        self.password.is_some() || self.password_file.is_some()
    }

    pub(super) fn check_password(&self) -> Result<(), String> {
        match (&self.password, &self.password_file, self.output) {
            (None, None, _) => Ok(()),
            (Some(_), Some(_), _) => Err("give either password or password_file".into()),
            (_, _, Some(output)) if output != Output::Pdf => Err(ONLY_PDF.into()),
            _ if matches!(self.mail.attach, Some(Attach::Csv | Attach::Xlsx)) => Err(ONLY_PDF.into()),
            (Some(template), _, _) => template.check(&[]).map_err(|cause| format!("password: {cause}")),
            (None, Some(_), _) => self.password(&serde_json::Value::Null).map(drop).map_err(|error| error.0),
        }
    }

    /// These options with their password worked out from `values`, for rendering as `output`.
    pub fn locked(&self, output: Output, values: &serde_json::Value) -> Result<Self, Unfilled> {
        if self.has_password() && output != Output::Pdf {
            return Err(Unfilled(ONLY_PDF.into()));
        }
        Ok(Self { filled_password: self.password(values)?, ..self.clone() })
    }

    fn password(&self, values: &serde_json::Value) -> Result<Option<Password>, Unfilled> {
        let password = match (&self.password, &self.password_file) {
            (Some(template), _) => template.line(values).map_err(|cause| Unfilled(format!("password: {cause}")))?,
            (None, Some(path)) => std::fs::read_to_string(path)
                .map(|text| text.trim_start_matches('\u{feff}').lines().next().unwrap_or_default().to_owned())
                .map_err(|error| Unfilled(format!("cannot read the password_file {}: {error}", path.display())))?,
            (None, None) => return Ok(None),
        };
        if password.trim().is_empty() {
            return Err(Unfilled("the password is empty, and a PDF with an empty password opens for anyone".into()));
        }
        Ok(Some(Password(password)))
    }
}
