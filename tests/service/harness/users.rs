//! Users of the web, and a bank for them to work in.

use super::{Answer, Client, Report, Site, TELLER_RULES};

pub const PASSWORD: &str = "twelve letters or more";

pub const BANK_RULES: &str = r#"
[[distribution]]
report = "teller"
when = "branch = 'ASH'"
to = ["ash_office"]

[[distribution]]
report = "teller"
when = "branch = 'WOOD'"
to = ["wood_office"]

[recipient.ash_office]
destination = "file:../out/ash"
options = "text"

[recipient.wood_office]
destination = "file:../out/wood"
options = "text"

[options.text]
as = "text"

[role.ash]
reports = ["teller"]
when = "branch = 'ASH'"
recipients = ["ash_office"]

[role.wood]
reports = ["teller"]
when = "branch = 'WOOD'"
recipients = ["wood_office"]
submit_to = ["wood_*"]
"#;

/// Job 1 is archived and sent: document and bundle 1 are ASH's, of three pages, and 2 are WOOD's.
pub fn bank(rules: &str, settings: &str) -> (Site, Report) {
    let site = Site::new(&format!("{TELLER_RULES}{BANK_RULES}{rules}")).with_settings(settings).started();
    let report = Report::new(8, &[("ASH", 3), ("WOOD", 1)]);
    site.submit("reports", "TELLER", report.ebcdic());
    site.wait_for_deliveries(&["sent", "sent"]);
    (site, report)
}

impl Site {
    pub fn stranger(&self) -> Client {
        Client::of(self.addresses("web")[0])
    }

    /// Adds a user who is named after their role.
    pub fn add_user(&self, role: &str) {
        self.cli_with_input(&["user", "add", role, "--role", role, "--password-stdin"], PASSWORD).ok();
    }

    /// A new user's token.
    pub fn caller(&self, role: &str) -> Client {
        self.cli(&["user", "add", role, "--role", role]).ok();
        self.stranger().with("Authorization", &format!("Bearer {}", self.cli(&["token", "create", role]).ok().trim()))
    }

    pub fn sign_in(&self, name: &str, password: &str) -> Answer {
        self.stranger()
            .send("POST /sign-in", serde_urlencoded::to_string([("name", name), ("password", password)]).unwrap())
    }

    /// With the cookie that an answer has set.
    #[track_caller]
    pub fn session(&self, answer: &Answer) -> Client {
        assert_eq!(answer.status, 303, "{}", answer.text());
        self.stranger().with("Cookie", answer.header("set-cookie").split(';').next().unwrap())
    }
}
