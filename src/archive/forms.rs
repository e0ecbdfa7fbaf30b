//! The forms that documents arrived with.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use crate::db::documents::StoredDocument;
use crate::db::forms;
use crate::model::error::{Error, Kind, Result, failure};
use crate::model::ids::BundleId;
use crate::render::{Form, Options};
use crate::store::Store;
use crate::system::lock;

const MOST_KEPT: usize = 16;

/// Those that were used last, by version, so that an output file holds each overlay once.
static RECENT: LazyLock<Mutex<HashMap<String, Arc<Form>>>> = LazyLock::new(Mutex::default);

/// The form that the options name, or else the one that the document arrived with.
pub async fn for_document(store: &Store, stored: &StoredDocument, options: &Options) -> Result<Option<Arc<Form>>> {
    match &options.found_form {
        Some(form) => Ok(Some(form.clone())),
        None => of_version(store, forms::version_of(store, stored.load).await?).await,
    }
}

/// The form that the options name, or else that of the first of a bundle's documents that has one.
pub async fn for_bundle(store: &Store, bundle: BundleId, options: &Options) -> Result<Option<Arc<Form>>> {
    match &options.found_form {
        Some(form) => Ok(Some(form.clone())),
        None => of_version(store, forms::first_version_in(store, bundle).await?).await,
    }
}

async fn of_version(store: &Store, version: Option<String>) -> Result<Option<Arc<Form>>> {
    let Some(version) = version else { return Ok(None) };
    if let Some(form) = lock(&RECENT).get(&version) {
        return Ok(Some(form.clone()));
    }
    let definition = forms::definition(store, &version).await?.filter(|definition| is_sound(&version, definition));
    let definition = definition.ok_or_else(|| failure!(Undecodable, "the stored form {version} is damaged"))?;
    let form = tokio::task::spawn_blocking(move || Form::of_stored(&definition)).await?;
    let form = form.map_err(|cause| Error::new(Kind::Undecodable, cause))?;
    let mut recent = lock(&RECENT);
    if recent.len() >= MOST_KEPT {
        recent.clear();
    }
    Ok(Some(recent.entry(version).or_insert(form.into()).clone()))
}

fn is_sound(version: &str, definition: &str) -> bool {
    blake3::hash(definition.as_bytes()).to_string() == version
}

/// What is wrong with the stored forms.
pub async fn check_all(store: &Store) -> Result<Vec<String>> {
    let mut faults = Vec::new();
    for version in forms::versions(store).await? {
        if forms::definition(store, &version).await?.is_some_and(|definition| !is_sound(&version, &definition)) {
            faults.push(format!("the stored form {version} is damaged"));
        }
    }
    Ok(faults)
}
