CREATE TABLE bundle (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    load_id BIGINT NOT NULL REFERENCES load ON DELETE CASCADE,
    recipient TEXT NOT NULL,
    destination TEXT NOT NULL,
    target TEXT NOT NULL,                -- JSON
    UNIQUE (load_id, recipient)
);

CREATE TABLE bundle_document (
    bundle_id BIGINT NOT NULL REFERENCES bundle ON DELETE CASCADE,
    document_id BIGINT NOT NULL REFERENCES document ON DELETE CASCADE,
    sort_key BLOB NOT NULL DEFAULT x'',
    pages TEXT,                          -- JSON: if not all of its pages, which
    mask TEXT NOT NULL DEFAULT '[]',     -- JSON: the fields that the recipient must not see
    PRIMARY KEY (bundle_id, sort_key, document_id)
) WITHOUT ROWID;
CREATE INDEX bundle_of_document ON bundle_document (document_id);
