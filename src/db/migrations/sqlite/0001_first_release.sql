-- Times are milliseconds since 1970, UTC. Identifiers are never used again.

-- A running service or command. Work is claimed by naming a node, and is free again when that node's lease ends.
CREATE TABLE node (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    lease_until BIGINT NOT NULL,
    name TEXT,                           -- NULL for a command
    member TEXT                          -- JSON: what a service says of itself
);

-- Work that only one node may do. Its id is the fence that a former owner's changes fail at.
CREATE TABLE duty (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    node BIGINT NOT NULL REFERENCES node ON DELETE CASCADE
);

CREATE TABLE session (
    node BIGINT NOT NULL REFERENCES node ON DELETE CASCADE,
    place BIGINT NOT NULL,
    url TEXT NOT NULL,
    state TEXT NOT NULL,
    device TEXT NOT NULL,
    application TEXT NOT NULL,
    reason TEXT,
    since BIGINT NOT NULL,
    PRIMARY KEY (node, place)
);

CREATE TABLE installation (
    id TEXT NOT NULL,
    format INTEGER NOT NULL,
    audit_entries BIGINT NOT NULL DEFAULT 0,
    audit_head TEXT NOT NULL DEFAULT '',
    edition TEXT NOT NULL,               -- new after a restore, so that two stores never share a place for files
    objects TEXT NOT NULL,               -- embedded; or else whether the place for files has been claimed
    has_tier INTEGER NOT NULL DEFAULT 0,   -- originals may have been moved to the second tier
    has_residue INTEGER NOT NULL DEFAULT 0 -- something was deleted, and the disk may still have traces of it
);

CREATE TABLE audit (
    number BIGINT PRIMARY KEY,
    at BIGINT NOT NULL,
    who TEXT NOT NULL,
    action TEXT NOT NULL,
    subject TEXT NOT NULL,               -- JSON
    hash TEXT NOT NULL                   -- BLAKE3 of the JSON array [previous hash, number, at, who, action, subject]
) WITHOUT ROWID;

-- Files of the archive that are given up, until they are removed.
CREATE TABLE garbage (
    file TEXT PRIMARY KEY
);

-- A file on its way to the spool, where that is not in the data folder.
CREATE TABLE upload (
    file TEXT PRIMARY KEY,
    at BIGINT NOT NULL
);

CREATE TABLE job (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    queue TEXT NOT NULL,
    name TEXT NOT NULL,
    user_name TEXT NOT NULL,
    state TEXT NOT NULL,
    reason TEXT,
    arrived_at BIGINT NOT NULL,
    attributes TEXT NOT NULL,            -- JSON
    as_sent TEXT,                        -- JSON: the attributes before rules changed them
    format TEXT NOT NULL,                -- JSON: what its session knew of its format
    bytes BIGINT NOT NULL,
    checksum TEXT NOT NULL,              -- BLAKE3 of the original
    file TEXT,                           -- the original, below the data folder; NULL while it is in job_bytes
    file_key BLOB,                       -- the key of an encrypted original, sealed with one from the key file
    decoded TEXT,                        -- JSON: the format, what of it was detected, and remarks
    kept TEXT,                           -- JSON: if some pages have expired, those that the original still has
    scrub INTEGER NOT NULL DEFAULT 0,    -- it has lost documents since its original was last cut down
    delivered INTEGER NOT NULL DEFAULT 0 -- a route has sent it somewhere
);
CREATE INDEX job_by_state ON job (state, id);
CREATE INDEX job_to_scrub ON job (id) WHERE scrub = 1;
CREATE INDEX job_by_arrival ON job (arrived_at);
CREATE INDEX job_by_name ON job (name);
CREATE INDEX job_by_checksum ON job (checksum);
CREATE INDEX job_in_spool ON job (file) WHERE file IS NOT NULL;

CREATE TABLE job_bytes (
    job_id BIGINT PRIMARY KEY REFERENCES job ON DELETE CASCADE,
    bytes BLOB NOT NULL
);

-- A job that a session is still receiving, and the pieces of it that the host has been answered for.
CREATE TABLE transfer (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    node BIGINT REFERENCES node ON DELETE SET NULL,
    attributes TEXT NOT NULL,
    format TEXT NOT NULL
);

CREATE TABLE transfer_piece (
    transfer_id BIGINT NOT NULL REFERENCES transfer ON DELETE CASCADE,
    position BIGINT NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (transfer_id, position)
);

-- A file that is a job now: in a watched folder until the file is gone, or from an index for as long as its job.
CREATE TABLE claim (
    token TEXT PRIMARY KEY,
    job_id BIGINT REFERENCES job ON DELETE CASCADE
);
CREATE INDEX claim_of_job ON claim (job_id) WHERE job_id IS NOT NULL;

-- Each version of a form that a load has.
CREATE TABLE form (
    version TEXT PRIMARY KEY,            -- BLAKE3 of the definition, in hexadecimal
    definition TEXT NOT NULL             -- JSON: its keys, and its files in Base64
);

-- One job going into the archive as one report. Its documents count once archived_at is set, and until
-- withdrawn_at is.
CREATE TABLE load (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    job_id BIGINT NOT NULL REFERENCES job,
    report TEXT NOT NULL,
    node BIGINT REFERENCES node ON DELETE SET NULL,
    decoding TEXT,                       -- JSON: the format that gives these pages
    form TEXT REFERENCES form,
    pages BIGINT,
    line_limit BIGINT,
    intercepted INTEGER NOT NULL DEFAULT 0,
    replaces BIGINT NOT NULL DEFAULT 0,  -- the loads of this report, job name and user, up to this id
    supersedes BIGINT,                   -- the load that this one reindexes
    superseded_at BIGINT,
    wants_text INTEGER NOT NULL DEFAULT 0,
    text_pages BIGINT NOT NULL DEFAULT 0, -- its pages up to this one are in page_text
    archived_at BIGINT,
    withdrawn_at BIGINT
);
CREATE INDEX load_of_report ON load (report, id);
CREATE INDEX load_without_text ON load (id) WHERE wants_text = 1;
CREATE INDEX load_superseding ON load (supersedes) WHERE supersedes IS NOT NULL;
CREATE INDEX load_withdrawn ON load (id) WHERE withdrawn_at IS NOT NULL;
CREATE INDEX load_of_form ON load (form) WHERE form IS NOT NULL;
CREATE INDEX load_of_job ON load (job_id);
CREATE INDEX load_waiting ON load (id) WHERE archived_at IS NULL;
CREATE INDEX load_claimed ON load (node) WHERE node IS NOT NULL;

-- The load of a job that was held because its report has the same bytes already.
CREATE TABLE duplicate (
    job_id BIGINT PRIMARY KEY REFERENCES job ON DELETE CASCADE,
    report TEXT NOT NULL,
    line_limit BIGINT,
    intercepted INTEGER NOT NULL,
    replaces BIGINT NOT NULL,
    released INTEGER NOT NULL
);

-- A place in the original from which its pages can be decoded.
CREATE TABLE mark (
    load_id BIGINT NOT NULL REFERENCES load ON DELETE CASCADE,
    page BIGINT NOT NULL,
    position BIGINT NOT NULL,
    state TEXT NOT NULL,                 -- JSON
    PRIMARY KEY (load_id, page)
);

CREATE TABLE document (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    load_id BIGINT NOT NULL REFERENCES load ON DELETE CASCADE,
    pages TEXT NOT NULL,                 -- JSON: [[first, last], ...]
    fields TEXT NOT NULL,                -- JSON: {name: {type: value}, {"list": [...]} or {"range": [low, high]}}
    as_read TEXT,                        -- JSON: if it has been corrected, the fields that the rules read
    page_values TEXT NOT NULL,           -- JSON: {name: [[page, {type: value}], ...]}
    varying TEXT NOT NULL,               -- JSON: the fields that had other values besides the one kept
    remarks TEXT NOT NULL,               -- JSON: what was odd in its pages, or is not drawn
    unmatched INTEGER NOT NULL,
    keep_until BIGINT
);
CREATE INDEX document_of_load ON document (load_id, id);

CREATE TABLE hold (
    name TEXT PRIMARY KEY,
    report TEXT,
    condition TEXT,
    since BIGINT NOT NULL
);

-- No cascade from document: a pinned one cannot be deleted.
CREATE TABLE hold_document (
    document_id BIGINT NOT NULL REFERENCES document,
    hold TEXT NOT NULL REFERENCES hold ON DELETE CASCADE,
    PRIMARY KEY (document_id, hold)
) WITHOUT ROWID;
CREATE INDEX hold_by_name ON hold_document (hold);

-- The fields that a document had until a reindex changed them.
CREATE TABLE document_history (
    document_id BIGINT NOT NULL REFERENCES document ON DELETE CASCADE,
    until BIGINT NOT NULL,
    fields TEXT NOT NULL
);
CREATE INDEX history_of_document ON document_history (document_id);

CREATE TABLE correction (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    document_id BIGINT NOT NULL REFERENCES document ON DELETE CASCADE,
    field TEXT NOT NULL,
    before TEXT NOT NULL,                -- JSON: as in document.fields, or null
    after TEXT NOT NULL,
    keep_until BIGINT,                   -- if it made the document stay longer
    who TEXT NOT NULL,
    at BIGINT NOT NULL
);
CREATE INDEX correction_of_document ON correction (document_id);

CREATE TABLE note (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    document_id BIGINT NOT NULL REFERENCES document ON DELETE CASCADE,
    page BIGINT NOT NULL,                -- within the document
    text TEXT NOT NULL,
    who TEXT NOT NULL,
    at BIGINT NOT NULL
);
CREATE INDEX note_of_document ON note (document_id);

-- A document's last row is its status.
CREATE TABLE review (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    document_id BIGINT NOT NULL REFERENCES document ON DELETE CASCADE,
    status TEXT NOT NULL,
    who TEXT NOT NULL,
    at BIGINT NOT NULL
);
CREATE INDEX review_of_document ON review (document_id);

-- Every field that a report has had, so that its documents can be searched after its rule has changed.
CREATE TABLE field (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    report TEXT NOT NULL,
    name TEXT NOT NULL,                  -- lower case
    type TEXT NOT NULL,
    UNIQUE (report, name, type)
);

CREATE TABLE field_value (
    field_id BIGINT NOT NULL REFERENCES field,
    sort_key TEXT NOT NULL,
    document_id BIGINT NOT NULL REFERENCES document ON DELETE CASCADE,
    PRIMARY KEY (field_id, sort_key, document_id)
) WITHOUT ROWID;
CREATE INDEX field_value_of_document ON field_value (document_id);

CREATE TABLE field_range (
    field_id BIGINT NOT NULL REFERENCES field,
    high TEXT NOT NULL,
    low TEXT NOT NULL,
    document_id BIGINT NOT NULL REFERENCES document ON DELETE CASCADE,
    PRIMARY KEY (field_id, high, document_id)
) WITHOUT ROWID;
CREATE INDEX field_range_of_document ON field_range (document_id);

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

-- A delivery is being sent while a node has claimed it.
CREATE TABLE delivery (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    job_id BIGINT NOT NULL REFERENCES job ON DELETE CASCADE,
    bundle_id BIGINT REFERENCES bundle,  -- NULL for a routed job
    recipient TEXT,
    destination TEXT NOT NULL,
    lane TEXT NOT NULL,
    target TEXT NOT NULL,                -- JSON: the rule as it was when the delivery was made or rerouted
    state TEXT NOT NULL DEFAULT 'queued',
    priority BIGINT NOT NULL DEFAULT 50,
    node BIGINT REFERENCES node ON DELETE SET NULL,
    claimed_for TEXT,                    -- its destination when it was last claimed
    attempts BIGINT NOT NULL DEFAULT 0,
    failures BIGINT NOT NULL DEFAULT 0,  -- since it was made or last retried by hand
    reason TEXT,
    created_at BIGINT NOT NULL,
    due_at BIGINT NOT NULL DEFAULT 0,    -- the end of its wait after a failure
    not_before BIGINT NOT NULL DEFAULT 0, -- an operator's word, which outlasts a restart
    retain TEXT,                         -- an operator's period, in place of the destination's
    retain_until BIGINT
);
CREATE INDEX delivery_waiting ON delivery (destination, priority DESC, id) WHERE state IN ('queued', 'retrying');
CREATE INDEX delivery_of_job ON delivery (job_id);
CREATE INDEX delivery_of_bundle ON delivery (bundle_id) WHERE bundle_id IS NOT NULL;
CREATE INDEX delivery_claimed ON delivery (node) WHERE node IS NOT NULL;
CREATE INDEX delivery_retained ON delivery (retain_until) WHERE retain_until IS NOT NULL;

-- The first delivery of each destination that has one waiting and is not paused.
CREATE TABLE queue (
    destination TEXT PRIMARY KEY,
    head BIGINT REFERENCES delivery ON DELETE SET NULL,
    lane TEXT NOT NULL,
    turn BIGINT NOT NULL                 -- when the head is due; if at once, its priority below zero
);
CREATE INDEX queue_in_turn ON queue (lane, turn, head);
CREATE INDEX queue_of_head ON queue (head);

CREATE TABLE pause (
    pattern TEXT PRIMARY KEY,            -- a destination's name, perhaps with wildcards
    as_like TEXT NOT NULL
);

-- One call to a remote end. An attempt that fails over makes two. It has no outcome until it has ended.
CREATE TABLE attempt (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    delivery_id BIGINT NOT NULL REFERENCES delivery ON DELETE CASCADE,
    number BIGINT NOT NULL,
    destination TEXT NOT NULL,
    began_at BIGINT NOT NULL,
    ended_at BIGINT,
    outcome TEXT,
    words TEXT
);
CREATE INDEX attempt_of_delivery ON attempt (delivery_id, number);

-- What attempts have got done at a remote end, in the words of its kind of destination.
CREATE TABLE progress (
    delivery_id BIGINT NOT NULL REFERENCES delivery ON DELETE CASCADE,
    destination TEXT NOT NULL,
    note TEXT NOT NULL,
    PRIMARY KEY (delivery_id, destination)
);

-- Each document or routed job that was sent. No foreign keys: it outlives all that it names.
CREATE TABLE ledger (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    delivery_id BIGINT NOT NULL,
    job_id BIGINT NOT NULL,
    bundle_id BIGINT,
    document_id BIGINT,                  -- NULL for a routed job
    report TEXT,
    recipient TEXT,
    destination TEXT NOT NULL,
    url TEXT NOT NULL,
    copies BIGINT NOT NULL,
    pages BIGINT                         -- of one copy; NULL until a routed job has been counted
);
CREATE INDEX ledger_by_time ON ledger (at);
CREATE INDEX ledger_of_delivery ON ledger (delivery_id);
CREATE INDEX ledger_of_document ON ledger (document_id) WHERE document_id IS NOT NULL;
CREATE INDEX ledger_of_job ON ledger (job_id);
CREATE INDEX ledger_uncounted ON ledger (delivery_id) WHERE pages IS NULL;

CREATE TABLE event (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    kind TEXT NOT NULL,
    text TEXT NOT NULL,
    subject TEXT NOT NULL,               -- JSON
    ended_at BIGINT                      -- NULL for an alert that has not been cleared
);
CREATE INDEX event_by_end ON event (ended_at);

-- How far each webhook has got through the events.
CREATE TABLE webhook (
    token TEXT PRIMARY KEY,              -- a hash, since a URL may be a secret
    server TEXT NOT NULL,
    last_event BIGINT NOT NULL,
    reason TEXT                          -- why the next event has not been taken
);

-- A local user.
CREATE TABLE account (
    name TEXT PRIMARY KEY,
    password TEXT,                       -- Argon2id, as a PHC string; NULL for one who has only tokens
    roles TEXT NOT NULL                  -- JSON
);

-- A token, a browser's session, or a ticket for one sign-in.
CREATE TABLE credential (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    hash TEXT NOT NULL UNIQUE,           -- BLAKE3 of the secret
    kind TEXT NOT NULL,
    user_name TEXT NOT NULL,
    roles TEXT,                          -- JSON: what a directory said at the sign-in; NULL for a local user
    made_at BIGINT NOT NULL,
    expires_at BIGINT
);

-- A reader's own searches and logical views.
CREATE TABLE saved (
    user_name TEXT NOT NULL,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    definition TEXT NOT NULL,            -- JSON
    PRIMARY KEY (user_name, kind, name)
);

-- The words of each page. A row's id is the load's times 2^32, plus the page.
CREATE VIRTUAL TABLE page_text USING fts5 (words, content = '', contentless_delete = 1, detail = none, tokenize = ascii);
-- Merging is much of the cost of indexing, so a transaction makes one segment, and segments merge seldom.
INSERT INTO page_text (page_text, rank) VALUES ('hashsize', 16777216), ('automerge', 64), ('crisismerge', 128);
