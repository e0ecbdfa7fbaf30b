//! The full-text index: which pages have which words. It holds no page's text, and only narrows a search.

use std::collections::BTreeSet;

use sqlx::Row as _;

use super::engine::is_postgres;
use super::writer::change;
use super::{Columns, Connection, LoadId, Store};
use crate::model::error::Result;
use crate::model::page::{PageRange, PageRanges};

/// It stands for the words of a page that has more than PostgreSQL takes, which every search then reads.
const ANY_WORD: &str = "*";
const MOST_LEXEME_BYTES: usize = 200_000;

fn lexeme(word: &str) -> &str {
    &word[..word.floor_char_boundary(200)]
}

fn lexemes(words: &str) -> String {
    let all = words.split_whitespace().map(lexeme).collect::<Vec<_>>().join(" ");
    if all.len() > MOST_LEXEME_BYTES { ANY_WORD.into() } else { all }
}

/// A row is one page of one load.
fn row(load: LoadId, page: u64) -> i64 {
    load.0 << 32 | page as i64
}

/// In one statement, since each is a round trip.
async fn insert_pages(db: &mut Connection, load: LoadId, pages: Vec<(u64, String)>) -> Result<()> {
    let is_postgres = is_postgres(db);
    let values = |page: usize| match (2 * page + 1, 2 * page + 2) {
        (row, words) if is_postgres => format!("(${row}, array_to_tsvector(string_to_array(${words}, ' ')))"),
        _ => "(?, ?)".into(),
    };
    let values = (0..pages.len()).map(values).collect::<Vec<_>>().join(", ");
    let statement = match is_postgres {
        true => format!("INSERT INTO page_text VALUES {values} ON CONFLICT DO NOTHING"),
        false => format!("INSERT OR REPLACE INTO page_text (rowid, words) VALUES {values}"),
    };
    let mut insert = sqlx::query(sqlx::AssertSqlSafe(statement)).persistent(false);
    for (page, words) in pages {
        insert = insert.bind(row(load, page)).bind(if is_postgres { lexemes(&words) } else { words });
    }
    Ok(insert.execute(db).await.map(drop)?)
}

/// Takes all of a load's pages but those `kept` out of the index.
pub(super) async fn forget_pages(db: &mut Connection, load: LoadId, kept: &PageRanges) -> Result<()> {
    let mut from = 0;
    for &PageRange(first, last) in kept.ranges().iter().chain([&PageRange(u32::MAX.into(), 0)]) {
        sqlx::query("DELETE FROM page_text WHERE rowid > $1 AND rowid < $2")
            .bind(row(load, from))
            .bind(row(load, first))
            .execute(&mut *db)
            .await?;
        from = last;
    }
    Ok(())
}

impl Store {
    /// The oldest load that waits for its full text, and how many of its pages are done.
    pub async fn load_without_text(&self) -> Result<Option<(LoadId, u64)>> {
        let row = sqlx::query("SELECT id, text_pages FROM load WHERE wants_text = 1 ORDER BY id LIMIT 1")
            .fetch_optional(self.readers())
            .await?;
        row.map(|row| Ok((LoadId(row.try_get("id")?), row.count("text_pages")?))).transpose()
    }

    /// Adds the words of a load's next pages, unless its job's original is no longer the one with `checksum`.
    pub async fn add_text(
        &self,
        load: LoadId,
        checksum: String,
        pages: Vec<(u64, String)>,
        is_done: bool,
    ) -> Result<()> {
        change!(self, |db| {
            let update = "UPDATE load SET wants_text = $2, text_pages = coalesce($3, text_pages)
                          WHERE id = $1 AND (SELECT checksum FROM job WHERE id = job_id) = $4";
            let update =
                sqlx::query(update).bind(load.0).bind(i64::from(!is_done)).bind(pages.last().map(|page| page.0 as i64));
            if update.bind(checksum).execute(&mut *db).await?.rows_affected() > 0 && !pages.is_empty() {
                insert_pages(db, load, pages).await?;
            }
            Ok(())
        })
        .await
    }

    /// The pages that have all of `words`. If `is_prefix`, the last only has to start a word.
    pub async fn pages_with(&self, words: &[String], is_prefix: bool) -> Result<BTreeSet<(LoadId, u64)>> {
        let query = if self.0.engine.is_shared() {
            let all = words.iter().map(|word| format!("'{}'", lexeme(word))).collect::<Vec<_>>().join(" & ");
            let terms = format!("{all}{} | '{ANY_WORD}'", if is_prefix { ":*" } else { "" });
            sqlx::query_scalar("SELECT rowid FROM page_text WHERE words @@ CAST($1 AS tsquery)").bind(terms)
        } else {
            let all = words.iter().map(|word| format!("\"{word}\"")).collect::<Vec<_>>().join(" AND ");
            sqlx::query_scalar("SELECT rowid FROM page_text WHERE page_text MATCH $1")
                .bind(all + if is_prefix { "*" } else { "" })
        };
        let rows: Vec<i64> = query.fetch_all(self.readers()).await?;
        Ok(rows.into_iter().map(|row| (LoadId(row >> 32), u64::from(row as u32))).collect())
    }

    /// Each load with pages that are not in the index, and the last page that is.
    pub async fn loads_to_scan(&self) -> Result<Vec<(LoadId, u64)>> {
        let query = "SELECT l.id, l.text_pages FROM load l JOIN job j ON j.id = l.job_id WHERE l.wants_text = 1 OR l.text_pages < l.pages OR j.kept IS NOT NULL";
        let rows: Vec<(i64, i64)> = sqlx::query_as(query).fetch_all(self.readers()).await?;
        Ok(rows.into_iter().map(|(load, pages)| (LoadId(load), pages.unsigned_abs())).collect())
    }
}
