//! The command line. A command parses its flags, calls an operation, and prints the answer, in a file named for it.
//!
//! Results go to standard output and messages to standard error. Exit 0 is success, 1 a failure, and 2 a wrong call or
//! wrong rules.

mod accounting;
mod alert;
mod audit;
mod backup_restore;
mod bundle;
mod check;
mod convert;
mod correct;
mod delivery;
mod demo;
mod destination;
mod doctor;
mod expire;
mod explain;
mod export;
mod generate;
mod get;
mod hold;
mod import;
mod job;
mod load;
mod migrate;
mod note;
mod replay_reindex;
mod reprint;
mod review;
mod rotate_key;
mod runs;
mod schedule;
mod search;
mod select;
mod session;
mod show;
mod split;
mod status;
mod submit;
mod suggest;
mod token;
mod trace;
mod unaddressed;
mod unload;
mod user;
mod verify;
mod versions;

// What the commands share.
mod flags;
mod input;
mod listing;
mod orders;
mod output;

#[cfg(test)]
mod manual;

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Parser, Subcommand};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config::Settings;
use crate::model::error::{Kind, Result};
use crate::model::ids::JobId;
use crate::ops::{Role, Site};
use crate::service::Service;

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
    Check(flags::RulesPath),
    /// Convert a print file, without a service
    Convert(convert::Convert),
    /// Show the documents that a report makes of a file, without a service
    Split(split::Split),
    /// Print a report definition for a sample, and the documents that it gives
    Suggest(suggest::Suggest),
    /// Show which rules match a job or a file, why the others do not, and where each value comes from
    Explain(explain::Explain),
    /// Show what changed rules would make of archived jobs, without changing or sending anything
    Replay(replay_reindex::ArchivedJobs),
    /// Give archived jobs the documents that the rules make of them now; nothing is sent twice
    Reindex(replay_reindex::ArchivedJobs),
    /// Print rules made of ACIF parameters, NPF macros, PPFA source or a printcap, and list what does not carry over
    #[command(subcommand)]
    Import(import::Command),
    /// Archive files that come with their index values: a generic index file, or a CSV index of scans
    Load(load::Load),
    /// Put a file in the spool as a job, and print its id
    Submit(submit::Submit),
    /// Run selectors on the held jobs now
    Select(select::Select),
    /// Show the printer sessions with hosts
    #[command(subcommand)]
    Session(session::Command),
    /// List, read, reprocess, release and delete jobs
    #[command(subcommand)]
    Job(job::Command),
    /// Find archived documents
    Search(search::Search),
    /// Write one archived document
    Get(get::Get),
    /// Show one archived document's fields, history, notes, review status and related documents
    Show(show::Show),
    /// Put a note on a page of a document
    Note(note::Note),
    /// Correct a document's index values
    Correct(correct::Correct),
    /// Set a document's review status
    Review(review::Review),
    /// List the jobs that are in the archive as a report
    Runs(runs::Runs),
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
    Trace(trace::Trace),
    /// Add up the pages sent, by recipient, destination and report, as CSV
    Accounting(accounting::Accounting),
    /// Add, release and list legal holds
    #[command(subcommand)]
    Hold(hold::Command),
    /// Delete the documents whose retention has ended
    Expire(expire::Expire),
    /// Take a job's documents back out of the archive, all together
    Unload { job: JobId },
    /// Read the audit trail
    #[command(subcommand)]
    Audit(audit::Command),
    /// Add, change, remove and list the web's local users
    #[command(subcommand)]
    User(user::Command),
    /// Create, revoke and list tokens for the API
    #[command(subcommand)]
    Token(token::Command),
    /// Check every stored byte, the database and the audit trail
    Verify(verify::Verify),
    /// Make a backup, or bring one up to date, whether or not the service runs
    Backup(backup_restore::BackupFolder),
    /// Fill an unused data folder from a backup
    Restore(backup_restore::BackupFolder),
    /// Add a new key to the key file, or make the file, and put the archive under that key
    RotateKey,
    /// Move the store in the data folder to the database and objects that the settings name, and verify it
    Migrate,
    /// Make man pages, shell completions or a JSON Schema
    #[command(subcommand)]
    Generate(generate::Generate),
    /// What the service runs to learn whether a job crashes it
    #[command(hide = true)]
    DryRead { job: JobId },
}

/// The settings that a command was pointed at. Only the commands that need them read them.
struct ConfigFile(Option<PathBuf>);

impl ConfigFile {
    fn settings(&self) -> Result<Settings> {
        Ok(Settings::load(self.0.as_deref())?)
    }

    /// Opens the store, for whoever runs the command.
    async fn caller<R: Role>(&self) -> Result<R> {
        R::admit(Site::open(self.settings()?).await?.local())
    }
}

impl Command {
    async fn run(self, config: &ConfigFile) -> Result<()> {
        match self {
            Self::Demo(command) => command.run().await,
            Self::Init(command) => command.run(),
            Self::Doctor(style) => doctor::run(config, &style).await,
            Self::Serve => Service::start(config.settings()?).await?.run().await,
            Self::Check(rules) => check::run(config, &rules),
            Self::Convert(command) => command.run(config),
            Self::Split(command) => command.run(config),
            Self::Suggest(command) => command.run(),
            Self::Explain(command) => command.run(config).await,
            Self::Replay(jobs) => jobs.replay(config).await,
            Self::Reindex(jobs) => jobs.reindex(config).await,
            Self::Import(command) => command.run(),
            Self::Load(command) => command.run(config).await,
            Self::Submit(command) => command.run(config).await,
            Self::Select(command) => command.run(config).await,
            Self::Session(command) => command.run(config).await,
            Self::Job(command) => command.run(config).await,
            Self::Search(command) => command.run(config).await,
            Self::Get(command) => command.run(config).await,
            Self::Show(command) => command.run(config).await,
            Self::Note(command) => command.run(config).await,
            Self::Correct(command) => command.run(config).await,
            Self::Review(command) => command.run(config).await,
            Self::Runs(command) => command.run(config).await,
            Self::Versions(command) => command.run(config).await,
            Self::Export(command) => command.run(config).await,
            Self::Bundle(command) => command.run(config).await,
            Self::Schedule(command) => command.run(config).await,
            Self::Unaddressed(command) => command.run(config).await,
            Self::Reprint(command) => command.run(config).await,
            Self::Delivery(command) => command.run(config).await,
            Self::Destination(command) => command.run(config).await,
            Self::Status(style) => status::run(config, &style).await,
            Self::Alert(command) => command.run(config).await,
            Self::Trace(command) => command.run(config).await,
            Self::Accounting(command) => command.run(config).await,
            Self::Hold(command) => command.run(config).await,
            Self::Expire(command) => command.run(config).await,
            Self::Unload { job } => unload::run(config, job).await,
            Self::Audit(command) => command.run(config).await,
            Self::User(command) => command.run(config).await,
            Self::Token(command) => command.run(config).await,
            Self::Verify(command) => command.run(config).await,
            Self::Backup(folder) => folder.backup(config).await,
            Self::Restore(folder) => folder.restore(config).await,
            Self::RotateKey => rotate_key::run(config).await,
            Self::Migrate => migrate::run(config).await,
            Self::Generate(command) => command.run(),
            Self::DryRead { job } => crate::service::dry_read(config.settings()?, job).await,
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
    let Err(error) = command.run(&ConfigFile(config)).await else { return 0 };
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
