//! What follows from an attempt: a failover, a retry, or the end of the delivery. Nothing here reads a clock or a row.

use jiff::Timestamp;

use super::Failure;
use crate::db::deliveries::{Delivery, Settlement};
use crate::model::state::{DeliveryState, Outcome};
use crate::rules::{Destination, Failover};

/// How an attempt ended at one destination.
#[derive(Clone)]
pub struct AttemptResult {
    pub destination: Destination,
    pub outcome: Outcome,
    /// What the remote end said, or what went wrong.
    pub reply: String,
}

impl AttemptResult {
    pub fn new(destination: Destination, sent: Result<String, Failure>) -> Self {
        let (outcome, reply) = match sent {
            Ok(reply) => (Outcome::Sent, reply),
            Err(Failure::Later(reply)) => (Outcome::Failed, reply),
            Err(Failure::Never(reply)) => (Outcome::Refused, reply),
            Err(Failure::Hold(reply)) => (Outcome::Unsendable, reply),
        };
        // It ends up on operators' terminals.
        let reply = reply.trim().chars().take(1000).map(|c| if c.is_control() { ' ' } else { c }).collect();
        Self { destination, outcome, reply }
    }
}

pub fn is_time_to_fail_over(delivery: &Delivery, first: &AttemptResult, failover: &Failover, now: Timestamp) -> bool {
    match first.outcome {
        Outcome::Sent | Outcome::Unsendable => false,
        Outcome::Refused => true,
        Outcome::Failed => {
            let is_old_enough = failover.after.after(delivery.created).is_some_and(|from| from <= now);
            is_old_enough || first.destination.retry.wait(delivery.failures + 1).is_none()
        }
    }
}

/// A delivery is retried for as long as either of its destinations may still take it. `second` is how it went at the
/// failover, and `failures` is how many attempts failed before this one.
pub fn settle(failures: u32, first: &AttemptResult, second: Option<&AttemptResult>, now: Timestamp) -> Settlement {
    let Destination { retry, retain, .. } = &first.destination;
    let either = |outcome| first.outcome == outcome || second.is_some_and(|second| second.outcome == outcome);
    let is_sent = either(Outcome::Sent);
    let reason = match second {
        None if is_sent => None,
        None => Some(first.reply.clone()),
        Some(second) if is_sent => Some(format!("failed over to {}: {}", second.destination.name, first.reply)),
        Some(second) => Some(format!("{}; at its failover {}: {}", first.reply, second.destination.name, second.reply)),
    };
    if is_sent {
        Settlement { state: DeliveryState::Sent, reason, due: None, retain_until: retain.sent.after(now) }
    } else if either(Outcome::Failed)
        && let Some(wait) = retry.wait(failures + 1)
    {
        let due = now.checked_add(wait).unwrap_or(Timestamp::MAX);
        Settlement { state: DeliveryState::Retrying, reason, due: Some(due), retain_until: None }
    } else if either(Outcome::Unsendable) {
        Settlement { state: DeliveryState::Held, reason, due: None, retain_until: None }
    } else {
        Settlement { state: DeliveryState::Failed, reason, due: None, retain_until: retain.failed.after(now) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::Rules;

    fn result(outcome: Outcome) -> AttemptResult {
        let rules =
            Rules::of("[destination.floor]\nurl = 'lpd://127.0.0.1/lp'\nretry = { after = '10s', limit = 2 }").unwrap();
        AttemptResult { destination: rules.destination("floor").unwrap().clone(), outcome, reply: "no".into() }
    }

    fn state(failures: u32, first: Outcome, second: Option<Outcome>) -> DeliveryState {
        settle(failures, &result(first), second.map(result).as_ref(), Timestamp::UNIX_EPOCH).state
    }

    #[test]
    fn a_failure_is_retried_up_to_the_limit_with_doubling_waits() {
        let due = |failures| {
            settle(failures, &result(Outcome::Failed), None, Timestamp::UNIX_EPOCH).due.map(Timestamp::as_second)
        };
        assert_eq!([0, 1, 2].map(due), [Some(10), Some(20), None]);
        assert_eq!(state(1, Outcome::Failed, None), DeliveryState::Retrying);
        assert_eq!(state(2, Outcome::Failed, None), DeliveryState::Failed);
    }

    #[test]
    fn a_refusal_ends_it_and_a_fault_in_the_job_holds_it() {
        assert_eq!(state(0, Outcome::Refused, None), DeliveryState::Failed);
        assert_eq!(state(0, Outcome::Unsendable, None), DeliveryState::Held);
    }

    #[test]
    fn it_lives_on_while_either_destination_may_take_it() {
        assert_eq!(state(0, Outcome::Refused, Some(Outcome::Sent)), DeliveryState::Sent);
        assert_eq!(state(0, Outcome::Refused, Some(Outcome::Failed)), DeliveryState::Retrying);
        assert_eq!(state(0, Outcome::Failed, Some(Outcome::Refused)), DeliveryState::Retrying);
        assert_eq!(state(0, Outcome::Refused, Some(Outcome::Refused)), DeliveryState::Failed);
    }
}
