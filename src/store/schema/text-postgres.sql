
-- The words of each page. A row's id is the load's times 2^32, plus the page.
CREATE TABLE page_text (
    rowid BIGINT PRIMARY KEY,
    words tsvector NOT NULL
);
CREATE INDEX page_by_word ON page_text USING gin (words);
