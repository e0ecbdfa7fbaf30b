//! Keeping the nodes on the same rules.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;

use crate::config::RuleFolder;
use crate::db::events;
use crate::db::nodes::Member;
use crate::model::error::Result;
use crate::rules::Current;
use crate::store::Node;

/// Long enough for a reload to reach every node.
const GRACE: Duration = Duration::from_secs(5);
const BETWEEN_LOOKS: Duration = Duration::from_secs(2);

pub struct RuleAgreement {
    folder: Arc<RuleFolder>,
    disagreement: Option<Disagreement>,
}

struct Disagreement {
    /// The fingerprints of the other nodes' rules that differ from ours.
    others: Vec<String>,
    since: Instant,
    has_alert: bool,
    /// When the files were last read.
    looked: Option<Instant>,
}

impl RuleAgreement {
    pub fn new(folder: RuleFolder) -> Self {
        Self { folder: folder.into(), disagreement: None }
    }

    /// Follows another node to the rules that are on this one's disk too. Any other difference is an alert.
    pub async fn step(&mut self, node: &Node, rules: &Current) -> Result<()> {
        let own = rules.get().fingerprint.clone();
        node.describe(|member| member.rules.clone_from(&own)).await?;
        let members = node.store.members().await?;
        let fingerprints = members.iter().map(|member| member.rules.clone());
        let others: Vec<_> = fingerprints.filter(|theirs| !theirs.is_empty() && *theirs != own).collect();
        metrics::gauge!("spoolgate_rules_agree").set(u8::from(others.is_empty()));
        self.disagreement.take_if(|known| known.others != others);
        if others.is_empty() {
            return Ok(());
        }
        let known = self.disagreement.get_or_insert(Disagreement {
            others,
            since: Instant::now(),
            has_alert: false,
            looked: None,
        });
        if !known.has_alert && known.since.elapsed() > GRACE {
            tracing::error!("the nodes have different rules");
            alert(node, &members).await?;
            known.has_alert = true;
        }
        // The files may reach this node later than the other's reload.
        if known.looked.is_none_or(|looked| looked.elapsed() > BETWEEN_LOOKS) {
            known.looked = Some(Instant::now());
            let folder = self.folder.clone();
            if let Ok(on_disk) = tokio::task::spawn_blocking(move || folder.load_with(None)).await?
                && known.others.contains(&on_disk.fingerprint)
            {
                tracing::info!(rules = on_disk.summary(), "reloaded the rules, as another node has");
                rules.replace(on_disk);
            }
        }
        Ok(())
    }
}

async fn alert(node: &Node, members: &[Member]) -> Result<()> {
    let each: Vec<_> = members.iter().map(|member| format!("{} has {}", member.name, member.rules)).collect();
    let text = format!("the nodes have different rules: {}", each.join(", "));
    let described = |member: &Member| {
        let listeners: Vec<_> =
            member.listeners.iter().map(|listener| [&listener.section, &listener.address]).collect();
        json!({ "name": member.name, "version": member.version, "rules": member.rules, "listeners": listeners })
    };
    let subject = json!({ "nodes": members.iter().map(described).collect::<Vec<_>>() });
    // Every node notices, and the first says it.
    let cause = blake3::hash(text.as_bytes()).to_string();
    node.store.write(async move |tx| events::alert_once(&tx, &cause, &text, subject).await).await
}
