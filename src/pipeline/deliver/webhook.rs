//! Announcing events to a webhook: at least once, in order, and signed as the Standard Webhooks specification says.

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jiff::Timestamp;
use ring::hmac;
use serde_json::json;

use crate::config;
use crate::db::events::{self, Event};
use crate::db::webhooks::{self, Enrolment};
use crate::db::{Window, Work};
use crate::model::error::{Context, Result, bail, ensure};
use crate::store::{Node, Store};
use crate::system::http;
use crate::system::shutdown::Shutdown;

const ANSWER_TIME: Duration = Duration::from_secs(30);
const FIRST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(300);

pub struct Webhook {
    settings: config::Webhook,
    client: reqwest::Client,
    key: Option<hmac::Key>,
}

fn key(secret: &str) -> Result<hmac::Key> {
    let bytes = match secret.strip_prefix("whsec_") {
        Some(encoded) => {
            BASE64_STANDARD.decode(encoded).ok().context("a webhook's secret starts with whsec_, but is not Base64")?
        }
        None => secret.into(),
    };
    ensure!(!bytes.is_empty(), "a webhook's secret is empty");
    Ok(hmac::Key::new(hmac::HMAC_SHA256, &bytes))
}

fn signature(key: &hmac::Key, id: &str, second: i64, body: &str) -> String {
    format!("v1,{}", BASE64_STANDARD.encode(hmac::sign(key, format!("{id}.{second}.{body}").as_bytes())))
}

impl Webhook {
    pub fn new(settings: &config::Webhook) -> Result<Self> {
        let client = http::client(settings.ca_file.as_deref())?.timeout(ANSWER_TIME).build()?;
        Ok(Self { settings: settings.clone(), client, key: settings.secret()?.as_deref().map(key).transpose()? })
    }

    /// Gives each webhook a task, which goes on from the last event that it had.
    pub async fn start(webhooks: Vec<Self>, node: &Node, shutdown: &Shutdown) -> Result<()> {
        let enrolments = webhooks.iter().map(|hook| Enrolment { token: hook.token(), server: hook.server() }).collect();
        node.store.write(async move |tx| webhooks::replace_all(&tx, enrolments).await).await?;
        for hook in webhooks {
            let (node, draining) = (node.clone(), shutdown.draining.clone());
            shutdown.tasks.spawn(async move {
                let duty = format!("webhook {}", &hook.token()[..12]);
                draining.run_until_cancelled(node.on_duty(&duty, &draining, |node| hook.run(node.store))).await
            });
        }
        Ok(())
    }

    fn token(&self) -> String {
        blake3::hash(self.settings.url.get_ref().as_bytes()).to_string()
    }

    /// All of the URL that may be shown.
    fn server(&self) -> String {
        url::Url::parse(self.settings.url.get_ref()).map(|url| url.origin().ascii_serialization()).unwrap_or_default()
    }

    async fn run(&self, store: Store) {
        let store = &store;
        let mut listener = store.db.listen(Work::Upkeep);
        let mut wait = FIRST_WAIT;
        let mut last = loop {
            match webhooks::last_event(store, &self.token()).await {
                Ok(Some(last)) => break last,
                _ => tokio::time::sleep(FIRST_WAIT).await,
            }
        };
        loop {
            let before = last;
            let outcome = self.announce_next(store, &mut last).await;
            if last != before {
                wait = FIRST_WAIT;
            }
            match outcome {
                Ok(()) if last == before => listener.wait().await,
                Ok(()) => {}
                Err(error) => {
                    let reason = error.to_string();
                    tracing::warn!(server = self.server(), reason, "a webhook has not taken an event");
                    _ = self.note_progress(store, last, Some(reason)).await;
                    tokio::time::sleep(wait).await;
                    wait = LONGEST_WAIT.min(wait * 2);
                }
            }
        }
    }

    async fn announce_next(&self, store: &Store, last: &mut i64) -> Result<()> {
        let events = events::list(store, Window::after(*last)).await?;
        for (place, event) in (1..).zip(&events) {
            let is_wanted = self.settings.wants(event.kind);
            if is_wanted {
                self.post(event, store.installation()).await?;
            }
            *last = event.id;
            if is_wanted || place == events.len() {
                self.note_progress(store, *last, None).await?;
            }
        }
        Ok(())
    }

    async fn note_progress(&self, store: &Store, last: i64, failure: Option<String>) -> Result<()> {
        let token = self.token();
        store.write(async move |tx| webhooks::set_progress(&tx, &token, last, failure).await).await
    }

    async fn post(&self, event: &Event, installation: &str) -> Result<()> {
        let id = format!("{installation}-{}", event.id);
        let second = Timestamp::now().as_second();
        let body =
            json!({ "type": event.kind, "timestamp": event.at, "text": event.text, "data": event.subject }).to_string();
        let mut request = self.client.post(self.settings.url.get_ref()).header("content-type", "application/json");
        request = request.header("webhook-id", &id).header("webhook-timestamp", second);
        if let Some(key) = &self.key {
            request = request.header("webhook-signature", signature(key, &id, second, &body));
        }
        match request.body(body).send().await {
            Ok(answer) if answer.status().is_success() => Ok(()),
            Ok(answer) => bail!("the server answered {}", answer.status()),
            Err(error) => bail!(Unavailable, "{}", http::cause(error)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standard_webhooks_test_vector_is_met() {
        let key = key("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw").unwrap();
        let signed = signature(&key, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1_614_265_330, r#"{"test": 2432232314}"#);
        assert_eq!(signed, "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=");
    }
}
