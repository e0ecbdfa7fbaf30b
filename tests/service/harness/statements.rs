//! One-page statements, and folders that show whose pages went where.

use std::fs;

use super::{Site, files_in, wait_for};

/// Reports `statement` and `ledger`, each from the queue of its name and split by account.
const STATEMENT_RULES: &str = r#"
[[interceptor]]
when = "queue = 'statement'"
report = "statement"

[[interceptor]]
when = "queue = 'ledger'"
report = "ledger"

[report.statement]
field.account = { line = 1, column = 9, width = 6, type = "integer" }
field.branch = { line = 2, column = 9, width = 8 }
field.email = { line = 3, column = 9, width = 40 }
split_by = ["account"]

[report.ledger]
field.account = { line = 1, column = 9, width = 6, type = "integer" }
field.branch = { line = 2, column = 9, width = 8 }
split_by = ["account"]

[options.text]
as = "text"
"#;

/// Each an account and its branch. The third line is the account's own address.
pub fn statements(accounts: &[(u32, &str)]) -> String {
    let page = |(account, branch): &(u32, &str)| {
        format!("ACCOUNT {account:06}\nBRANCH  {branch}\nEMAIL   c{account}@example.com\n")
    };
    accounts.iter().map(page).collect::<Vec<_>>().join("\x0c")
}

/// A recipient who gets text in the folder `out/NAME`. More keys can follow.
pub fn reader(name: &str) -> String {
    format!("\n[recipient.{name}]\ndestination = 'file:../out/{name}'\noptions = 'text'\n")
}

impl Site {
    pub fn for_statements(rules: &str) -> Self {
        Self::new("").with_statement_rules(rules)
    }

    pub fn with_statement_rules(self, rules: &str) -> Self {
        self.set_statement_rules(rules);
        self
    }

    pub fn set_statement_rules(&self, rules: &str) {
        self.set_rules(&format!("{STATEMENT_RULES}{rules}"));
    }

    /// The files in `out/NAME`, oldest first.
    pub fn files_of(&self, name: &str) -> Vec<String> {
        let mut files = files_in(self.path("out").join(name));
        files.retain(|file| file.extension().is_some_and(|ending| ending == "txt"));
        files.sort_by_key(|file| {
            file.file_stem().unwrap().to_str().unwrap().rsplit('-').next().unwrap().parse::<u64>().unwrap()
        });
        files.iter().map(|file| fs::read_to_string(file).unwrap()).collect()
    }

    /// The accounts in each of them.
    pub fn accounts_of(&self, name: &str) -> Vec<Vec<u32>> {
        let accounts = |text: &String| {
            text.split(['\n', '\x0c']).filter_map(|line| line.strip_prefix("ACCOUNT ")?.parse().ok()).collect()
        };
        self.files_of(name).iter().map(accounts).collect()
    }

    /// Waits until the bundles are exactly these, by state and in order.
    #[track_caller]
    pub fn wait_for_bundles(&self, states: &[&str]) -> Vec<serde_json::Value> {
        let listed = || Some(self.rows(&["bundle", "list"])).filter(|rows| super::column(rows, "state") == states);
        wait_for(&format!("bundles {states:?}"), listed)
    }
}
