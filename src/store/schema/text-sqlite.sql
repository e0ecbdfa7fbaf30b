
-- The words of each page. A row's id is the load's times 2^32, plus the page.
CREATE VIRTUAL TABLE page_text USING fts5 (words, content = '', contentless_delete = 1, detail = none, tokenize = ascii);
INSERT INTO page_text (page_text, rank) VALUES ('automerge', 16), ('crisismerge', 32);
