//! `spoolgate demo`: the real service, with the shipped settings and rules, between stand-in peers on loopback.

mod host;
mod peers;
mod sample;

use std::fs;
use std::io::Cursor;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio::sync::mpsc;

use super::output::say;
use crate::archive::Search;
use crate::auth;
use crate::config::Settings;
use crate::model::attributes::Attributes;
use crate::model::error::{Context, Result, ensure, failure};
use crate::model::units::{Period, counted};
use crate::pipeline::deliver::{Parcel, Wire, lpr};
use crate::render::Output;
use crate::rules::ADMIN;
use crate::service::Service;
use crate::store::{Account, CredentialKind, DeliveryId, DeliveryState, JobId, Store};

const SHIPPED: [(&str, &str); 3] = [
    ("conf/spoolgate.toml", include_str!("../../../conf/spoolgate.toml")),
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
        let cics = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
        let ports = [(5515, 0), (8515, 0), (5516, printer), (2525, mailbox), (2323, cics.local_addr()?.port())];
        for (name, text) in SHIPPED {
            // The shipped settings show a host printer, but have no host to call.
            let (usual, example) = text.split_at(text.find("# [[host_printer]]").unwrap_or(text.len()));
            let text = format!("{usual}{}", example.replace("# ", ""));
            let text = ports.iter().fold(text, |text, (usual, free)| {
                text.replace(&format!("127.0.0.1:{usual}"), &format!("127.0.0.1\0{free}"))
            });
            fs::create_dir_all(folder.join(name).parent().unwrap_or(&folder))?;
            fs::write(folder.join(name), text.replace('\0', ":"))?;
        }
        let config = folder.join(SHIPPED[0].0);
        let service = Service::start(Settings::load(Some(&config))?).await?;
        let address = |section| {
            service
                .addresses
                .iter()
                .find(|known| known.0 == section)
                .map(|known| known.1)
                .context("a listener is missing")
        };
        let (lpd, web) = (address("lpd")?, address("web")?);
        say(format!("Spoolgate is running in {}, with LPD on {lpd}.\n", folder.display()))?;

        let report = sample::teller_report();
        fs::write(folder.join("teller.ebcdic"), &report)?;
        say(format!(
            "A host sends the nightly teller report: {} bytes of EBCDIC, in fixed records with ASA control.",
            report.len()
        ))?;
        send(lpd, report).await?;
        all_sent(&service.store, JobId(1)).await?;
        say("It is acknowledged, split by branch and archived:")?;
        show_documents(&service.store).await?;

        say("\nEach branch got its own pages:")?;
        while let Ok(line) = arrived.try_recv() {
            say(format!("  {line}"))?;
        }
        for file in files_in(&folder.join("out/head-office"))? {
            say(format!("  Head office got a bundle of them all:   {}", file.display()))?;
        }

        let mut host = tokio::time::timeout(PATIENCE, host::Host::accept(cics))
            .await
            .context("the printer session did not start")??;
        host.print(&sample::picking_list()).await?;
        all_sent(&service.store, JobId(2)).await?;
        say("\nSpoolgate is also the host's printer PRT001, over TN3270E. CICS prints a picking list in SCS:")?;
        for file in files_in(&folder.join("out/cics"))? {
            say(format!("  It is routed to a folder, as a PDF:     {}", file.display()))?;
        }
        if !self.keep {
            return service.stop().await;
        }
        service.store.add_account(Account { name: "demo".into(), password: None, roles: vec![ADMIN.into()] }).await?;
        let ticket = auth::issue(
            &service.store,
            CredentialKind::Ticket,
            auth::local(&service.store, "demo").await?,
            Period::days(1),
        )
        .await?;
        explain(&folder, &config, lpd, &format!("http://{web}/sign-in?ticket={ticket}"))?;
        tokio::spawn(async move {
            while let Some(line) = arrived.recv().await {
                _ = say(line);
            }
        });
        service.run().await
    }
}

async fn send(lpd: SocketAddr, report: Vec<u8>) -> Result<()> {
    let mut attributes = Attributes::default();
    attributes.set("name", "TELLER");
    attributes.set("user", "BATCH");
    let (length, bytes) = (report.len() as u64, Box::new(Cursor::new(report)));
    let parcel = Parcel {
        id: DeliveryId(1),
        created: jiff::Timestamp::now(),
        attributes,
        copies: 1,
        output: Output::Original,
        length,
        bytes,
    };
    let host = lpr::Printer {
        wire: Wire { host: "127.0.0.1", port: lpd.port(), timeout: Period::Exact(PATIENCE) },
        queue: "reports",
        reserved_port: false,
        data_first: false,
    };
    host.send(parcel, 'l', false, &[]).await.map_err(|failure| failure!("the report was not taken: {failure:?}"))
}

async fn all_sent(store: &Store, job: JobId) -> Result<()> {
    let began = std::time::Instant::now();
    loop {
        ensure!(began.elapsed() < PATIENCE, "job {job} was not delivered in time");
        let deliveries = store.deliveries(Some(job), DeliveryId::default()).await?;
        if !deliveries.is_empty() && deliveries.iter().all(|delivery| delivery.state == DeliveryState::Sent) {
            return Ok(());
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

async fn show_documents(store: &Store) -> Result<()> {
    for stored in Search::new(store, &Default::default(), None, None).await?.next().await? {
        let fields = super::listing::plain(&crate::split::fields_json(&stored.document.fields));
        say(format!("  document {}  {:<8} {fields}", stored.id, counted(stored.document.pages.count(), "page")))?;
    }
    Ok(())
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    folder.read_dir()?.map(|entry| Ok(entry?.path())).collect()
}

fn explain(folder: &Path, config: &Path, lpd: SocketAddr, sign_in: &str) -> Result<()> {
    let (program, port) = (std::env::current_exe()?, lpd.port());
    let (program, folder, config) = (program.display(), folder.display(), config.display());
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
