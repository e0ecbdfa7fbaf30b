CREATE TABLE bundle (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    state TEXT NOT NULL,
    load_id BIGINT REFERENCES load ON DELETE CASCADE, -- while it is staged
    terms TEXT,                          -- documents share a bundle only if they agree in this; NULL for a reprint
    recipient TEXT NOT NULL,
    schedule TEXT,
    needs_approval INTEGER NOT NULL,
    targets TEXT NOT NULL,               -- JSON: where it goes
    made_at BIGINT NOT NULL,
    judged_by TEXT,                      -- who gave or refused approval
    released_at BIGINT
);
CREATE UNIQUE INDEX bundle_staged ON bundle (load_id, terms) WHERE load_id IS NOT NULL;
CREATE UNIQUE INDEX bundle_open ON bundle (terms) WHERE state = 'open';
CREATE INDEX bundle_by_state ON bundle (state, id);
CREATE INDEX bundle_of_recipient ON bundle (recipient, id);

CREATE TABLE bundle_document (
    bundle_id BIGINT NOT NULL REFERENCES bundle ON DELETE CASCADE,
    document_id BIGINT NOT NULL REFERENCES document ON DELETE CASCADE,
    sort_key BLOB NOT NULL DEFAULT x'',
    pages TEXT,                          -- JSON: if not all of its pages, which
    mask TEXT NOT NULL DEFAULT '[]',     -- JSON: the fields that the recipient must not see
    chosen_on TEXT,                      -- what "today" was when a rule chose it
    PRIMARY KEY (bundle_id, sort_key, document_id)
) WITHOUT ROWID;
CREATE UNIQUE INDEX bundle_of_document ON bundle_document (document_id, bundle_id);

-- A document that nobody got, or not everybody who should have.
CREATE TABLE unaddressed (
    document_id BIGINT PRIMARY KEY REFERENCES document ON DELETE CASCADE,
    reason TEXT NOT NULL
);

CREATE TABLE schedule (
    name TEXT PRIMARY KEY,
    cycle TEXT NOT NULL                  -- JSON: what it has dealt with, and what it waits for
);

-- A report that a schedule waits for has been archived, and the schedule has not seen that yet.
CREATE TABLE arrival (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    schedule TEXT NOT NULL,
    report TEXT NOT NULL
);
