//! The manual against the code: its examples are read as the product reads them, and it names every key and command.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser};
use regex::Regex;
use serde_json::Value;

use super::Cli;
use super::generate::Written;
use crate::config::Settings;
use crate::rules::Rules;

/// Without `docs/reference`, which is generated, and so cannot show that a key is explained.
fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    files.chain([root.join("README.md")]).map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn examples(language: &str) -> Vec<(PathBuf, String)> {
    let block = Regex::new(&format!("(?s)```{language}\n(.*?)```")).unwrap();
    let all: Vec<_> = pages()
        .iter()
        .flat_map(|(page, text)| block.captures_iter(text).map(|found| (page.clone(), found[1].to_owned())))
        .collect();
    assert!(all.len() > 10);
    all
}

/// An example may lean on rules and files that it does not show, and be wrong in nothing else.
#[test]
fn every_example_in_toml_is_sound_rules_or_settings() {
    let leans = Regex::new(
        "unknown (report|recipient|destination|format|options|form|schedule|bundle|list|transform)|No such file|no such program|(has|is) no (value|trigger|field|layout)|no report has",
    )
    .unwrap();
    let faults = examples("toml").into_iter().filter_map(|(page, text)| {
        let needed = if text.contains("data_dir") { "" } else { "data_dir = 'a'\nrules_dir = 'b'\n" };
        let around =
            [("[web.", "web.listen = '127.0.0.1:1'\n"), ("[smtp.", "smtp.url = 'smtp://a'\nsmtp.from = 'a@b.c'\n")];
        let around: String =
            around.iter().filter(|(section, _)| text.contains(section)).map(|(_, keys)| *keys).collect();
        let as_settings = toml::from_str::<Settings>(&format!("{needed}{around}{text}")).err()?;
        let problems = Rules::of(&text)
            .err()?
            .0
            .into_iter()
            .map(|problem| problem.to_string())
            .filter(|problem| !leans.is_match(problem));
        problems
            .into_iter()
            .next()
            .map(|problem| format!("{}: {problem}\nor: {}", page.display(), as_settings.message()))
    });
    assert_eq!(faults.collect::<Vec<_>>().join("\n\n"), "");
}

#[test]
fn every_example_of_a_command_is_a_right_call() {
    let call = Regex::new(r"(?m)(?:^|\$ |\()spoolgate (.*?)(?: +#.*| [|>] .*|\))?$").unwrap();
    let word = Regex::new(r#"(?:"[^"]*"|'[^']*'|[^\s"'])+"#).unwrap();
    let mut faults = Vec::new();
    for (page, text) in examples("(?:sh|console)") {
        for found in call.captures_iter(&text.replace("\\\n", " ")).filter(|found| !found[1].contains("CURSOR")) {
            let words = word.find_iter(&found[1]).map(|word| word.as_str().trim_matches(['"', '\'']));
            faults.extend(
                Cli::try_parse_from(["spoolgate"].into_iter().chain(words))
                    .err()
                    .map(|error| format!("{}: {}\n{error}", page.display(), &found[1])),
            );
        }
    }
    assert_eq!(faults.join("\n"), "");
}

/// Every key in a schema, at any depth, with its own schema.
fn keys(schema: &Value) -> Vec<(&String, &Value)> {
    let mut found = Vec::new();
    for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
        found.push((key, inner));
        found.extend(keys(inner));
    }
    let choices = schema["anyOf"].as_array().into_iter().flatten();
    for inner in choices.chain(schema.get("items")).chain(schema.get("additionalProperties")) {
        found.extend(keys(inner));
    }
    found
}

#[test]
fn every_key_has_a_description() {
    for schema in [Settings::schema(), Rules::schema()] {
        let all = keys(&schema);
        assert!(all.len() > 100);
        let is_described = |schema: &Value| schema["description"].as_str().is_some_and(|text| text.len() > 10);
        let bare: Vec<_> = all.into_iter().filter(|(_, inner)| !is_described(inner)).map(|(key, _)| key).collect();
        assert!(bare.is_empty(), "these fields need a doc comment: {bare:?}");
    }
}

#[test]
fn every_table_of_the_schemas_refuses_unknown_keys() {
    for schema in [Settings::schema(), Rules::schema()] {
        assert_eq!(schema["additionalProperties"], false);
        for (key, inner) in keys(&schema) {
            for table in [inner, &inner["items"], &inner["additionalProperties"], &inner["anyOf"][0]] {
                assert!(table["properties"].is_null() || table["additionalProperties"] == false, "{key}");
            }
        }
    }
}

#[test]
fn the_reference_of_keys_is_current() {
    for (of, file) in [(Written::Settings, "settings.md"), (Written::Rules, "rules.md")] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/reference").join(file);
        if std::env::var_os("SPOOLGATE_UPDATE").is_some() {
            fs::write(&path, of.reference()).unwrap();
        }
        let is_current = fs::read_to_string(&path).unwrap() == of.reference();
        assert!(is_current, "{file} is out of date; run `SPOOLGATE_UPDATE=1 cargo test --lib reference`");
    }
}

#[test]
fn every_key_and_command_is_in_the_manual() {
    let code = Regex::new("(?s)```.*?```|`[^`]+`").unwrap();
    let shown: String =
        pages().iter().flat_map(|(_, text)| code.find_iter(text).map(|found| found.as_str().to_owned())).collect();
    let schemas = [Settings::schema(), Rules::schema()];
    let mut names: BTreeSet<String> = schemas.iter().flat_map(keys).map(|(key, _)| key.clone()).collect();
    assert!(names.len() > 200);
    for command in Cli::command().get_subcommands().filter(|command| !command.is_hide_set()) {
        names.extend(command.get_subcommands().chain([command]).map(|one| one.get_name().to_owned()));
    }
    let words: BTreeSet<_> = shown.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)).collect();
    assert_eq!(names.iter().filter(|name| !words.contains(name.as_str())).collect::<Vec<_>>(), Vec::<&String>::new());
}

#[test]
fn every_link_leads_somewhere() {
    let link = Regex::new(r"\]\(([^):#]*)(?:#([^)]*))?\)").unwrap();
    let anchor = |line: &str| {
        line.trim_start_matches(['#', ' '])
            .to_lowercase()
            .replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "")
            .replace(' ', "-")
    };
    let mut broken = Vec::new();
    for (page, text) in pages() {
        for found in link.captures_iter(&text) {
            let target = if found[1].is_empty() { page.clone() } else { page.with_file_name(&found[1]) };
            let has = |wanted: regex::Match| {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == wanted.as_str())
            };
            broken.extend(
                (!target.exists() || !found.get(2).is_none_or(has))
                    .then(|| format!("{}: {}", page.display(), &found[0])),
            );
        }
    }
    assert_eq!(broken, Vec::<String>::new());
}
