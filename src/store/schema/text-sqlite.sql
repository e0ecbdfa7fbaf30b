
-- The words of each page. A row's id is the load's times 2^32, plus the page.
CREATE VIRTUAL TABLE page_text USING fts5 (words, content = '', contentless_delete = 1, detail = none, tokenize = ascii);
-- Merging is much of the cost of indexing, so a transaction makes one segment, and segments merge seldom.
INSERT INTO page_text (page_text, rank) VALUES ('hashsize', 16777216), ('automerge', 64), ('crisismerge', 128);
