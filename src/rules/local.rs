//! What in a rule file reaches into this machine: programs, scripts and paths. The web may keep these, but add none.

use std::collections::BTreeSet;

use toml::Value;

use crate::model::problem::Problem;

const PROGRAMS: [&str; 4] = ["transform", "postprocess", "arguments", "script"];
const PATHS: [&str; 6] = ["file", "password_file", "fallback_font", "ca_file", "holidays_file", "sample"];
/// Where a test's sample may be, beside the rules.
pub const SAMPLES: &str = "samples";

pub fn is_plain_name(name: &str) -> bool {
    (1..=100).contains(&name.len())
        && !name.starts_with(['.', '-'])
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}

fn gather<'a>(path: &mut Vec<&'a str>, value: &'a Value, found: &mut BTreeSet<(String, String)>) {
    let key = path.last().copied().unwrap_or_default();
    // Only these have a job's attributes, one of which is called file, as keys.
    let is_attribute = matches!(path[..], ["attributes", _, _] | ["test", "job", _] | ["test", "documents", ..]);
    let is_local = match value {
        _ if is_attribute => false,
        // Each transform by itself, so that one can be removed.
        Value::Table(_) if path[..] == ["transform"] => false,
        _ if PROGRAMS.contains(&key) || matches!(path[..], ["transform", _]) => true,
        Value::String(text) if path[..] == ["test", "sample"] => {
            !text.split_once('/').is_some_and(|(folder, name)| folder == SAMPLES && is_plain_name(name))
        }
        Value::String(text) => {
            PATHS.contains(&key)
                || text
                    .split_once(':')
                    .is_some_and(|(scheme, _)| matches!(&*scheme.trim().to_lowercase(), "file" | "exec"))
        }
        // Whatever has named keys can also be written as a list of its values, which would hide a path from this walk.
        Value::Array(items) => items.iter().any(|item| item.is_array() || item.is_str() && !is_list(path)),
        _ => false,
    };
    if is_local {
        found.insert((path.join("."), value.to_string()));
    } else if let Value::Array(items) = value {
        for item in items {
            gather(path, item, found);
        }
    } else if let Value::Table(table) = value {
        for (key, value) in table {
            path.push(key);
            gather(path, value, found);
            path.pop();
        }
    }
}

/// Whether a key can hold a list of texts. A rule, and a table in one that has a path, cannot.
fn is_list(path: &[&str]) -> bool {
    !matches!(path, [_] | [_, _] | [.., "lookup" | "table"] | ["form", _, "overlay", ..])
        || matches!(path, ["route" | "distribution" | "test", _])
}

/// Each local key of a rule file, with its value. Text that is no TOML is left to the compiler, which reads nothing then.
fn local_keys(text: &str) -> BTreeSet<(String, String)> {
    let mut found = BTreeSet::new();
    if let Ok(table) = text.parse() {
        gather(&mut Vec::new(), &Value::Table(table), &mut found);
    }
    found
}

/// Refuses what `new` has of these and `old` has not.
pub fn check_nothing_local_is_added(old: &str, new: &str) -> Result<(), Problem> {
    let old = local_keys(old);
    let Some((key, _)) = local_keys(new).into_iter().find(|local| !old.contains(local)) else { return Ok(()) };
    let message = format!("{key} runs a program or names a local path, and cannot be added or changed from the web");
    Err(Problem::new(message).hint("edit the file on the server".to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn programs_and_paths_can_be_kept_and_removed_but_not_added() {
        for text in [
            "destination.a.url = ' EXEC:/bin/sh'",
            "[[route]]\nto = ['a', \"\\u0066ile:/etc\"]",
            "destination.a.arguments = ['-c']",
            "transform.a = { command = ['sh'] }",
            "options.a.transform.paper = 'x'",
            "options.a.password_file = '/etc/shadow'",
            "report.a.postprocess.command = ['sh']",
            "report.a.field.b.lookup = { file = '/etc/passwd' }",
            "report.a.field.b.lookup = ['by', '/etc/passwd', 'key', 'value']",
            "recipient.a.table = ['/etc/passwd']",
            "form.a.overlay.job = { file = '/etc/a.pdf' }",
            "form.a.overlay.b = ['/etc/a.pdf']",
            "format.a.script = 'fn record(text) { text }'",
            "test = [{ sample = 'samples/../../key' }]",
            "test = [['/etc/passwd']]",
        ] {
            assert!(check_nothing_local_is_added("", text).is_err(), "{text}");
            assert!(
                check_nothing_local_is_added(text, &format!("# More\n{text}")).is_ok()
                    && check_nothing_local_is_added(text, "").is_ok()
            );
        }
        let harmless = "report.a = { field.file = { line = 1 }, split_by = ['file'] }\nroute = [{ to = ['lpd://a/b'] }]\ntest = [{ sample = 'samples/a.txt', job.file = 'A' }]";
        assert!(check_nothing_local_is_added("", harmless).is_ok());
    }
}
