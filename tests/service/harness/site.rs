//! One installation of Spoolgate in a temporary folder, driven as an operator would.

use std::fmt::Display;
use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;
use toml::Table;

use super::process::{Daemon, Ended, Run};
use super::sender::Sender;
use super::wait::{wait_for, wait_until};
use super::{cluster, file_names};

const SETTINGS_FILE: &str = "conf/spoolgate.toml";
const USUAL_SETTINGS: &str = r#"
    data_dir = "../data"
    rules_dir = "../rules"
    lpd.listen = "127.0.0.1:0"
    web.listen = "127.0.0.1:0"
"#;

/// The program under test: the built binary, or the one whose absolute path is in `SPOOLGATE_TEST_PROGRAM`.
pub fn program() -> &'static str {
    static PROGRAM: LazyLock<String> = LazyLock::new(|| {
        std::env::var("SPOOLGATE_TEST_PROGRAM").unwrap_or_else(|_| env!("CARGO_BIN_EXE_spoolgate").into())
    });
    &PROGRAM
}

/// The built binary, for commands that need no site.
pub fn spoolgate() -> Command {
    untouched_by_the_environment(Command::new(program()))
}

fn untouched_by_the_environment(mut command: Command) -> Command {
    command.env_remove("SPOOLGATE_CONFIG").env_remove("SPOOLGATE_LOG");
    command
}

/// One key of each row.
pub fn column(rows: &[Value], key: &str) -> Vec<Value> {
    rows.iter().map(|row| row[key].clone()).collect()
}

/// The items of a JSON array.
#[track_caller]
pub fn items(array: &Value) -> &[Value] {
    array.as_array().unwrap_or_else(|| panic!("{array} is not a list"))
}

/// One attribute of each job.
pub fn attribute(jobs: &[Value], name: &str) -> Vec<Value> {
    column(&column(jobs, "attributes"), name)
}

pub fn is_incomplete(job: &Value) -> bool {
    job["state"] == "held" && job["reason"].as_str().is_some_and(|reason| reason.starts_with("incomplete"))
}

/// Laid out like the checkout: `conf`, `rules` and `data`. Commands run in its folder.
pub struct Site {
    // First, so that the service ends before its folder goes.
    service: Option<Daemon>,
    folder: TempDir,
    environment: Vec<(String, String)>,
}

/// Files and settings.
impl Site {
    /// A site with these rules, whose service has not started.
    pub fn new(rules: &str) -> Self {
        if cluster::is_on_postgres() { cluster::SHARED.hold(Self::embedded(rules)) } else { Self::embedded(rules) }
    }

    /// With its files in the data folder on either engine, for a test that looks at them.
    pub fn on_disk(rules: &str) -> Self {
        if cluster::is_on_postgres() { cluster::SHARED.hold_rows(Self::embedded(rules)) } else { Self::embedded(rules) }
    }

    /// For a test that is about SQLite, or that chooses its servers itself.
    pub fn embedded(rules: &str) -> Self {
        let site = Self { service: None, folder: TempDir::with_prefix("spoolgate-").unwrap(), environment: Vec::new() };
        site.write(SETTINGS_FILE, USUAL_SETTINGS);
        site.set_rules(rules);
        site
    }

    /// A further node, with the same settings and rules in a folder of its own.
    pub fn twin(&self) -> Self {
        let mut twin = Self::embedded(&fs::read_to_string(self.path("rules/site.toml")).unwrap());
        twin.write(SETTINGS_FILE, fs::read(self.path(SETTINGS_FILE)).unwrap());
        twin.environment.clone_from(&self.environment);
        twin
    }

    pub fn setting(&self, key: &str) -> Option<String> {
        fs::read_to_string(self.path(SETTINGS_FILE))
            .unwrap()
            .parse::<Table>()
            .unwrap()
            .get(key)?
            .as_str()
            .map(Into::into)
    }

    /// Runs a statement behind the service's back.
    pub fn sql(&self, statement: &str) -> String {
        match self.setting("database") {
            Some(url) => super::peers::postgres::sql(&url, statement),
            None => Command::new("sqlite3")
                .args(["-cmd", ".timeout 20000"])
                .arg(self.path("data/spoolgate.db"))
                .arg(statement)
                .run()
                .ok(),
        }
    }

    /// The one number that a query gives.
    #[track_caller]
    pub fn number(&self, query: &str) -> u64 {
        self.sql(query).trim().parse().unwrap()
    }

    /// Lays any TOML over the settings: tables are merged, and other values replaced.
    pub fn with_settings(self, text: &str) -> Self {
        let mut settings: Table = fs::read_to_string(self.path(SETTINGS_FILE)).unwrap().parse().unwrap();
        merge(&mut settings, text.parse().unwrap());
        self.write(SETTINGS_FILE, settings.to_string());
        self
    }

    pub fn with_variable(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn set_rules(&self, text: &str) {
        self.write("rules/site.toml", text);
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    pub fn spool_files(&self) -> Vec<String> {
        file_names(self.path("data/spool"))
    }

    #[track_caller]
    pub fn wait_for_an_empty_spool(&self) {
        wait_until("an empty spool", || self.spool_files().is_empty());
    }
}

fn merge(table: &mut Table, changes: Table) {
    for (key, change) in changes {
        match (table.get_mut(&key), change) {
            (Some(toml::Value::Table(inner)), toml::Value::Table(changes)) => merge(inner, changes),
            (_, value) => _ = table.insert(key, value),
        }
    }
}

/// The service. Its ports are new at each start.
impl Site {
    pub fn started(mut self) -> Self {
        self.start();
        self
    }

    pub fn start(&mut self) {
        self.start_under(&[]);
    }

    /// Starts it through a command that ends by becoming its arguments, as `env` and `prlimit` do.
    pub fn start_under(&mut self, wrapper: &[&str]) {
        self.launch_under(wrapper)
            .wait_for("the service's start", |service| service.log().contains(" started ").then_some(()));
    }

    /// Does not wait for the start.
    pub fn launch_under(&mut self, wrapper: &[&str]) -> &mut Daemon {
        assert!(self.service.is_none(), "the service is running already");
        self.service.insert(Daemon::start(&mut self.command(&[wrapper, &[program(), "serve"]].concat())))
    }

    pub fn service_mut(&mut self) -> &mut Daemon {
        self.service.as_mut().expect("the service is not running")
    }

    pub fn has_died(&mut self) -> bool {
        self.service.take_if(Daemon::has_ended);
        self.service.is_none()
    }

    #[track_caller]
    pub fn service(&self) -> &Daemon {
        self.service.as_ref().expect("the service is not running")
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        drop(self.service.take().expect("the service is not running"));
    }

    /// Sends SIGTERM, and asserts a clean exit. Gives the whole log.
    pub fn stop(&mut self) -> String {
        self.service().signal(Signal::TERM);
        self.wait_for_a_clean_exit()
    }

    /// Gives the whole log.
    pub fn wait_for_a_clean_exit(&mut self) -> String {
        let mut service = self.service.take().unwrap();
        assert_eq!(service.wait_for_exit().code(), Some(0));
        service.log()
    }

    /// Sends SIGHUP, and gives the log from then until the verdict on the rules.
    pub fn reload(&self) -> String {
        let before = self.log().len();
        self.service().signal(Signal::HUP);
        wait_for("the reload", || {
            let news = self.log().split_off(before);
            (news.contains("reloaded the rules") || news.contains("the old rules stay in force")).then_some(news)
        })
    }

    /// The log since the last start.
    pub fn log(&self) -> String {
        self.service().log()
    }

    /// Waits for a line that holds `part`, and gives it.
    #[track_caller]
    pub fn wait_for_log(&self, part: &str) -> String {
        wait_for(&format!("{part:?} in the log"), || {
            self.log().lines().find(|line| line.contains(part)).map(Into::into)
        })
    }

    /// Where a section of the settings listens.
    pub fn addresses(&self, section: &str) -> Vec<SocketAddr> {
        let label = format!("listening section=\"{section}\" address=");
        self.log().lines().filter_map(|line| line.split_once(&label)?.1.parse().ok()).collect()
    }

    pub fn lpd(&self) -> SocketAddr {
        self.addresses("lpd")[0]
    }

    /// Sends one job of alice's over LPD, and asserts that it is acknowledged.
    #[track_caller]
    pub fn submit(&self, queue: &str, name: &str, data: impl AsRef<[u8]>) {
        Sender::to_queue(self.lpd(), queue).and_then(|mut sender| sender.job(name, data)).unwrap();
    }

    /// The status and the body of a page.
    pub fn http(&self, path: &str) -> (u16, String) {
        let answer = self.stranger().send(&format!("GET {path}"), "");
        (answer.status, answer.text())
    }

    /// A metric, named with its labels. One that has not appeared yet is 0.
    pub fn metric(&self, name: &str) -> f64 {
        let value = |line: &str| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok();
        self.http("/metrics").1.lines().find_map(value).unwrap_or(0.0)
    }
}

/// The command line.
impl Site {
    pub fn command(&self, words: &[&str]) -> Command {
        let mut command = untouched_by_the_environment(Command::new(words[0]));
        command.args(&words[1..]).arg("--config").arg(self.path(SETTINGS_FILE));
        command.current_dir(&self.folder).envs(self.environment.clone());
        command
    }

    #[track_caller]
    pub fn cli(&self, arguments: &[&str]) -> Ended {
        self.command(&[&[program()], arguments].concat()).run()
    }

    /// Starts a command, and does not wait for its end. Dropping it is `kill -9`.
    pub fn launch(&self, arguments: &[&str]) -> Daemon {
        Daemon::start(&mut self.command(&[&[program()], arguments].concat()))
    }

    /// Runs a command at the end of a pipe.
    #[track_caller]
    pub fn cli_with_input(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Ended {
        self.write("input", input);
        self.command(&[&["sh", "-c", "cat input | \"$@\"", "sh", program()], arguments].concat()).run()
    }

    /// What a command prints with `--json`.
    #[track_caller]
    pub fn rows(&self, arguments: &[&str]) -> Vec<Value> {
        serde_json::from_slice(&self.cli(&[arguments, &["--json"]].concat()).bytes()).unwrap()
    }

    pub fn jobs(&self) -> Vec<Value> {
        self.rows(&["job", "list"])
    }

    pub fn deliveries(&self) -> Vec<Value> {
        self.rows(&["delivery", "list"])
    }

    pub fn status(&self) -> Value {
        self.rows(&["status"]).remove(0)
    }

    /// Those that have not been cleared.
    pub fn alerts(&self) -> Vec<Value> {
        self.rows(&["alert", "list"])
    }

    pub fn documents(&self) -> Vec<Value> {
        self.rows(&["search"])
    }

    /// The bytes of a job, as it came.
    #[track_caller]
    pub fn original(&self, job: impl Display) -> Vec<u8> {
        self.cli(&["job", "get", &job.to_string(), "--as", "original"]).bytes()
    }

    /// A whole job as text.
    #[track_caller]
    pub fn text(&self, job: impl Display) -> String {
        self.cli(&["job", "get", &job.to_string(), "--as", "text"]).ok()
    }

    /// A document as `text`, `pdf` or `original`.
    #[track_caller]
    pub fn document(&self, id: impl Display, kind: &str) -> Vec<u8> {
        self.cli(&["get", &id.to_string(), "--as", kind]).bytes()
    }

    /// Waits until the jobs are exactly these, by state and in order.
    #[track_caller]
    pub fn wait_for_jobs(&self, states: &[&str]) -> Vec<Value> {
        wait_for(&format!("jobs {states:?}"), || Some(self.jobs()).filter(|rows| column(rows, "state") == states))
    }

    /// Waits for jobs that no rule takes, and asserts that they are whole and read as these texts.
    #[track_caller]
    pub fn assert_whole_jobs(&self, texts: &[&str]) -> Vec<Value> {
        let jobs = self.wait_for_held_jobs(texts.len());
        assert_eq!(jobs.iter().map(|job| self.text(&job["id"])).collect::<Vec<_>>(), texts);
        assert!(!jobs.iter().any(is_incomplete), "{jobs:#?}");
        jobs
    }

    /// Waits for this many jobs to be held, and asserts that there are no more.
    #[track_caller]
    pub fn wait_for_held_jobs(&self, count: usize) -> Vec<Value> {
        let are_there = |jobs: &Vec<Value>| jobs.len() >= count && jobs.iter().all(|job| job["state"] == "held");
        let jobs = wait_for(&format!("{count} held jobs"), || Some(self.jobs()).filter(are_there));
        assert_eq!(jobs.len(), count, "{jobs:#?}");
        jobs
    }

    /// Waits until the first printer session is in this state, and gives its row.
    #[track_caller]
    pub fn wait_for_session(&self, state: &str) -> Value {
        let first = || self.rows(&["session", "list"]).into_iter().next();
        wait_for(&format!("a session that is {state}"), || first().filter(|row| row["state"] == state))
    }

    /// Waits until the deliveries are exactly these, by state and in order.
    #[track_caller]
    pub fn wait_for_deliveries(&self, states: &[&str]) -> Vec<Value> {
        let what = format!("deliveries {states:?}");
        wait_for(&what, || Some(self.deliveries()).filter(|rows| column(rows, "state") == states))
    }
}
