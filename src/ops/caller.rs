//! Who asks, and of which installation.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use serde_json::Value;
use tokio::sync::Semaphore;

use crate::auth::Access;
use crate::authoring::{Editor, Samples};
use crate::config::Settings;
use crate::db::audit;
use crate::db::credentials::Identity;
use crate::model::error::{Error, Result, ensure};
use crate::pipeline::progress::Progress;
use crate::rules::{Current, Rules};
use crate::store::{BlockingStore, Store};

/// An installation, as a command or a running service has it open.
pub struct Site {
    pub(super) store: Store,
    pub(super) settings: Arc<Settings>,
    /// `None` for a command, which reads the rules from their files when it needs them.
    pub(super) service: Option<Serving>,
    /// Turns at work on pages, so that readers cannot crowd out the jobs.
    workers: Arc<Semaphore>,
}

/// What only a running service has.
pub(super) struct Serving {
    pub rules: Current,
    pub progress: Progress,
    pub editor: Editor,
    pub samples: Samples,
}

impl Site {
    /// For a command.
    pub async fn open(settings: Settings) -> Result<Arc<Self>> {
        Ok(Self::new(Store::open(&settings).await?, settings.into(), None))
    }

    pub fn of_service(store: Store, settings: Arc<Settings>, rules: Current, progress: Progress) -> Arc<Self> {
        let editor = Editor::new(settings.rule_folder(), rules.clone());
        Self::new(store, settings, Some(Serving { rules, progress, editor, samples: Samples::default() }))
    }

    pub(super) fn new(store: Store, settings: Arc<Settings>, service: Option<Serving>) -> Arc<Self> {
        let workers = Semaphore::new(2 * crate::system::cores()).into();
        Arc::new(Self { store, settings, service, workers })
    }

    /// Whoever runs a command. They can read the data folder, so nothing is kept from them.
    pub fn local(self: &Arc<Self>) -> Caller {
        // The number is the system's word; the name is only the environment's.
        let name = ["SUDO_USER", "USER"].into_iter().find_map(|variable| std::env::var(variable).ok());
        let who = format!("{} (uid {})", name.unwrap_or_default(), rustix::process::getuid().as_raw());
        Caller { site: self.clone(), access: Access::local(), who: who.trim().into(), rules: Arc::default() }
    }

    pub(super) fn caller(self: &Arc<Self>, identity: &Identity) -> Result<Caller> {
        let rules = self.read_rules()?;
        let access = Access::of(&rules, &identity.name, &identity.roles);
        let who = crate::auth::name_in_audit(&identity.name);
        Ok(Caller { site: self.clone(), access, who, rules: Arc::new(OnceLock::from(Ok(rules))) })
    }

    fn read_rules(&self) -> Result<Arc<Rules>> {
        match &self.service {
            Some(service) => Ok(service.rules.get()),
            None => Ok(self.settings.rules()?.into()),
        }
    }

    pub(super) fn service(&self) -> Result<&Serving> {
        self.service.as_ref().ok_or_else(|| Error::internal("only a running service can do this"))
    }
}

/// Anybody who is known. What they get is narrowed by their roles.
#[derive(Clone)]
pub struct Caller {
    pub(super) site: Arc<Site>,
    pub(super) access: Access,
    /// For the audit trail.
    pub(super) who: String,
    /// One operation sees one set of rules.
    rules: Arc<OnceLock<Result<Arc<Rules>>>>,
}

impl Caller {
    pub(super) fn store(&self) -> &Store {
        &self.site.store
    }

    pub(super) fn rules(&self) -> Result<Arc<Rules>> {
        self.rules.get_or_init(|| self.site.read_rules()).clone()
    }

    /// For what must go on working while somebody is editing the rule files, such as searching the archive.
    pub(super) fn rules_if_valid(&self) -> Option<Arc<Rules>> {
        self.rules().ok()
    }

    /// Records something that changes nothing in the store, such as a view, before it happens.
    pub(super) async fn audit(&self, action: &'static str, subject: Value) -> Result<()> {
        let who = self.who.clone();
        self.store().write(async move |tx| audit::record(&tx, &who, action, subject).await).await
    }

    /// Runs work on pages away from the network's threads, once it is this caller's turn.
    pub(super) async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&BlockingStore) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = self.site.workers.clone().acquire_owned().await?;
        let in_turn = move |store: &BlockingStore| {
            let _turn = turn;
            work(store)
        };
        self.store().blocking(in_turn).await
    }
}

/// What an operation needs its caller to be.
pub trait Role: Sized + Send + 'static {
    const NAME: &'static str;

    fn admit(caller: Caller) -> Result<Self>;
}

impl Role for Caller {
    const NAME: &'static str = "user";

    fn admit(caller: Caller) -> Result<Self> {
        Ok(caller)
    }
}

macro_rules! role {
    ($(#[$doc:meta])* $role:ident, $name:literal, $has_it:expr) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $role(Caller);

        impl Role for $role {
            const NAME: &'static str = $name;

            fn admit(caller: Caller) -> Result<Self> {
                let has_it: fn(&Access) -> bool = $has_it;
                ensure!(has_it(&caller.access), Forbidden, "this is for the role of {}", $name);
                Ok(Self(caller))
            }
        }

        impl Deref for $role {
            type Target = Caller;

            fn deref(&self) -> &Caller {
                &self.0
            }
        }
    };
}

role!(
    /// A caller who may read some documents.
    Reader, "reader", Access::reads_documents
);
role!(
    /// A caller who may steer jobs, bundles and deliveries, without seeing their pages.
    Operator, "operator", |access| access.is_operator
);
role!(
    /// A caller who may see everything, and change the rules.
    Admin, "admin", |access| access.is_admin
);
role!(
    /// Somebody who runs a command on this machine.
    Local, "command line", |access| access.is_local
);
