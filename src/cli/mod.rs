//! The command line. Results go to standard output and messages to standard error.
//!
//! Exit 0 is success, 1 a failure, and 2 a wrong call or wrong rules.

mod accounting;
mod alert;
mod annotate;
mod bundle;
mod choice;
mod delivery;
mod demo;
mod destination;
mod doctor;
mod document;
mod export;
mod file;
mod generate;
mod import;
mod intake;
mod job;
mod listing;
#[cfg(test)]
mod manual;
mod output;
mod reprint;
mod rules;
mod schedule;
mod search;
mod status;
mod suggest;
mod unaddressed;
mod upkeep;
mod user;
mod versions;

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Parser, Subcommand};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config::Settings;
use crate::model::error::{Kind, Result};
use crate::render::Options;
use crate::service::Service;
use crate::store::Store;

const AFTERWORD: &str = "\
Exit 0 is success, 1 a failure, and 2 a wrong call or wrong rules. SPOOLGATE_CONFIG names the settings, and \
SPOOLGATE_LOG the level of the log: error, warn or info. The Debian package has the manual in /usr/share/doc/spoolgate.";

/// Takes print output from hosts, splits it into reports, archives them and sends each reader their own pages.
#[derive(Parser)]
#[command(name = "spoolgate", version, max_term_width = 120, after_long_help = AFTERWORD)]
struct Cli {
    /// The settings [default: conf/spoolgate.toml, then /etc/spoolgate/spoolgate.toml]
    #[arg(long, global = true, value_name = "FILE", env = "SPOOLGATE_CONFIG", help_heading = "Settings")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Send a sample report through a temporary service, and show what comes out
    Demo(demo::Demo),
    /// Write commented settings and first rules, which work as they are
    Init(generate::Init),
    /// Check ports, permissions, disk, database and each destination, and say how to fix what is wrong
    Doctor(listing::Style),
    /// Run the service until SIGTERM; SIGHUP reloads the rules
    Serve,
    /// Check the settings and the rules, and run the tests beside the rules
    Check(rules::RulesPath),
    /// Convert a print file, without a service
    Convert(file::Convert),
    /// Show the documents that a report makes of a file, without a service
    Split(file::Split),
    /// Print a report definition for a sample, and the documents that it gives
    Suggest(suggest::Suggest),
    /// Show which rules match a job or a file, why the others do not, and where each value comes from
    Explain(rules::Explain),
    /// Show what changed rules would make of archived jobs, without changing or sending anything
    Replay(rules::Archived),
    /// Give archived jobs the documents that the rules make of them now, without sending anything
    Reindex(rules::Archived),
    /// Print rules made of ACIF parameters, NPF macros, PPFA source or a printcap, and list what does not carry over
    #[command(subcommand)]
    Import(import::Command),
    /// Archive files that come with their index values: a generic index file, or a CSV index of scans
    Load(intake::Load),
    /// Put a file in the spool as a job, and print its id
    Submit(intake::Submit),
    /// Run selectors on the held jobs now
    Select(intake::Select),
    /// Show the printer sessions with hosts
    #[command(subcommand)]
    Session(intake::Session),
    /// List, read, reprocess, release and delete jobs
    #[command(subcommand)]
    Job(job::Command),
    /// Find archived documents
    Search(search::Find),
    /// Write one archived document
    Get(document::Get),
    /// Show one archived document's fields, history, notes, review status and related documents
    Show(document::Show),
    /// Put a note on a page of a document
    Note(annotate::Note),
    /// Correct a document's index values
    Correct(annotate::Correct),
    /// Set a document's review status
    Review(annotate::Review),
    /// List the jobs that are in the archive as a report
    Runs(versions::Runs),
    /// List a document's versions in other runs of its report
    Versions(versions::Versions),
    /// Write documents to a folder, with indexes and a page for reading them offline
    Export(export::Export),
    /// List, read, send, approve and reject bundles
    #[command(subcommand)]
    Bundle(bundle::Command),
    /// List the schedules, or run one now
    #[command(subcommand)]
    Schedule(schedule::Command),
    /// List the documents that lack a recipient, and address them again
    #[command(subcommand)]
    Unaddressed(unaddressed::Command),
    /// Send a document, some of its pages or a past bundle again, to its recipient or to another
    Reprint(reprint::Reprint),
    /// List and steer deliveries
    #[command(subcommand)]
    Delivery(delivery::Command),
    /// List, pause, resume and test destinations
    #[command(subcommand)]
    Destination(destination::Command),
    /// Show listeners, sessions, queues, alerts and disk space
    Status(listing::Style),
    /// List and clear alerts
    #[command(subcommand)]
    Alert(alert::Command),
    /// Show who got a document and when, and who still waits for it
    Trace(accounting::Trace),
    /// Add up the pages sent, by recipient, destination and report, as CSV
    Accounting(accounting::Accounting),
    /// Add, release and list legal holds
    #[command(subcommand)]
    Hold(upkeep::Hold),
    /// Delete the documents whose retention has ended
    Expire(upkeep::Expire),
    /// Take a job's documents back out of the archive, all together
    Unload { job: crate::store::JobId },
    /// Read the audit trail
    #[command(subcommand)]
    Audit(upkeep::Audit),
    /// Add, change, remove and list the web's local users
    #[command(subcommand)]
    User(user::User),
    /// Create, revoke and list tokens for the API
    #[command(subcommand)]
    Token(user::Token),
    /// Check every stored byte, the database and the audit trail
    Verify(upkeep::Verify),
    /// Make a backup, or bring one up to date, whether or not the service runs
    Backup(upkeep::Folder),
    /// Fill an unused data folder from a backup
    Restore(upkeep::Folder),
    /// Add a new key to the key file, or make the file, and put the archive under that key
    RotateKey,
    /// Move the store in the data folder to the database and objects that the settings name, and verify it
    Migrate,
    /// Make man pages, shell completions or a JSON Schema
    #[command(subcommand)]
    Generate(generate::Generate),
    /// What the service runs to learn whether a job crashes it
    #[command(hide = true)]
    Rehearse { job: crate::store::JobId },
}

/// The settings that a command was pointed at; read only by those that need them.
struct Site(Option<PathBuf>);

impl Site {
    fn settings(&self) -> Result<Settings> {
        Ok(Settings::load(self.0.as_deref())?)
    }

    /// Options from the command line, with the form that they name.
    fn with_form(&self, options: &Options) -> Result<Options> {
        Ok(if options.form.is_some() { self.settings()?.rules()?.with_form(options)? } else { options.clone() })
    }

    async fn store(&self) -> Result<Store> {
        let settings = self.settings()?;
        Ok(Store::open(&settings.data_dir, &settings.archive).await?.acting_as(user()))
    }
}

/// Who runs the command, for the audit trail. The number is the system's word; the name is only the environment's.
fn user() -> String {
    let name = ["SUDO_USER", "USER"].into_iter().find_map(|variable| std::env::var(variable).ok());
    format!("{} (uid {})", name.unwrap_or_default(), rustix::process::getuid().as_raw()).trim().to_owned()
}

impl Command {
    async fn run(self, site: Site) -> Result<()> {
        match self {
            Self::Demo(demo) => demo.run().await,
            Self::Init(init) => init.run(),
            Self::Doctor(style) => doctor::run(&site, &style).await,
            Self::Generate(what) => what.run(),
            Self::Serve => Service::start(site.settings()?).await?.run().await,
            Self::Check(rules) => rules.check(&site),
            Self::Explain(explain) => explain.run(&site).await,
            Self::Replay(jobs) => jobs.replay(&site, false).await,
            Self::Reindex(jobs) => jobs.replay(&site, true).await,
            Self::Import(command) => command.run(),
            Self::Load(load) => load.run(&site).await,
            Self::Convert(convert) => convert.run(&site),
            Self::Split(split) => split.run(&site),
            Self::Suggest(suggest) => suggest.run(),
            Self::Submit(submit) => submit.run(site.store().await?).await,
            Self::Select(select) => select.run(&site).await,
            Self::Session(command) => command.run(site.store().await?).await,
            Self::Job(command) => command.run(&site).await,
            Self::Search(find) => find.run(&site).await,
            Self::Get(get) => get.run(&site).await,
            Self::Show(show) => show.run(&site).await,
            Self::Note(note) => note.run(site.store().await?).await,
            Self::Correct(correct) => correct.run(&site).await,
            Self::Review(review) => review.run(site.store().await?).await,
            Self::Runs(runs) => runs.run(&site).await,
            Self::Versions(versions) => versions.run(&site).await,
            Self::Export(export) => export.run(&site).await,
            Self::Bundle(command) => command.run(&site).await,
            Self::Schedule(command) => command.run(&site).await,
            Self::Unaddressed(command) => command.run(&site).await,
            Self::Reprint(reprint) => reprint.run(&site).await,
            Self::Hold(command) => command.run(&site).await,
            Self::Expire(expire) => expire.run(&site).await,
            Self::Unload { job } => upkeep::unload(&site, job).await,
            Self::Audit(command) => command.run(site.store().await?).await,
            Self::User(command) => command.run(&site).await,
            Self::Token(command) => command.run(site.store().await?).await,
            Self::Verify(verify) => verify.run(site.store().await?).await,
            Self::Backup(to) => upkeep::backup(site.store().await?, &to.path).await,
            Self::RotateKey => upkeep::rotate_key(site.store().await?).await,
            Self::Migrate => upkeep::migrate(&site).await,
            Self::Rehearse { job } => {
                let (store, rules) = (site.store().await?, site.settings()?.rules()?);
                tokio::task::spawn_blocking(move || crate::pipeline::route::rehearse(&store, &rules, job)).await?
            }
            Self::Restore(from) => upkeep::restore(&site, &from.path).await,
            Self::Delivery(command) => command.run(&site).await,
            Self::Destination(command) => command.run(&site).await,
            Self::Status(style) => status::show(site.store().await?, &style).await,
            Self::Alert(command) => command.run(site.store().await?).await,
            Self::Trace(trace) => trace.run(site.store().await?).await,
            Self::Accounting(accounting) => accounting.run(site.store().await?).await,
        }
    }
}

fn start_logging(usual: Level) {
    let level = std::env::var("SPOOLGATE_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(usual);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .with_target(false);
    // Only our own lines: a library's might hold a password or a page.
    tracing_subscriber::registry().with(lines).with(Targets::new().with_target("spoolgate", level)).init();
}

/// Runs the command, and returns its exit status.
pub async fn run() -> i32 {
    let Cli { config, command } = Cli::parse();
    start_logging(if matches!(command, Command::Serve) { Level::INFO } else { Level::WARN });
    if !matches!(command, Command::Serve | Command::Demo(_)) {
        crate::system::meter::show_meters();
    }
    let Err(error) = command.run(Site(config)).await else { return 0 };
    // A reader such as `head` has seen enough.
    if error.is(Kind::OutputClosed) {
        return 0;
    }
    output::note(format!("error: {error}"));
    if matches!(error.kind(), Kind::Invalid | Kind::UnknownRule) { 2 } else { 1 }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_commands_are_well_formed() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
