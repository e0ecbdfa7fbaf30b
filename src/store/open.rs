//! Opening a store, once the settings and the data folder agree on where it is.

use std::fs::File;
use std::path::{Path, PathBuf};

use tokio::task::spawn_blocking;

use super::Store;
use crate::blobs::{self, ARCHIVE, Blobs, SPOOL, make_private_folder, sync_folder};
use crate::config::{Settings, Storage};
use crate::db::Db;
use crate::db::engine::Engine;
use crate::db::installation::{self, Objects};
use crate::db::migrations::Upgrade;
use crate::db::nodes::{self, Member};
use crate::model::error::{Context, Result, ensure};

/// The embedded database.
pub(super) const DATABASE: &str = "spoolgate.db";
/// What that is called once it has moved to PostgreSQL.
pub(super) const MOVED_DATABASE: &str = "migrated.db";
const UNMOVED: &str = "the data folder has a store of its own; `spoolgate migrate` moves it to where the settings say";

pub(super) fn engine(folder: &Path, storage: &Storage) -> Engine {
    match &storage.database {
        Some(url) => Engine::Postgres { url: url.clone(), patience: storage.lease() },
        None => Engine::sqlite(&folder.join(DATABASE)),
    }
}

fn node_name(folder: &Path) -> Result<String> {
    let system = rustix::system::uname();
    Ok(format!("{}:{}", system.nodename().to_string_lossy(), folder.canonicalize()?.display()))
}

/// What a migration needs to know of this machine.
pub(super) struct Surroundings {
    rules_folder: PathBuf,
    is_served: bool,
    node_name: String,
}

impl Surroundings {
    pub fn of(folder: &Path, rules_folder: &Path) -> Result<Self> {
        Ok(Self {
            rules_folder: std::path::absolute(rules_folder)?,
            is_served: blobs::is_served(folder)?,
            node_name: node_name(folder)?,
        })
    }

    pub fn upgrade(&self, objects_if_new: Objects) -> Upgrade<'_> {
        Upgrade {
            objects_if_new: objects_if_new.name(),
            rules_folder: &self.rules_folder,
            is_served_here: self.is_served,
            own_node: &self.node_name,
        }
    }
}

impl Store {
    /// Opens the store, making or migrating it if need be. Any number of processes may have it open.
    pub async fn open(settings: &Settings) -> Result<Self> {
        Self::open_at(&settings.data_dir, &settings.rules_dir, &settings.archive).await
    }

    /// A store that is all in `folder`, whatever the settings say.
    pub async fn temporary(folder: &Path, rules_folder: &Path) -> Result<Self> {
        Self::open_at(folder, rules_folder, &Storage::default()).await
    }

    async fn open_at(folder: &Path, rules_folder: &Path, storage: &Storage) -> Result<Self> {
        let place = if storage.database.is_some() { "PostgreSQL".into() } else { folder.display().to_string() };
        Self::connect(folder, rules_folder, storage).await.with_context(|| format!("cannot open the store in {place}"))
    }

    async fn connect(folder: &Path, rules_folder: &Path, storage: &Storage) -> Result<Self> {
        let engine = engine(folder, storage);
        let has_database = folder.join(DATABASE).exists();
        if engine.is_shared() {
            ensure!(!has_database, Conflict, "{UNMOVED}");
        } else {
            let has_moved = folder.join(MOVED_DATABASE).exists();
            ensure!(!has_moved, Conflict, "it has moved to PostgreSQL, and the settings have no database");
        }
        make_private_folder(&folder.join(SPOOL))?;
        make_private_folder(&folder.join(ARCHIVE))?;
        // SQLite does not wait for a rival that is also turning a new database to WAL.
        let _opening = if engine.is_shared() { None } else { Some(lock_folder(&folder.join(ARCHIVE)).await?) };

        let surroundings = Surroundings::of(folder, rules_folder)?;
        let objects_if_new = if storage.is_embedded() { Objects::Embedded } else { Objects::Unclaimed };
        let db = Db::open(engine, &surroundings.upgrade(objects_if_new)).await?;
        let installation = installation::get(&db).await?;
        if installation.objects == Objects::Embedded {
            ensure!(storage.is_embedded(), Conflict, "{UNMOVED}");
        } else {
            ensure!(!storage.is_embedded(), Conflict, "its files are elsewhere, and the settings have no objects");
        }
        if !has_database {
            // The folder may be new, and its parent must not forget it.
            folder.ancestors().take(2).try_for_each(sync_folder)?;
        }
        let blobs = Blobs::new(db.clone(), folder, storage.clone(), installation.id);
        Ok(Self { db, blobs })
    }

    /// Tells this store from every other, for names that must be unique in the world.
    pub fn installation(&self) -> &str {
        self.blobs.installation()
    }

    /// The name of the service that runs on this folder.
    pub fn node_name(&self) -> Result<String> {
        node_name(self.blobs.folder())
    }

    /// The services that run.
    pub async fn members(&self) -> Result<Vec<Member>> {
        // The lock is exact, where a lease would outlive a killed service.
        if !self.db.engine().is_shared() && !blobs::is_served(self.blobs.folder())? {
            return Ok(Vec::new());
        }
        nodes::members(&self.db).await
    }
}

async fn lock_folder(folder: &Path) -> Result<File> {
    let folder = File::open(folder)?;
    Ok(spawn_blocking(move || folder.lock().map(|()| folder)).await??)
}
