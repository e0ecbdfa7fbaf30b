//! The layers that `docs/architecture.md` describes, read from the source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use regex::Regex;

/// A folder uses only those in later rows, and its neighbours in its own.
const LAYERS: [&[&str]; 14] = [
    &["cli", "fuzzing"],
    &["service"],
    &["web"],
    &["ops"],
    &["authoring"],
    &["pipeline"],
    &["archive"],
    &["auth"],
    &["store"],
    &["blobs"],
    &["db"],
    &["config", "system"],
    &PURE,
    &["model"],
];
const PURE: [&str; 5] = ["rules", "split", "render", "decode", "protocol"];
/// What commands and routes reach only through `ops`.
const BEHIND_OPERATIONS: [&str; 7] = ["authoring", "pipeline", "archive", "auth", "store", "blobs", "db"];

/// What each module uses.
type Uses = BTreeMap<String, BTreeSet<String>>;

struct SourceFile {
    /// From `src`.
    path: PathBuf,
    /// Without comments and tests.
    code: String,
}

impl SourceFile {
    /// Its module's path, such as `["rules", "compile"]`.
    fn module(&self) -> Vec<String> {
        let path = self.path.with_extension("");
        path.iter().map(|name| name.to_str().unwrap().to_owned()).filter(|name| name != "mod").collect()
    }

    fn folder(&self) -> String {
        self.module().remove(0)
    }

    /// The first name after each `prefix::`, and each first name in a `prefix::{…}`.
    fn names_after(&self, prefix: &str) -> BTreeSet<String> {
        let paths = Regex::new(&format!(r"(?:^|[^:\w]){prefix}::(\w+|\{{[^;]*)")).unwrap();
        let first_names = Regex::new(r"(\w+)(?:::\{[^}]*\}|(?:::\w+)*)").unwrap();
        let mut names = BTreeSet::new();
        for path in paths.captures_iter(&self.code) {
            names.extend(first_names.captures_iter(&path[1]).map(|name| name[1].to_owned()));
        }
        names
    }
}

fn source_files() -> Vec<SourceFile> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = Vec::new();
    let mut folders = vec![root.clone()];
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir().unwrap() {
            let path = entry.unwrap().path();
            if path.file_stem().is_some_and(|stem| stem.to_str().unwrap().ends_with("tests") || stem == "testing") {
                continue;
            } else if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|ending| ending == "rs") && folder != root {
                let text = std::fs::read_to_string(&path).unwrap();
                let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
                let code = before_tests.lines().filter(|line| !line.trim_start().starts_with("//"));
                let code = code.collect::<Vec<_>>().join("\n");
                files.push(SourceFile { path: path.strip_prefix(&root).unwrap().into(), code });
            }
        }
    }
    assert!(files.len() > 100);
    files
}

/// The files that have `pattern`, of those that `may_have` refuses.
fn offenders(pattern: &str, may_have: impl Fn(&SourceFile) -> bool) -> Vec<PathBuf> {
    let pattern = Regex::new(pattern).unwrap();
    source_files()
        .into_iter()
        .filter(|file| !may_have(file) && pattern.is_match(&file.code))
        .map(|file| file.path)
        .collect()
}

/// The modules that are in a circle, or that use one.
fn circles(mut uses: Uses) -> Uses {
    loop {
        let left: BTreeSet<String> = uses.keys().cloned().collect();
        uses.retain(|name, used| {
            used.retain(|other| other != name && left.contains(other));
            !used.is_empty()
        });
        if uses.len() == left.len() {
            return uses;
        }
    }
}

fn layer_of(folder: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&folder))
}

#[test]
fn the_top_of_src_has_only_the_layers() {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap();
    let found: BTreeSet<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    let expected = LAYERS.concat().into_iter().chain(["lib.rs", "main.rs"]).map(String::from).collect();
    assert_eq!(found, expected);
}

#[test]
fn no_folder_uses_a_higher_one_or_is_in_a_circle() {
    let mut uses = Uses::new();
    for file in source_files() {
        let folder = file.folder();
        for used in file.names_after("crate") {
            // Property tests share a function at the top.
            assert!(used == "seeded" || layer_of(&used) >= layer_of(&folder), "{} uses {used}", file.path.display());
            uses.entry(folder.clone()).or_default().insert(used);
        }
    }
    assert!(uses["cli"].contains("ops"));
    assert_eq!(circles(uses), Uses::new());
}

#[test]
fn commands_and_routes_go_through_operations() {
    let pattern = format!(r"crate::({})\b", BEHIND_OPERATIONS.join("|"));
    assert_eq!(offenders(&pattern, |file| !["cli", "web"].contains(&file.folder().as_str())), [] as [&Path; 0]);
}

#[test]
fn only_the_repositories_have_sql() {
    let sql = r"\bsqlx\b|\bSELECT \b|\bINSERT INTO\b|\bDELETE FROM\b|\bUPDATE \w+ SET\b";
    // Importers read other languages, which have some of the same words.
    assert_eq!(
        offenders(sql, |file| file.folder() == "db" || file.path.starts_with("authoring/import")),
        [] as [&Path; 0]
    );
}

#[test]
fn the_repositories_render_nothing_and_evaluate_no_rule() {
    let work = r"\bRules\b|render::(convert|renderer)|\bPages\b|\bSplitter\b";
    assert_eq!(offenders(work, |file| !["db", "blobs", "store"].contains(&file.folder().as_str())), [] as [&Path; 0]);
}

#[test]
fn only_a_blocking_store_waits_for_a_future() {
    assert_eq!(offenders(r"\bblock_on\b", |file| file.path.ends_with("store/blocking.rs")), [] as [&Path; 0]);
}

#[test]
fn the_pure_folders_use_no_socket_and_no_runtime() {
    let effects = r"\btokio::|\bTcpStream\b|\bprocess::Command\b";
    assert_eq!(offenders(effects, |file| !PURE.contains(&file.folder().as_str())), [] as [&Path; 0]);
}

#[test]
fn the_parts_of_rules_and_of_decode_are_in_no_circle() {
    for folder in ["rules", "decode"] {
        let files: Vec<_> = source_files().into_iter().filter(|file| file.folder() == folder).collect();
        let parts: BTreeSet<String> = files.iter().filter_map(|file| file.module().get(1).cloned()).collect();
        let mut uses = Uses::new();
        for file in &files {
            let module = file.module();
            let Some(part) = module.get(1) else { continue };
            let mut used = file.names_after(&format!("crate::{folder}"));
            used.extend(file.names_after(&vec!["super"; module.len() - 1].join("::")));
            // A name that is taken from the folder's own list of exports could hide a circle.
            let hidden: Vec<_> = used.difference(&parts).collect();
            assert!(hidden.is_empty(), "{} must name the modules of {hidden:?}", file.path.display());
            uses.entry(part.clone()).or_default().extend(used);
        }
        assert!(uses.values().any(|used| !used.is_empty()));
        assert_eq!(circles(uses), Uses::new(), "in {folder}");
    }
}

#[test]
fn a_circle_is_found() {
    let uses = |pairs: &[(&str, &str)]| pairs.iter().map(|&(from, to)| (from.into(), [to.into()].into())).collect();
    assert_eq!(circles(uses(&[("a", "b"), ("b", "c"), ("c", "c")])), Uses::new());
    assert_eq!(circles(uses(&[("a", "b"), ("b", "a"), ("c", "d")])), uses(&[("a", "b"), ("b", "a")]));
}
