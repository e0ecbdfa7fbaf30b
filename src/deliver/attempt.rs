//! One try at sending a delivery to one destination: all that a kind of destination gets to work with.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use tokio::sync::Semaphore;

use super::letter::letter;
use crate::render::Output;
use crate::rules::{Destination, Rules};
use crate::store::{Decoded, Delivery, Job, Store};

#[derive(Clone)]
pub struct Attempt {
    pub store: Store,
    pub rules: Arc<Rules>,
    pub delivery: Delivery,
    pub job: Job,
    /// Where it goes this time, with the options that apply there.
    pub destination: Destination,
    /// The values for templates.
    pub letter: serde_json::Value,
    /// How a routed job was read, if it had to be.
    pub(super) decoded: Arc<Mutex<Option<Decoded>>>,
    pub(super) renderers: Arc<Semaphore>,
}

/// What a kind of destination asks to have rendered. The default is all of the delivery, as its options say.
#[derive(Default, Clone)]
pub struct Wanted {
    pub output: Option<Output>,
    /// Only these of the documents' pages, counted through the whole delivery from 0.
    pub pages: Option<Range<u64>>,
    /// The text of a page that comes before everything else.
    pub cover: Option<String>,
}

impl Attempt {
    pub(super) async fn new(
        store: &Store,
        rules: Arc<Rules>,
        delivery: &Delivery,
        destination: Destination,
        renderers: Arc<Semaphore>,
    ) -> Result<Self> {
        let job = store.job(delivery.job).await?;
        let letter = letter(store, delivery, &job).await?;
        let (store, delivery) = (store.clone(), delivery.clone());
        Ok(Self { store, rules, delivery, job, destination, letter, decoded: Arc::default(), renderers })
    }

    /// What an earlier attempt at this destination noted.
    pub async fn progress(&self) -> Result<Option<String>> {
        self.store.progress(self.delivery.id, &self.destination.name).await
    }

    /// Notes, durably, what the next attempt need not do again.
    pub async fn set_progress(&self, note: String) -> Result<()> {
        self.store.set_progress(self.delivery.id, self.destination.name.clone(), note).await
    }
}
