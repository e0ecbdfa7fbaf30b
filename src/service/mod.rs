//! The wiring of a running service: which stages run, what wakes them, and how they stop.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::{sleep, timeout};

use crate::capture::{self, Dialler, listener};
use crate::config::{HostPrinter, Settings};
use crate::deliver::{self, Courier, Transports, Webhook};
use crate::problem::Problem;
use crate::rules::{Current, Rules};
use crate::shutdown::Shutdown;
use crate::store::{Keys, Node, Store, Work};
use crate::web::Front;
use crate::{archive, distribute, process};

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
    let wrong = |error: anyhow::Error| Problem::new(format!("{error:#}"));
    let printers = settings.host_printer.iter().map(|printer| Ok((printer.clone(), Dialler::new(printer)?)));
    settings.archive.key_file.as_deref().map(Keys::read).transpose().map_err(wrong)?;
    settings.archive.tier().map_err(wrong)?;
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
        let node = store.join().await?;
        let mut service =
            Self { store, addresses: Vec::new(), settings, rules, node, shutdown: Shutdown::default(), signals };
        // Before any session can add a job, so that jobs stay in the order of their arrival.
        while capture::session::recover(&service.store).await? {}
        Webhook::start(webhooks, &service.store, &service.shutdown).await?;
        service.listen(front)?;
        service.node.report_listeners(service.addresses.clone()).await?;
        service
            .settings
            .folder
            .iter()
            .try_for_each(|folder| capture::folder::start(folder, &service.store, &service.shutdown))?;
        capture::session::start(&printers, &service.node, &service.shutdown);
        service.start_stages(transports);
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
            let editor = archive::Editor::new(self.settings.rule_folder(), self.rules.clone());
            front.start(listener, &self.store, &self.rules, editor, &self.shutdown)?;
        }
        for (settings, listeners) in sockets {
            capture::socket::start(listeners, settings, &self.store, &self.shutdown);
        }
        if let Some((settings, listeners)) = lpd {
            capture::lpd::start(listeners, settings, &self.store, &self.shutdown);
        }
        Ok(())
    }

    fn start_stages(&self, transports: Transports) {
        self.stage(
            "routing",
            Work::Jobs,
            |node, rules| async move { process::route_received(&node.store, &rules).await },
        );
        for lane in archive::LANES {
            self.stage("archiving", Work::Loads, move |node, rules| {
                let lane = lane.clone();
                async move { archive::load_next(&node, &rules, lane).await }
            });
        }
        self.stage("distributing", Work::Upkeep, |node, rules| async move {
            distribute::step(&node.store, &rules.get()).await
        });
        let courier = Courier::new(self.node.clone(), self.rules.clone(), transports, self.shutdown.clone());
        self.stage("delivering", Work::Deliveries, move |_, _| {
            let courier = courier.clone();
            async move { courier.dispatch().await }
        });
        let draining = self.shutdown.draining.clone();
        self.stage("counting pages", Work::Upkeep, move |node, _| {
            let draining = draining.clone();
            async move { draining.run_until_cancelled(deliver::count_pages(&node.store)).await.unwrap_or(Ok(false)) }
        });
        self.stage("retention", Work::Upkeep, |node, _| async move { deliver::expire(&node.store).await });
        self.stage("indexing text", Work::Upkeep, |node, _| async move { archive::index_text(&node.store).await });
        let (every, last) =
            (self.settings.expire_every.duration(), Arc::new(tokio::sync::Mutex::new(None::<(Instant, Option<i64>)>)));
        self.stage("expiry", Work::Upkeep, move |node, rules| {
            let last = last.clone();
            async move {
                // What was replaced or taken back need not wait for the next round.
                let (withdrawal, mut last) = (node.store.last_withdrawal().await?, last.lock().await);
                if last.is_none_or(|(ran, seen)| ran.elapsed() >= every || withdrawal > seen) {
                    *last = Some((Instant::now(), withdrawal));
                    let gone = &mut |document, job, _: &str| {
                        tracing::info!(%job, %document, "expired");
                        Ok(())
                    };
                    archive::expire(&node.store, &rules.get(), false, gone)
                        .await?
                        .iter()
                        .for_each(|failure| tracing::error!("{failure}"));
                }
                Ok(false)
            }
        });
        let timetable = Arc::new(tokio::sync::Mutex::new(process::Timetable::default()));
        self.stage("selecting", Work::Upkeep, move |node, rules| {
            let timetable = timetable.clone();
            async move { timetable.lock().await.run_due(&node.store, &rules.get()).await.map(|()| false) }
        });
    }

    /// Runs `step` for as long as it finds work, and again whenever there may be more.
    fn stage<F>(&self, name: &'static str, work: Work, step: impl Fn(Node, Current) -> F + Send + 'static)
    where
        F: Future<Output = Result<bool>> + Send,
    {
        let (node, rules, shutdown, mut bell) =
            (self.node.clone(), self.rules.clone(), self.shutdown.clone(), self.store.bell(work));
        self.shutdown.tasks.spawn(async move {
            while !shutdown.draining.is_cancelled() {
                match shutdown.halting.run_until_cancelled(step(node.clone(), rules.clone())).await {
                    Some(Ok(true)) | None => {}
                    Some(Ok(false)) => _ = shutdown.draining.run_until_cancelled(bell.wait()).await,
                    Some(Err(error)) => {
                        tracing::error!(error = format!("{error:#}"), "{name} failed, and will be tried again");
                        shutdown.draining.run_until_cancelled(sleep(Duration::from_secs(5))).await;
                    }
                }
            }
        });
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
