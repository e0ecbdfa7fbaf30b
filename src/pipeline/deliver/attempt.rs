//! One try at sending a delivery to one destination: all that a kind of destination gets to work with.

use std::sync::{Arc, Mutex};

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use super::letter::letter;
use crate::decode::Undecodable;
use crate::model::error::{Error, Result};
use crate::render::{Extract, Output};
use crate::rules::{Destination, Rules};
use crate::store::{Decoded, Delivery, DeliveryId, DeliveryState, Filter, Job, Store};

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
        super::vet::vet(store, &rules, delivery).await?;
        let mut job = store.job(delivery.job).await?;
        let mut letter = letter(store, delivery.bundle, &delivery.target, delivery.created, &mut job).await?;
        letter["delivery"] = serde_json::json!(delivery.id);
        destination.options =
            rules.with_form(&destination.options).map_err(|problem| Undecodable(problem.to_string()))?;
        let first = match delivery.bundle {
            Some(bundle) => store.first_form(bundle).await?,
            None => None,
        };
        let form = destination.options.found_form.clone().or(first);
        destination.options = destination.options.for_form(form.as_deref());
        if destination.address.is_paper() {
            (destination.options.password, destination.options.password_file) = (None, None);
        }
        let (store, delivery, (decoded, can_resume)) = (store.clone(), delivery.clone(), Default::default());
        Ok(Self {
            store,
            rules,
            delivery,
            job,
            destination,
            letter,
            has_form: form.is_some(),
            decoded,
            renderers,
            can_resume,
        })
    }

    /// Whether an operator has held, rerouted or deleted the delivery since the attempt began.
    pub async fn is_called_off(&self) -> Result<bool> {
        let filter = Filter { ids: vec![self.delivery.id], ..Filter::default() };
        let now = self.store.matching_deliveries(&filter, DeliveryId::default()).await?.pop();
        let queue = &self.delivery.target.destination.name;
        Ok(now.is_none_or(|now| now.state == DeliveryState::Held || now.target.destination.name != *queue))
    }

    /// Runs `work` on a thread that may block, once it is this attempt's turn to render.
    pub(super) async fn rendering<T: Send + 'static, E: From<Error> + Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E> {
        let (_turn, attempt, span) = (self.renderers.acquire().await, self.clone(), tracing::Span::current());
        tokio::task::spawn_blocking(move || span.in_scope(|| work(&attempt))).await.map_err(Error::from)?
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
