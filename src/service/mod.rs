//! The wiring of a running service: which stages run, what wakes them, and how they stop.

pub mod doctor;
mod stages;

use std::net::SocketAddr;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::timeout;

use crate::config::{HostPrinter, Settings};
use crate::model::error::{Context, Error, Result};
use crate::model::problem::Problem;
use crate::pipeline::capture::{self, Dialler, listener};
use crate::pipeline::deliver::{Transports, Webhook};
use crate::pipeline::route;
use crate::rules::{Current, Rules};
use crate::store::{Keys, Node, Store};
use crate::system::shutdown::Shutdown;
use crate::web::Front;
use stages::Stages;

pub struct Service {
    pub store: Store,
    /// Where it listens, by the name of the settings' section.
    pub addresses: Vec<(&'static str, SocketAddr)>,
    settings: Settings,
    rules: Current,
    node: Node,
    shutdown: Shutdown,
    signals: [Signal; 3],
}

/// All that can be wrong before anything has started.
pub struct Checked {
    pub rules: Rules,
    transports: Transports,
    printers: Vec<(HostPrinter, Dialler)>,
    webhooks: Vec<Webhook>,
    front: Option<Front>,
}

pub fn check(settings: &Settings) -> Result<Checked> {
    let wrong = |error: Error| Problem::new(error.to_string());
    let printers = settings.host_printer.iter().map(|printer| Ok((printer.clone(), Dialler::new(printer)?)));
    settings.archive.key_file.as_deref().map(Keys::read).transpose().map_err(wrong)?;
    (0..2).try_for_each(|tier| settings.archive.tier(tier).map(drop)).map_err(wrong)?;
    Ok(Checked {
        rules: settings.rules()?,
        transports: Transports::new(settings).map_err(wrong)?,
        printers: printers.collect::<Result<_>>().map_err(wrong)?,
        front: settings.web.as_ref().map(|web| Front::new(settings, web)).transpose().map_err(wrong)?,
        webhooks: settings.webhook.iter().map(Webhook::new).collect::<Result<_>>().map_err(wrong)?,
    })
}

impl Service {
    pub async fn start(settings: Settings) -> Result<Self> {
        let signals =
            [signal(SignalKind::hangup())?, signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?];
        let files = getrlimit(Resource::Nofile);
        _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });

        let Checked { rules, transports, printers, webhooks, front } = check(&settings)?;
        let rules = Current::new(rules);
        let store = Store::open(&settings.data_dir, &settings.archive).await?;
        if !store.members().await?.is_empty() {
            store.check_key().await.context("every node needs the same key file")?;
        }
        let suspects = store.suspects()?;
        let node = store.join().await?;
        let mut service =
            Self { store, addresses: Vec::new(), settings, rules, node, shutdown: Shutdown::default(), signals };
        // Before any session can add a job, so that jobs stay in the order of their arrival.
        while capture::session::recover(&service.store).await.unwrap_or(false) {}
        Webhook::start(webhooks, &service.node, &service.shutdown).await?;
        service.listen(front)?;
        let listeners =
            service.addresses.iter().map(|(section, address)| (section.to_string(), address.to_string())).collect();
        let fingerprint = service.rules.get().fingerprint.clone();
        service.node.describe(|member| (member.listeners, member.rules) = (listeners, fingerprint)).await?;
        service
            .settings
            .folder
            .iter()
            .try_for_each(|folder| capture::folder::start(folder, &service.node, &service.shutdown))?;
        capture::session::start(&printers, &service.node, &service.shutdown);
        let stages =
            Stages { node: service.node.clone(), rules: service.rules.clone(), shutdown: service.shutdown.clone() };
        let (file, folder, expire_every) =
            (service.settings.file.clone(), service.settings.rule_folder(), service.settings.expire_every.duration());
        // Jobs are taken meanwhile, and wait.
        tokio::spawn(service.shutdown.draining.clone().run_until_cancelled_owned(async move {
            for (job, _traces) in suspects {
                let judged = route::judge(&stages.node.store, &file, job).await;
                _ = judged
                    .inspect_err(|error| tracing::error!(%job, error = error.to_string(), "cannot rehearse a job"));
            }
            stages.start(transports, folder, expire_every);
        }));
        _ = sd_notify::notify(&[sd_notify::NotifyState::Ready]);
        metrics::gauge!("spoolgate_rules_current").set(1);
        tracing::info!(data = %service.settings.data_dir.display(), rules = service.rules.get().summary(), "started");
        Ok(service)
    }

    /// Binds everything before it serves anything, so that a healthy service is a whole one.
    fn listen(&mut self, front: Option<Front>) -> Result<()> {
        let mut bind = |section, addresses: &[SocketAddr]| -> Result<_> {
            let listeners = listener::bind(addresses)?;
            for address in listeners.iter().filter_map(|listener| listener.local_addr().ok()) {
                tracing::info!(section, %address, "listening");
                self.addresses.push((section, address));
            }
            Ok(listeners)
        };
        let lpd = self
            .settings
            .lpd
            .as_ref()
            .map(|lpd| bind("lpd", &lpd.listen).map(|listeners| (lpd, listeners)))
            .transpose()?;
        let sockets: Vec<_> = self
            .settings
            .socket
            .iter()
            .map(|socket| Ok((socket, bind("socket", &socket.listen)?)))
            .collect::<Result<_>>()?;
        if let Some((listener, front)) =
            bind("web", self.settings.web.as_ref().map(|web| web.listen).as_slice())?.pop().zip(front)
        {
            let editor = crate::authoring::Editor::new(self.settings.rule_folder(), self.rules.clone());
            front.start(listener, &self.store, &self.rules, editor, &self.shutdown)?;
        }
        for (settings, listeners) in sockets {
            capture::socket::start(listeners, settings, &self.settings.proxies, &self.store, &self.shutdown);
        }
        if let Some((settings, listeners)) = lpd {
            capture::lpd::start(listeners, settings, &self.settings.proxies, &self.store, &self.shutdown);
        }
        Ok(())
    }

    /// Reloads the rules at each SIGHUP, until SIGTERM or SIGINT.
    pub async fn run(mut self) -> Result<()> {
        loop {
            let [hangup, terminate, interrupt] = &mut self.signals;
            tokio::select! {
                _ = hangup.recv() => self.reload(),
                _ = terminate.recv() => break,
                _ = interrupt.recv() => break,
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
