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
