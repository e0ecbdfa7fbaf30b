//! What becomes of a job whose bytes its report has already.

use crate::model::error::Result;
use crate::rules::{Duplicates, Report};
use crate::store::{Load, Node};

pub enum Verdict {
    /// With a remark, if it is a duplicate.
    Archive(Option<String>),
    /// Skipped or held: the load is over.
    SetAside,
}

/// Carries out the report's rule for duplicates.
pub async fn judge(node: &Node, report: &Report, load: &Load) -> Result<Verdict> {
    let Some(twin) = node.store.twin_of(load).await? else { return Ok(Verdict::Archive(None)) };
    let keep = Verdict::Archive(Some(format!("it has the same bytes as job {twin}")));
    if load.supersedes.is_some() || node.store.is_released(load).await? {
        return Ok(keep);
    }
    match report.duplicates {
        Duplicates::Keep => return Ok(keep),
        Duplicates::Hold => {
            node.hold_duplicate(load, twin).await?;
            tracing::warn!(same_as = %twin, "held as a duplicate");
        }
        Duplicates::Skip => {
            // Sending a file again is how a damaged one is mended, so only a sound copy makes it needless.
            let is_sound = matches!(node.store.check_original(twin).await, Ok(None));
            if !is_sound || !node.skip_duplicate(load, twin).await? {
                return Ok(keep);
            }
            tracing::warn!(same_as = %twin, "skipped as a duplicate");
        }
    }
    Ok(Verdict::SetAside)
}
