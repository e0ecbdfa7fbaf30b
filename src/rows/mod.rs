//! What is in the store, as JSON. Commands and the API both show these, so their keys are the same.

mod archive;
mod queues;

use jiff::Timestamp;
use jiff::tz::TimeZone;

pub use archive::{audit_entry, document, document_story, holds, job, job_story};
pub use queues::{alert, bundle, delivery, destinations, history, schedules, sending, session, status, trace};

/// A moment as listings give it.
pub fn moment(time: Timestamp) -> String {
    time.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%dT%H:%M:%S%:z").to_string()
}
