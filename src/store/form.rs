//! The forms that documents arrived with. Each version is kept once, whole, for as long as a load has it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::{BundleId, Connection, Load, LoadId, Store};
use crate::decode::Undecodable;
use crate::model::error::{Result, ensure};
use crate::render::Form;

const MOST_KEPT: usize = 16;

/// Those that were used last, by version, so that an output file holds each overlay once.
#[derive(Default)]
pub struct Forms(Mutex<HashMap<String, Arc<Form>>>);

/// Part of publishing a load. One that reindexes another keeps the other's form.
pub(super) async fn attach(db: &mut Connection, load: &Load, form: Option<&Form>) -> Result<()> {
    let version = match (load.supersedes, form) {
        (Some(old), _) => {
            sqlx::query_scalar("SELECT form FROM load WHERE id = $1").bind(old.0).fetch_one(&mut *db).await?
        }
        (None, None) => return Ok(()),
        (None, Some(form)) => {
            let known = sqlx::query("SELECT 1 FROM form WHERE version = $1").bind(&form.version);
            if known.fetch_optional(&mut *db).await?.is_none() {
                sqlx::query("INSERT INTO form VALUES ($1, $2)")
                    .bind(&form.version)
                    .bind(&*form.stored)
                    .execute(&mut *db)
                    .await?;
            }
            Some(form.version.clone())
        }
    };
    sqlx::query("UPDATE load SET form = $2 WHERE id = $1").bind(load.id.0).bind(version).execute(db).await?;
    Ok(())
}

fn is_sound(version: &str, definition: &str) -> bool {
    blake3::hash(definition.as_bytes()).to_string() == version
}

impl Store {
    pub async fn form_of(&self, load: LoadId) -> Result<Option<Arc<Form>>> {
        let version = sqlx::query_scalar("SELECT form FROM load WHERE id = $1").bind(load.0);
        let Some(version): Option<String> = version.fetch_one(self.readers()).await? else { return Ok(None) };
        let kept = || self.0.forms.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(form) = kept().get(&version) {
            return Ok(Some(form.clone()));
        }
        let text: String = sqlx::query_scalar("SELECT definition FROM form WHERE version = $1")
            .bind(&version)
            .fetch_one(self.readers())
            .await?;
        ensure!(is_sound(&version, &text), Undecodable(format!("the stored form {version} is damaged")));
        let form = tokio::task::spawn_blocking(move || Form::of_stored(&text)).await?.map_err(Undecodable)?;
        let mut kept = kept();
        if kept.len() >= MOST_KEPT {
            kept.clear();
        }
        Ok(Some(kept.entry(version).or_insert(form.into()).clone()))
    }

    /// That of the first of a bundle's documents that has one.
    pub async fn first_form(&self, bundle: BundleId) -> Result<Option<Arc<Form>>> {
        let first =
            "SELECT l.id FROM bundle_document b JOIN document d ON d.id = b.document_id JOIN load l ON l.id = d.load_id
                     WHERE b.bundle_id = $1 AND l.form IS NOT NULL ORDER BY b.sort_key, b.document_id LIMIT 1";
        match sqlx::query_scalar(first).bind(bundle.0).fetch_optional(self.readers()).await? {
            Some(load) => self.form_of(LoadId(load)).await,
            None => Ok(None),
        }
    }

    /// What is wrong with the stored forms.
    pub(super) async fn check_forms(&self) -> Result<Vec<String>> {
        let (mut faults, mut after) = (Vec::new(), String::new());
        let next = "SELECT version, definition FROM form WHERE version > $1 ORDER BY version LIMIT 1";
        while let Some((version, text)) =
            sqlx::query_as::<_, (String, String)>(next).bind(&after).fetch_optional(self.readers()).await?
        {
            faults.extend((!is_sound(&version, &text)).then(|| format!("the stored form {version} is damaged")));
            after = version;
        }
        Ok(faults)
    }
}
