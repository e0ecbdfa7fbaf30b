//! The stages of a running service, and what wakes each.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;
use tokio::time::sleep;

use crate::archive;
use crate::config::RuleFolder;
use crate::model::error::Result;
use crate::pipeline::deliver::{self, Courier, Transports};
use crate::pipeline::{capture, distribute, route};
use crate::rules::Current;
use crate::store::{Node, Work};
use crate::system::shutdown::Shutdown;

/// Long enough for a reload to reach every node.
const GRACE: Duration = Duration::from_secs(5);
const BETWEEN_LOOKS: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Stages {
    pub node: Node,
    pub rules: Current,
    pub shutdown: Shutdown,
}

/// Which nodes run a stage.
#[derive(PartialEq)]
enum On {
    Every,
    One,
}

impl Stages {
    pub fn start(&self, transports: Transports, folder: RuleFolder, expire_every: Duration) {
        self.stage("routing", Work::Jobs, On::Every, |node, rules| async move {
            route::route_received(&node.store, &rules).await
        });
        for lane in crate::pipeline::load::LANES {
            self.stage("archiving", Work::Loads, On::Every, move |node, rules| {
                let lane = lane.clone();
                async move { crate::pipeline::load::load_next(&node, &rules, lane).await }
            });
        }
        let courier = Courier::new(self.node.clone(), self.rules.clone(), transports, self.shutdown.clone());
        self.stage("delivering", Work::Deliveries, On::Every, move |_, _| {
            let courier = courier.clone();
            async move { courier.dispatch().await }
        });
        let comparison = Arc::new(Mutex::new(Comparison { folder: folder.into(), found: None, looked: None }));
        self.stage("comparing rules", Work::Upkeep, On::Every, move |node, rules| {
            let comparison = comparison.clone();
            async move { comparison.lock().await.step(&node, &rules).await.map(|()| false) }
        });
        self.start_upkeep(expire_every);
    }

    fn start_upkeep(&self, expire_every: Duration) {
        self.stage("distributing", Work::Upkeep, On::One, |node, rules| async move {
            distribute::step(&node.store, &rules.get()).await
        });
        self.stage("recovering", Work::Upkeep, On::One, |node, _| async move {
            capture::session::recover(&node.store).await
        });
        self.stage("retention", Work::Upkeep, On::One, |node, _| async move { deliver::expire(&node.store).await });
        self.stage(
            "indexing text",
            Work::Upkeep,
            On::One,
            |node, _| async move { archive::index_text(&node.store).await },
        );
        let draining = self.shutdown.draining.clone();
        self.stage("counting pages", Work::Upkeep, On::One, move |node, _| {
            let draining = draining.clone();
            async move { draining.run_until_cancelled(deliver::count_pages(&node.store)).await.unwrap_or(Ok(false)) }
        });
        let last = Arc::new(Mutex::new(None::<(Instant, Option<i64>)>));
        self.stage("expiry", Work::Upkeep, On::One, move |node, rules| {
            let last = last.clone();
            async move {
                // What was replaced or taken back need not wait for the next round.
                let (withdrawal, mut last) = (node.store.last_withdrawal().await?, last.lock().await);
                if last.is_none_or(|(ran, seen)| ran.elapsed() >= expire_every || withdrawal > seen) {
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
        let timetable = Arc::new(Mutex::new(route::Timetable::default()));
        self.stage("selecting", Work::Upkeep, On::One, move |node, rules| {
            let timetable = timetable.clone();
            async move { timetable.lock().await.run_due(&node.store, &rules.get()).await.map(|()| false) }
        });
    }

    fn stage<F>(
        &self,
        name: &'static str,
        work: Work,
        on: On,
        step: impl Fn(Node, Current) -> F + Send + Sync + 'static,
    ) where
        F: Future<Output = Result<bool>> + Send,
    {
        let stages = self.clone();
        self.shutdown.tasks.spawn(async move {
            let run = |node| stages.repeat(name, work, node, &step);
            if on == On::One {
                stages.node.on_duty(name, &stages.shutdown.draining, run).await
            } else {
                run(stages.node.clone()).await
            }
        });
    }

    /// Runs `step` for as long as it finds work, and again whenever there may be more.
    async fn repeat<F: Future<Output = Result<bool>>>(
        &self,
        name: &str,
        work: Work,
        node: Node,
        step: impl Fn(Node, Current) -> F,
    ) {
        let (Shutdown { draining, halting, .. }, mut bell) = (&self.shutdown, node.store.bell(work));
        while !draining.is_cancelled() {
            match halting.run_until_cancelled(step(node.clone(), self.rules.clone())).await {
                Some(Ok(true)) | None => {}
                Some(Ok(false)) => _ = draining.run_until_cancelled(bell.wait()).await,
                Some(Err(error)) => {
                    tracing::error!(error = error.to_string(), "{name} failed, and will be tried again");
                    draining.run_until_cancelled(sleep(Duration::from_secs(2))).await;
                }
            }
        }
    }
}

struct Comparison {
    folder: Arc<RuleFolder>,
    /// The other nodes' rules that differ, and since when, until that has been said.
    found: Option<(Vec<String>, Option<Instant>)>,
    /// When the files were last read.
    looked: Option<Instant>,
}

impl Comparison {
    /// Follows another node to the rules that are on this one's disk too. Any other difference is an alert.
    async fn step(&mut self, node: &Node, rules: &Current) -> Result<()> {
        let own = rules.get().fingerprint.clone();
        node.describe(|member| member.rules.clone_from(&own)).await?;
        let members = node.store.members().await?;
        let others: Vec<_> = members
            .iter()
            .map(|member| member.rules.clone())
            .filter(|theirs| !theirs.is_empty() && *theirs != own)
            .collect();
        metrics::gauge!("spoolgate_rules_agree").set(u8::from(others.is_empty()));
        if others.is_empty() {
            self.found = None;
            return Ok(());
        }
        match &mut self.found {
            Some((known, since)) if *known == others => {
                if since.take_if(|since| since.elapsed() > GRACE).is_some() {
                    tracing::error!("the nodes have different rules");
                    node.store.alert_of_differing_rules(members).await?;
                }
            }
            _ => (self.found, self.looked) = (Some((others.clone(), Some(Instant::now()))), None),
        }
        // The files may reach this node later than the other's reload.
        if self.looked.is_none_or(|looked| looked.elapsed() > BETWEEN_LOOKS) {
            self.looked = Some(Instant::now());
            let folder = self.folder.clone();
            let on_disk = tokio::task::spawn_blocking(move || folder.load_with(None).ok()).await?;
            if let Some(theirs) = on_disk.filter(|own| others.contains(&own.fingerprint)) {
                tracing::info!(rules = theirs.summary(), "reloaded the rules, as another node has");
                rules.replace(theirs);
            }
        }
        Ok(())
    }
}
