//! `exec:` destinations: a program gets the delivery on its standard input, and its exit status is the answer.

use std::io::{self, Seek};
use std::path::Path;

use super::{Attempt, Failure, Wanted};
use crate::model::error::{Context, Error};
use crate::rules::Program;
use crate::system::program::{Ended, Running, Streams};

/// `EX_DATAERR`.
const REFUSED: i32 = 65;

pub async fn run(attempt: &Attempt, path: &Path) -> Result<String, Failure> {
    let mut payload = attempt.printout(Wanted::default()).await?;
    let destination = &attempt.destination;
    let mut command = vec![path.to_string_lossy().into_owned()];
    let mut values = attempt.variables.clone();
    values["file_name"] = payload.file_name().into();
    values["copies"] = payload.copies.into();
    for template in &destination.arguments {
        let argument = template.line(&values)?;
        if argument.starts_with('-') && !template.to_string().starts_with('-') {
            return Err(Failure::Hold(format!(
                "the argument {template} starts with -, and would be taken for an option"
            )));
        }
        command.push(argument);
    }
    let program = Program { command, folder: destination.folder.clone(), timeout: destination.timeout, memory: None };
    let mut input = attempt.store.blobs.scratch_file().map_err(Error::from)?;
    let ended = async {
        let copying = move || io::copy(&mut payload.bytes, &mut input).and_then(|_| input.rewind()).map(|()| input);
        let input = Some(tokio::task::spawn_blocking(copying).await??);
        let running = Running::start(&program, Streams { input, output: None });
        Ok::<_, Error>(running.with_context(|| format!("cannot run {}", path.display()))?.ended().await?)
    };
    let Ended { status, words } = ended.await?;
    let said = |what: String| if words.is_empty() { what } else { format!("{what}: {words}") };
    match status {
        Ok(status) if status.success() => Ok(words),
        Ok(status) if status.code() == Some(REFUSED) => Err(Failure::Never(said(status.to_string()))),
        Ok(status) => Err(Failure::Later(said(status.to_string()))),
        Err(limit) => Err(Failure::Later(said(limit))),
    }
}
