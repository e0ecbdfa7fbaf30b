//! PostgreSQL and S3 under a site. With `SPOOLGATE_TEST_ENGINE=postgres`, every site that does not say otherwise is on them.

use std::path::Path;
use std::sync::{LazyLock, mpsc};

use super::Site;
use super::peers::{postgres, s3};

pub struct Backing {
    pub database: postgres::Server,
    pub objects: s3::Server,
}

/// One pair of servers for all tests that do them no harm.
pub static SHARED: LazyLock<Backing> = LazyLock::new(|| {
    let (started, backing) = mpsc::channel();
    // They are never dropped, so their folder is one that the next run empties.
    std::thread::spawn(move || {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("servers");
        _ = std::fs::remove_dir_all(&folder);
        std::fs::create_dir_all(&folder).unwrap();
        started.send(Backing::start_in(&folder)).unwrap();
        loop {
            std::thread::park();
        }
    });
    backing.recv().unwrap()
});

pub fn is_on_postgres() -> bool {
    std::env::var("SPOOLGATE_TEST_ENGINE").is_ok_and(|engine| engine == "postgres")
}

impl Backing {
    pub fn start_in(folder: &Path) -> Self {
        Self { database: postgres::Server::start_in(folder), objects: s3::Server::start_in(folder) }
    }

    pub fn hold_rows(&self, site: Site) -> Site {
        let name = format!("site{}", fastrand::u64(..));
        self.database.create_schema(&name);
        site.with_settings(&format!("database = '{}'", self.database.url(&name)))
    }

    /// Gives a site a store of its own here.
    pub fn hold(&self, site: Site) -> Site {
        self.objects
            .serve(self.hold_rows(site))
            .with_settings(&format!("objects = 's3://cold/site{}'", fastrand::u64(..)))
    }
}
