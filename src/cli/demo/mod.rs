//! `spoolgate demo`: the real service, with the shipped settings and rules, between stand-in peers on loopback.

mod host;
mod lpr;
mod peers;
mod sample;

use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::listing::plain;
use super::output::say;
use crate::config::Settings;
use crate::model::error::{Context, Result, ensure};
use crate::model::ids::JobId;
use crate::model::state::DeliveryState;
use crate::model::units::{Period, counted};
use crate::ops::search::{self, Query};
use crate::ops::{Local, Operator, Paging, Reader, Role, Site, deliveries, users};
use crate::rules::ADMIN;
use crate::service::Service;

const SETTINGS_FILE: &str = "conf/spoolgate.toml";
const SHIPPED: [(&str, &str); 3] = [
    (SETTINGS_FILE, include_str!("../../../conf/spoolgate.toml")),
    ("rules/teller.toml", include_str!("../../../rules/teller.toml")),
    ("rules/samples/teller.txt", include_str!("../../../rules/samples/teller.txt")),
];
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Demo {
    /// Leave the service running, and say how to send it a file of your own
    #[arg(long)]
    keep: bool,
}

impl Demo {
    pub async fn run(self) -> Result<()> {
        let folder = tempfile::Builder::new().prefix("spoolgate-demo-").tempdir()?.keep();
        let (arrivals, mut arrived) = mpsc::unbounded_channel();
        let (printer, mailbox) = peers::start(&folder.join("out"), arrivals).await?;
        let cics = TcpListener::bind("127.0.0.1:0").await?;
        let ports = [(5515, 0), (8515, 0), (5516, printer), (2525, mailbox), (2323, cics.local_addr()?.port())];
        write_shipped_files(&folder, &ports)?;
        let config = folder.join(SETTINGS_FILE);
        let service = Service::start(Settings::load(Some(&config))?).await?;
        let lpd = address_of(&service, "lpd")?;
        let web = address_of(&service, "web")?;
        say(format!("Spoolgate is running in {}, with LPD on {lpd}.\n", folder.display()))?;

        let report = sample::teller_report();
        fs::write(folder.join("teller.ebcdic"), &report)?;
        say(format!(
            "A host sends the nightly teller report: {} bytes of EBCDIC, in fixed records with ASA control.",
            report.len()
        ))?;
        timeout(PATIENCE, lpr::send(lpd, &report)).await.context("the report was not taken")??;
        wait_until_sent(&service.site, JobId(1)).await?;
        say("It is acknowledged, split by branch and archived:")?;
        show_documents(&service.site).await?;

        say("\nEach branch got its own pages:")?;
        while let Ok(line) = arrived.try_recv() {
            say(format!("  {line}"))?;
        }
        for file in files_in(&folder.join("out/head-office"))? {
            say(format!("  Head office got a bundle of them all:   {}", file.display()))?;
        }

        let mut host =
            timeout(PATIENCE, host::Host::accept(cics)).await.context("the printer session did not start")??;
        host.print(&sample::picking_list()).await?;
        wait_until_sent(&service.site, JobId(2)).await?;
        say("\nSpoolgate is also the host's printer PRT001, over TN3270E. CICS prints a picking list in SCS:")?;
        for file in files_in(&folder.join("out/cics"))? {
            say(format!("  It is routed to a folder, as a PDF:     {}", file.display()))?;
        }
        if !self.keep {
            return service.stop().await;
        }
        let ticket = admin_ticket(&service.site).await?;
        print_next_steps(&folder, &config, lpd, &format!("http://{web}/sign-in?ticket={ticket}"))?;
        tokio::spawn(async move {
            while let Some(line) = arrived.recv().await {
                _ = say(line);
            }
        });
        service.run().await
    }
}

/// `ports` has each port that the shipped files name, with the one to use instead.
fn write_shipped_files(folder: &Path, ports: &[(u16, u16)]) -> Result<()> {
    for (name, text) in SHIPPED {
        // The shipped settings have their host printer commented out, since they have no host to connect to.
        let (usual, example) = text.split_at(text.find("# [[host_printer]]").unwrap_or(text.len()));
        let mut text = format!("{usual}{}", example.replace("# ", ""));
        for (shipped, free) in ports {
            // NUL stands in for the colon, so that a new port is not replaced in its turn.
            text = text.replace(&format!("127.0.0.1:{shipped}"), &format!("127.0.0.1\0{free}"));
        }
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        fs::write(path, text.replace('\0', ":"))?;
    }
    Ok(())
}

fn address_of(service: &Service, section: &str) -> Result<SocketAddr> {
    let (_, address) = service.addresses.iter().find(|(name, _)| *name == section).context("a listener is missing")?;
    Ok(*address)
}

async fn wait_until_sent(site: &Arc<Site>, job: JobId) -> Result<()> {
    let caller = Operator::admit(site.local())?;
    let began = Instant::now();
    loop {
        ensure!(began.elapsed() < PATIENCE, "job {job} was not delivered in time");
        let of_job = deliveries::Filter { job: Some(job), ..deliveries::Filter::default() };
        let found = deliveries::list(caller.clone(), of_job, Paging::of_command(None), false).await?.items;
        if !found.is_empty() && found.iter().all(|delivery| delivery.state == DeliveryState::Sent) {
            return Ok(());
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

async fn show_documents(site: &Arc<Site>) -> Result<()> {
    let results = search::find(Reader::admit(site.local())?, Query::default(), Paging::of_command(None)).await?;
    for found in results.list().await?.items {
        let document = found.document;
        let pages = counted(document.indexed.pages, "page");
        say(format!("  document {}  {pages:<8} {}", document.id, plain(&document.indexed.fields)?))?;
    }
    Ok(())
}

async fn admin_ticket(site: &Arc<Site>) -> Result<String> {
    let caller = Local::admit(site.local())?;
    let user = users::Particulars { name: "demo".into(), roles: vec![ADMIN.into()], password: None };
    users::add(caller.clone(), user).await?;
    users::create_ticket(caller, "demo", Period::days(1)).await
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    folder.read_dir()?.map(|entry| Ok(entry?.path())).collect()
}

fn print_next_steps(folder: &Path, config: &Path, lpd: SocketAddr, sign_in: &str) -> Result<()> {
    let program = std::env::current_exe()?.display().to_string();
    let port = lpd.port();
    let folder = folder.display();
    let config = config.display();
    say(format!(
        "
The service keeps running; Ctrl-C stops it. This address signs you in, once, as an admin:

  {sign_in}

In another terminal:

  Make a PDF of a file of your own, in {folder}/out/pdf
    rlpr -N -H127.0.0.1 --port={port} -Ppdf FILE
  Send the teller report again
    rlpr -N -H127.0.0.1 --port={port} -Preports -JTELLER -l {folder}/teller.ebcdic
  Look around
    export SPOOLGATE_CONFIG={config}
    {program} job list
    {program} search --where \"branch = 'ASH'\"
    {program} user add NAME --role admin --password-stdin
"
    ))
}
