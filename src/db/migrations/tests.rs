use std::collections::BTreeMap;

use sqlx::AssertSqlSafe;

use super::relative_paths::ROWS_AT_A_TIME;
use super::*;
use crate::model::error::Kind;

const RULES: &str = "/srv/spoolgate/rules";
const TARGET: &str = include_str!("../stored/target-format-1.json");

fn upgrade(rules_folder: &Path) -> Upgrade<'_> {
    Upgrade { objects_if_new: "embedded", rules_folder, is_served_here: false, own_node: "here:/data" }
}

/// A database of the first release, with one job.
async fn format_1(folder: &Path) -> (Engine, Connection) {
    let engine = Engine::sqlite(&folder.join("spoolgate.db"));
    let mut connection = engine.connect().await.unwrap();
    let rows = "INSERT INTO installation (id, format, edition, objects) VALUES ('a', 1, 'b', 'embedded');
                INSERT INTO job (queue, name, user_name, state, reason, arrived_at, attributes, format, bytes, checksum)
                VALUES ('q', 'n', 'u', 'held', 'its deliveries were removed before any was sent', 0, '{}', '{}', 0, '')";
    for statements in ["PRAGMA journal_mode = WAL", include_str!("sqlite/0001_first_release.sql"), rows] {
        run(&mut connection, statements).await.unwrap();
    }
    (engine, connection)
}

async fn add_deliveries(connection: &mut Connection, target: &str, count: usize) {
    let insert = "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < $2)
                  INSERT INTO delivery (job_id, destination, lane, target, created_at)
                  SELECT 1, 'main', 'printer', $1, 0 FROM numbers";
    sqlx::query(insert).bind(target).bind(i64::try_from(count).unwrap()).execute(connection).await.unwrap();
}

async fn number(connection: &mut Connection, query: &'static str) -> i64 {
    sqlx::query_scalar(query).fetch_one(connection).await.unwrap()
}

async fn texts(connection: &mut Connection, query: impl Into<String>) -> Vec<String> {
    sqlx::query_scalar(AssertSqlSafe(query.into())).fetch_all(connection).await.unwrap()
}

/// The first release's target as this release stores it.
fn relative_target() -> String {
    let rules = Path::new(RULES);
    stored::encode_target(&stored::decode_target(TARGET, rules).unwrap(), rules)
}

#[tokio::test]
async fn the_list_of_tables_is_what_the_migrations_make_in_an_order_for_copying() {
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::sqlite(&folder.path().join("spoolgate.db"));
    let mut connection = prepare(&engine, &upgrade(folder.path())).await.unwrap();
    let query = "SELECT name, sql FROM sqlite_schema
                 WHERE type = 'table' AND name NOT LIKE 'page_text%' AND name NOT LIKE 'sqlite%'";
    let made: Vec<(String, String)> = sqlx::query_as(query).fetch_all(&mut connection).await.unwrap();
    let made: BTreeMap<_, _> = made.iter().map(|(name, sql)| (name.as_str(), sql.contains("AUTOINCREMENT"))).collect();
    let listed: BTreeMap<_, _> = TABLES.iter().map(|table| (table.name, table.is_numbered)).collect();
    assert_eq!(listed, made);

    for (place, table) in TABLES.iter().enumerate() {
        let query = format!("SELECT \"table\" FROM pragma_foreign_key_list('{}')", table.name);
        for parent in texts(&mut connection, query).await {
            assert!(TABLES[..place].iter().any(|earlier| earlier.name == parent), "{} needs {parent}", table.name);
        }
    }
}

#[tokio::test]
async fn several_processes_can_migrate_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let (engine, mut connection) = format_1(folder.path()).await;
    add_deliveries(&mut connection, TARGET, ROWS_AT_A_TIME + 1).await;
    let upgrade = upgrade(Path::new(RULES));
    futures_util::future::try_join_all((0..3).map(|_| prepare(&engine, &upgrade))).await.unwrap();
    assert_eq!(number(&mut connection, "SELECT format FROM installation").await, FORMAT);
    assert_eq!(number(&mut connection, "SELECT cancelled FROM job").await, 1);
    assert_eq!(texts(&mut connection, "SELECT DISTINCT target FROM delivery").await, [relative_target()]);
}

#[tokio::test]
async fn an_interrupted_rewrite_of_paths_finishes_at_the_next_start() {
    let folder = tempfile::tempdir().unwrap();
    let (engine, mut connection) = format_1(folder.path()).await;
    add_deliveries(&mut connection, TARGET, ROWS_AT_A_TIME + 10).await;
    let bundle = "INSERT INTO bundle (state, recipient, needs_approval, targets, made_at)
                  VALUES ('open', 'ann', 0, $1, 0)";
    sqlx::query(bundle).bind(format!("[{TARGET}]")).execute(&mut connection).await.unwrap();
    let fault = format!(
        "CREATE TRIGGER fault BEFORE UPDATE ON delivery WHEN old.id = {}
         BEGIN SELECT raise(ABORT, 'the disk is full'); END",
        ROWS_AT_A_TIME + 5
    );
    run(&mut connection, fault).await.unwrap();

    let error = prepare(&engine, &upgrade(Path::new(RULES))).await.unwrap_err();
    assert!(error.to_string().starts_with("migration 3 (relative paths) failed"), "{error}");
    assert_eq!(number(&mut connection, "SELECT format FROM installation").await, 2);
    assert_eq!(number(&mut connection, "SELECT count(*) FROM delivery WHERE target LIKE '%/srv/%'").await, 10);

    run(&mut connection, "DROP TRIGGER fault").await.unwrap();
    prepare(&engine, &upgrade(Path::new(RULES))).await.unwrap();
    assert_eq!(number(&mut connection, "SELECT format FROM installation").await, FORMAT);
    assert_eq!(texts(&mut connection, "SELECT DISTINCT target FROM delivery").await, [relative_target()]);
    assert_eq!(texts(&mut connection, "SELECT targets FROM bundle").await, [format!("[{}]", relative_target())]);
}

#[tokio::test]
async fn the_rules_folder_is_known_in_any_spelling_and_other_rows_are_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let rules = folder.path().join("conf/rules");
    std::fs::create_dir_all(&rules).unwrap();
    std::os::unix::fs::symlink("conf", folder.path().join("link")).unwrap();
    let (engine, mut connection) = format_1(folder.path()).await;
    let spelt = |path: &str| TARGET.replace(RULES, folder.path().join(path).to_str().unwrap());
    for target in [&spelt("conf/../conf/rules"), &spelt("link/rules"), TARGET, "{\"torn"] {
        add_deliveries(&mut connection, target, 1).await;
    }
    prepare(&engine, &upgrade(&rules)).await.unwrap();
    let targets = texts(&mut connection, "SELECT target FROM delivery ORDER BY id").await;
    assert_eq!(targets, [&relative_target(), &relative_target(), TARGET, "{\"torn"]);
}

#[tokio::test]
async fn nothing_is_migrated_under_a_running_service() {
    let folder = tempfile::tempdir().unwrap();
    let (engine, mut connection) = format_1(folder.path()).await;
    let served = Upgrade { is_served_here: true, ..upgrade(folder.path()) };
    let error = prepare(&engine, &served).await.unwrap_err();
    assert_eq!(error.kind(), Kind::Conflict);
    assert!(error.to_string().contains("stop the service on here:/data"), "{error}");
    assert_eq!(number(&mut connection, "SELECT format FROM installation").await, 1);

    prepare(&engine, &upgrade(folder.path())).await.unwrap();
    prepare(&engine, &served).await.expect("a service of this release is no obstacle");
}

#[tokio::test]
async fn a_newer_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (engine, mut connection) = format_1(folder.path()).await;
    run(&mut connection, "UPDATE installation SET format = 999").await.unwrap();
    let error = prepare(&engine, &upgrade(folder.path())).await.unwrap_err();
    assert!(error.to_string().starts_with("it has format 999, from a newer Spoolgate"), "{error}");
}
