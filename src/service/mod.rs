//! A running service: what it checks before it starts, which stages it runs, how it watches them, and how it stops.

mod check;
pub mod doctor;
mod rule_agreement;
mod stages;
mod supervisor;
mod suspects;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::timeout;

use crate::config::Settings;
use crate::db::nodes::Listener;
use crate::model::error::{Context, Result};
use crate::ops::Site;
use crate::pipeline::capture::{self, listener};
use crate::pipeline::deliver::Webhook;
use crate::pipeline::progress::Progress;
use crate::rules::Current;
use crate::store::{Node, Store};
use crate::system::shutdown::Shutdown;
use crate::web::WebServer;
use check::Checked;
pub use check::check;
use supervisor::Supervisor;
pub use suspects::dry_read;

pub struct Service {
    pub site: Arc<Site>,
    /// Where it listens, by the name of the settings' section.
    pub addresses: Vec<(&'static str, SocketAddr)>,
    settings: Arc<Settings>,
    rules: Current,
    node: Node,
    shutdown: Shutdown,
    signals: Signals,
}

struct Signals {
    hangup: Signal,
    terminate: Signal,
    interrupt: Signal,
}

impl Service {
    pub async fn start(settings: Settings) -> Result<Self> {
        let signals = Signals {
            hangup: signal(SignalKind::hangup())?,
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
        };
        let files = getrlimit(Resource::Nofile);
        _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
        let Checked { rules, transports, printers, webhooks, web } = check(&settings)?;
        let settings = Arc::new(settings);
        let rules = Current::new(rules);
        let store = Store::open(&settings).await?;
        if !store.members().await?.is_empty() {
            store.blobs.check_key().await.context("every node needs the same key file")?;
        }
        let suspects = store.blobs.suspects()?;
        let node = Node::join(&store).await?;
        let shutdown = Shutdown::default();
        let progress = Progress::new(settings.stalled_after.duration());
        let site = Site::of_service(store.clone(), settings.clone(), rules.clone(), progress.clone());
        let supervisor = Supervisor { node: node.clone(), rules: rules.clone(), shutdown: shutdown.clone(), progress };
        let mut service =
            Self { site, addresses: Vec::new(), settings: settings.clone(), rules, node, shutdown, signals };

        capture::transfer::recover_all(&store).await;
        Webhook::start(webhooks, &service.node, &service.shutdown).await?;
        service.listen(web)?;
        service.announce().await?;
        for folder in &settings.folder {
            capture::folder::start(folder, &service.node, &service.shutdown)?;
        }
        capture::session::start(&printers, &service.node, &service.shutdown);
        // Jobs are taken while the suspects are tried, and wait.
        tokio::spawn(service.shutdown.draining.clone().run_until_cancelled_owned(async move {
            suspects::try_each(&store, &settings.file, suspects).await;
            stages::start(&supervisor, &settings, transports);
        }));

        _ = sd_notify::notify(&[sd_notify::NotifyState::Ready]);
        metrics::gauge!("spoolgate_rules_current").set(1);
        tracing::info!(data = %service.settings.data_dir.display(), rules = service.rules.get().summary(), "started");
        Ok(service)
    }

    fn bind(&mut self, section: &'static str, addresses: &[SocketAddr]) -> Result<Vec<TcpListener>> {
        let listeners = listener::bind(addresses)?;
        for listener in &listeners {
            let address = listener.local_addr()?;
            tracing::info!(section, %address, "listening");
            self.addresses.push((section, address));
        }
        Ok(listeners)
    }

    /// Binds everything before it serves anything, so that a healthy service is a whole one.
    fn listen(&mut self, web: Option<WebServer>) -> Result<()> {
        let settings = self.settings.clone();
        let mut lpd = None;
        if let Some(section) = &settings.lpd {
            lpd = Some((section, self.bind("lpd", &section.listen)?));
        }
        let mut sockets = Vec::new();
        for section in &settings.socket {
            sockets.push((section, self.bind("socket", &section.listen)?));
        }
        if let Some((section, server)) = settings.web.as_ref().zip(web)
            && let Some(listener) = self.bind("web", &[section.listen])?.pop()
        {
            server.start(listener, self.site.clone(), &self.shutdown)?;
        }
        for (section, listeners) in sockets {
            capture::socket::start(listeners, section, &settings.proxies, &self.node.store, &self.shutdown);
        }
        if let Some((section, listeners)) = lpd {
            capture::lpd::start(listeners, section, &settings.proxies, &self.node.store, &self.shutdown);
        }
        Ok(())
    }

    /// Tells commands and other nodes where this one listens, and which rules it has.
    async fn announce(&self) -> Result<()> {
        let listener = |(section, address): &(&str, SocketAddr)| Listener {
            section: section.to_string(),
            address: address.to_string(),
        };
        let describing = self.node.describe(|member| {
            member.listeners = self.addresses.iter().map(listener).collect();
            member.rules = self.rules.get().fingerprint.clone();
        });
        describing.await
    }

    /// Reloads the rules at each SIGHUP, until SIGTERM or SIGINT.
    pub async fn run(mut self) -> Result<()> {
        loop {
            tokio::select! {
                _ = self.signals.hangup.recv() => self.reload(),
                _ = self.signals.terminate.recv() => break,
                _ = self.signals.interrupt.recv() => break,
            }
        }
        self.stop().await
    }

    fn reload(&self) {
        let loaded = self.settings.rules();
        metrics::gauge!("spoolgate_rules_current").set(u8::from(loaded.is_ok()));
        match loaded {
            Ok(rules) => {
                let summary = rules.summary();
                self.rules.replace(rules);
                tracing::info!(rules = summary, "reloaded the rules");
            }
            Err(problems) => tracing::error!("the old rules stay in force: {problems}"),
        }
    }

    /// Lets transfers and attempts under way finish. What waits in the store goes on at the next start.
    pub async fn stop(self) -> Result<()> {
        let Shutdown { draining, halting, tasks } = &self.shutdown;
        tracing::info!("draining");
        draining.cancel();
        tasks.close();
        if timeout(self.settings.drain.duration(), tasks.wait()).await.is_err() {
            halting.cancel();
            _ = timeout(Duration::from_secs(10), tasks.wait()).await;
        }
        self.node.leave().await?;
        tracing::info!("stopped");
        Ok(())
    }
}
