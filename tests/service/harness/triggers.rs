//! Making the database refuse chosen changes, on either engine.

use super::Site;

/// It lasts until it is removed.
pub struct Refusal<'a> {
    site: &'a Site,
    removal: &'static str,
}

impl Site {
    /// Makes a change, such as `INSERT ON document`, fail for each row for which `condition` holds.
    pub fn refuse(&self, change: &str, condition: &str) -> Refusal<'_> {
        if self.setting("database").is_none() {
            self.sql(&format!(
                "CREATE TRIGGER refusal BEFORE {change} WHEN {condition}
                 BEGIN SELECT RAISE(ABORT, 'injected fault'); END"
            ));
            return Refusal { site: self, removal: "DROP TRIGGER refusal" };
        }
        self.sql(&format!(
            "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql
             AS $$ BEGIN RAISE io_error USING MESSAGE = 'injected fault'; END $$;
             CREATE TRIGGER refusal BEFORE {change} FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION refuse()"
        ));
        Refusal { site: self, removal: "DROP FUNCTION refuse CASCADE" }
    }
}

impl Refusal<'_> {
    pub fn remove(self) {
        self.site.sql(self.removal);
    }
}
