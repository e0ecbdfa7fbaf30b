//! The stages of a running service: what each does in a step, what wakes it, and on which nodes it runs.

use std::sync::Arc;

use tokio::sync::Mutex;

use super::rule_agreement::RuleAgreement;
use super::supervisor::{On, Supervisor};
use crate::config::Settings;
use crate::db::Work;
use crate::model::stage::Stage;
use crate::pipeline::deliver::{self, Dispatcher, Transports};
use crate::pipeline::{capture, distribute, expire, load, route};

/// Each step returns whether there may be more work at once.
pub fn start(supervisor: &Supervisor, settings: &Settings, transports: Transports) {
    supervisor.run(Stage::Recovering, Work::Upkeep, On::OneNode, |node, _| async move {
        capture::transfer::recover_next(&node.store).await
    });
    supervisor.run(Stage::Routing, Work::Jobs, On::EveryNode, |node, rules| async move {
        route::route_received(&node.store, &rules).await
    });
    let timetable = Arc::new(Mutex::new(route::Timetable::default()));
    supervisor.run(Stage::Selecting, Work::Upkeep, On::OneNode, move |node, rules| {
        let timetable = timetable.clone();
        async move { timetable.lock().await.run_due(&node.store, &rules.get()).await.map(|()| false) }
    });
    for lane in load::LANES {
        supervisor.run(Stage::Archiving, Work::Loads, On::EveryNode, move |node, rules| {
            let lane = lane.clone();
            async move { load::load_next(&node, &rules, lane).await }
        });
    }
    supervisor.run(Stage::IndexingText, Work::Upkeep, On::OneNode, |node, _| async move {
        load::index_next(&node.store).await
    });
    supervisor.run(Stage::Distributing, Work::Upkeep, On::OneNode, |node, rules| async move {
        distribute::step(&node.store, &rules.get()).await
    });
    let dispatcher =
        Dispatcher::new(supervisor.node.clone(), supervisor.rules.clone(), transports, supervisor.shutdown.clone());
    supervisor.run(Stage::Delivering, Work::Deliveries, On::EveryNode, move |_, _| {
        let dispatcher = dispatcher.clone();
        async move { dispatcher.dispatch().await }
    });
    let draining = supervisor.shutdown.draining.clone();
    supervisor.run(Stage::CountingPages, Work::Upkeep, On::OneNode, move |node, _| {
        let draining = draining.clone();
        // Nothing waits for the count, so a stop need not either.
        async move { draining.run_until_cancelled(deliver::count_pages(&node.store)).await.unwrap_or(Ok(false)) }
    });
    supervisor.run(Stage::Retention, Work::Upkeep, On::OneNode, |node, _| async move {
        expire::records::remove_some(&node.store).await
    });
    let timer = Arc::new(Mutex::new(expire::Timer::new(settings.expire_every.duration())));
    supervisor.run(Stage::Expiry, Work::Upkeep, On::OneNode, move |node, rules| {
        let timer = timer.clone();
        async move { timer.lock().await.run_if_due(&node.store, &rules.get()).await.map(|()| false) }
    });
    let agreement = Arc::new(Mutex::new(RuleAgreement::new(settings.rule_folder())));
    supervisor.run(Stage::ComparingRules, Work::Upkeep, On::EveryNode, move |node, rules| {
        let agreement = agreement.clone();
        async move { agreement.lock().await.step(&node, &rules).await.map(|()| false) }
    });
    supervisor.watch();
}
