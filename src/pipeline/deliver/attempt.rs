//! One try at sending a delivery to one destination: all that a kind of destination gets to work with.

use std::sync::{Arc, Mutex};

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use super::recording;
use super::variables::variables;
use super::vet::vet;
use crate::archive::forms;
use crate::db::attempts;
use crate::db::deliveries::{self, Delivery};
use crate::db::jobs::{self, Decoded, Job};
use crate::model::error::{Error, Kind, Result};
use crate::render::{Extract, Output};
use crate::rules::{Destination, Rules};
use crate::store::{BlockingStore, Store};

#[derive(Clone)]
pub struct Attempt {
    pub store: Store,
    pub rules: Arc<Rules>,
    pub delivery: Delivery,
    pub job: Job,
    /// Where it goes this time, with the options that apply there.
    pub destination: Destination,
    /// The values for templates.
    pub variables: serde_json::Value,
    /// Whether any of its pages are laid on a form.
    pub has_form: bool,
    /// How a routed job was read, if it had to be.
    pub(super) decoded: Arc<Mutex<Option<Decoded>>>,
    pub(super) renderers: Arc<Semaphore>,
    /// Fires once the next attempt can go on from here, so that a service that is stopping need not wait.
    pub(super) can_resume: CancellationToken,
}

/// What a kind of destination asks to have rendered. The default is all of the delivery, as its options say.
#[derive(Default, Clone)]
pub struct Wanted {
    pub output: Option<Output>,
    pub extract: Extract,
}

impl Attempt {
    pub(super) async fn new(
        store: &Store,
        rules: Arc<Rules>,
        delivery: &Delivery,
        mut destination: Destination,
        renderers: Arc<Semaphore>,
    ) -> Result<Self> {
        vet(store, &rules, delivery).await?;
        let mut job = jobs::get(store, delivery.job).await?;
        let mut variables = variables(store, delivery.bundle, &delivery.target, delivery.created, &mut job).await?;
        variables["delivery"] = serde_json::json!(delivery.id);
        let options =
            rules.with_form(&destination.options).map_err(|problem| Error::new(Kind::Undecodable, problem))?;
        let form = match delivery.bundle {
            Some(bundle) => forms::for_bundle(store, bundle, &options).await?,
            None => options.found_form.clone(),
        };
        destination.options = options.for_form(form.as_deref());
        if destination.address.is_paper() {
            destination.options.password = None;
            destination.options.password_file = None;
        }
        Ok(Self {
            store: store.clone(),
            rules,
            delivery: delivery.clone(),
            job,
            destination,
            variables,
            has_form: form.is_some(),
            decoded: Arc::default(),
            renderers,
            can_resume: CancellationToken::new(),
        })
    }

    /// Whether an operator has held, rerouted or deleted the delivery since the attempt began.
    pub async fn is_called_off(&self) -> Result<bool> {
        let current = deliveries::find(&self.store, self.delivery.id).await?;
        Ok(current.is_none_or(|current| recording::is_called_off(&self.delivery, &current)))
    }

    /// Runs `work` on a thread that may block, once it is this attempt's turn to render.
    pub(super) async fn rendering<T: Send + 'static, E: From<Error> + Send + 'static>(
        &self,
        work: impl FnOnce(&Self, &BlockingStore) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E> {
        let _turn = self.renderers.acquire().await;
        let attempt = self.clone();
        self.store.blocking(move |store| work(&attempt, store)).await
    }

    /// What an earlier attempt at this destination noted.
    pub async fn progress(&self) -> Result<Option<String>> {
        attempts::progress(&self.store, self.delivery.id, &self.destination.name).await
    }

    /// Notes, durably, what the next attempt need not do again.
    pub async fn set_progress(&self, note: String) -> Result<()> {
        let delivery = self.delivery.id;
        let destination = self.destination.name.clone();
        self.store.write(async move |tx| attempts::set_progress(&tx, delivery, &destination, &note).await).await
    }
}
