//! The full-text index: which pages have which words. It holds no page's text, and only narrows a search.
//!
//! SQLite has it in FTS5, and PostgreSQL in a `tsvector`. A row is one page of one load.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;
use crate::model::ids::{JobId, LoadId};
use crate::model::page::{PageRange, PageRanges};

/// It stands for the words of a page that has more than PostgreSQL takes, which every search then reads.
const ANY_WORD: &str = "*";
const MOST_LEXEME_BYTES: usize = 200_000;

pub struct PageWords {
    pub page: u64,
    pub words: String,
}

/// A run whose pages are not all in the index yet.
pub struct Unindexed {
    pub load: LoadId,
    pub job: JobId,
    pub last_indexed_page: u64,
}

impl FromRow for Unindexed {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { load: row.get("id")?, job: row.get("job_id")?, last_indexed_page: row.get("text_pages")? })
    }
}

fn row_id(load: LoadId, page: u64) -> i64 {
    load.0 << 32 | page as i64
}

fn lexeme(word: &str) -> &str {
    &word[..word.floor_char_boundary(200)]
}

fn lexemes(words: &str) -> String {
    let all = words.split_whitespace().map(lexeme).collect::<Vec<_>>().join(" ");
    if all.len() > MOST_LEXEME_BYTES { ANY_WORD.into() } else { all }
}

/// The oldest run that waits for its full text and is not set aside.
pub async fn next_to_index(db: &dyn Read) -> Result<Option<Unindexed>> {
    let query = sql("SELECT id, job_id, text_pages FROM load
         WHERE wants_text = 1
           AND job_id NOT IN (SELECT number FROM set_aside WHERE stage = 'indexing text' AND retry_at > $1)
         ORDER BY id LIMIT 1");
    query.bind(Timestamp::now()).optional(db).await
}

/// The runs whose later pages a search has to read, because the index may lack them.
pub async fn to_scan(db: &dyn Read) -> Result<Vec<Unindexed>> {
    sql("SELECT l.id, l.job_id, l.text_pages FROM load l JOIN job j ON j.id = l.job_id
         WHERE l.wants_text = 1 OR l.text_pages < l.pages OR j.kept IS NOT NULL")
    .all(db)
    .await
}

/// Adds the words of a run's next pages, unless its job's original is no longer the one with `checksum`.
pub async fn add(tx: &Tx, load: LoadId, checksum: &str, pages: Vec<PageWords>, has_more: bool) -> Result<()> {
    let progress = sql("UPDATE load SET wants_text = $2, text_pages = coalesce($3, text_pages)
         WHERE id = $1 AND (SELECT checksum FROM job WHERE id = job_id) = $4");
    let last_page = pages.last().map(|last| last.page);
    if progress.bind(load).bind(has_more).bind(last_page).bind(checksum).changed(tx).await? == 0 || pages.is_empty() {
        return Ok(());
    }
    // In one statement, since each is a round trip.
    let is_postgres = tx.engine().is_shared();
    let values = |index: usize| {
        if is_postgres {
            format!("(${}, array_to_tsvector(string_to_array(${}, ' ')))", 2 * index + 1, 2 * index + 2)
        } else {
            "(?, ?)".into()
        }
    };
    let values = (0..pages.len()).map(values).collect::<Vec<_>>().join(", ");
    let mut insert = if is_postgres {
        sql(format!("INSERT INTO page_text (rowid, words) VALUES {values} ON CONFLICT DO NOTHING"))
    } else {
        sql(format!("INSERT OR REPLACE INTO page_text (rowid, words) VALUES {values}"))
    };
    for PageWords { page, words } in pages {
        insert = insert.bind(row_id(load, page)).bind(if is_postgres { lexemes(&words) } else { words });
    }
    insert.uncached().run(tx).await
}

pub async fn stop_indexing(tx: &Tx, job: JobId) -> Result<()> {
    sql("UPDATE load SET wants_text = 0 WHERE job_id = $1").bind(job).run(tx).await
}

/// Takes all of a load's pages but those `kept` out of the index.
pub async fn remove_all_but(tx: &Tx, load: LoadId, kept: &PageRanges) -> Result<()> {
    let end = PageRange(u32::MAX.into(), u32::MAX.into());
    let mut last_kept = 0;
    for &PageRange(first, last) in kept.ranges().iter().chain([&end]) {
        let delete = sql("DELETE FROM page_text WHERE rowid > $1 AND rowid < $2");
        delete.bind(row_id(load, last_kept)).bind(row_id(load, first)).run(tx).await?;
        last_kept = last;
    }
    Ok(())
}

/// A deleted page's words stay in SQLite's index until it is rewritten. PostgreSQL vacuums by itself.
pub async fn purge(tx: &Tx) -> Result<()> {
    if tx.engine().is_shared() {
        return Ok(());
    }
    tx.execute_script("INSERT INTO page_text (page_text) VALUES ('optimize'); PRAGMA incremental_vacuum").await
}

/// The pages that have all of `words`. If `is_prefix`, the last only has to start a word.
pub async fn pages_with(db: &dyn Read, words: &[String], is_prefix: bool) -> Result<BTreeSet<(LoadId, u64)>> {
    let query = if db.engine().is_shared() {
        let all = words.iter().map(|word| format!("'{}'", lexeme(word))).collect::<Vec<_>>().join(" & ");
        let terms = format!("{all}{} | '{ANY_WORD}'", if is_prefix { ":*" } else { "" });
        sql("SELECT rowid FROM page_text WHERE words @@ CAST($1 AS tsquery)").bind(terms)
    } else {
        let all = words.iter().map(|word| format!("\"{word}\"")).collect::<Vec<_>>().join(" AND ");
        sql("SELECT rowid FROM page_text WHERE page_text MATCH $1").bind(all + if is_prefix { "*" } else { "" })
    };
    let rows: Vec<i64> = query.all(db).await?;
    Ok(rows.into_iter().map(|row| (LoadId(row >> 32), u64::from(row as u32))).collect())
}
