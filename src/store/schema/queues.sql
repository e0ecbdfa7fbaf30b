-- A delivery is being sent while a node has claimed it.
CREATE TABLE delivery (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    job_id BIGINT NOT NULL REFERENCES job ON DELETE CASCADE,
    bundle_id BIGINT REFERENCES bundle,  -- NULL for a routed job
    destination TEXT NOT NULL,
    target TEXT NOT NULL,                -- JSON: the rule as it was when the delivery was made
    state TEXT NOT NULL DEFAULT 'queued',
    node BIGINT REFERENCES node ON DELETE SET NULL,
    attempts BIGINT NOT NULL DEFAULT 0,
    failures BIGINT NOT NULL DEFAULT 0,  -- since it was made or last retried by hand
    reason TEXT,
    created_at BIGINT NOT NULL,
    due_at BIGINT NOT NULL DEFAULT 0,
    retain_until BIGINT
);
CREATE INDEX delivery_waiting ON delivery (destination, id) WHERE state IN ('queued', 'retrying');
CREATE INDEX delivery_of_job ON delivery (job_id);
CREATE INDEX delivery_of_bundle ON delivery (bundle_id) WHERE bundle_id IS NOT NULL;
CREATE INDEX delivery_claimed ON delivery (node) WHERE node IS NOT NULL;
CREATE INDEX delivery_retained ON delivery (retain_until) WHERE retain_until IS NOT NULL;

-- What attempts have got done at a remote end, in the words of its kind of destination.
CREATE TABLE progress (
    delivery_id BIGINT NOT NULL REFERENCES delivery ON DELETE CASCADE,
    destination TEXT NOT NULL,
    note TEXT NOT NULL,
    PRIMARY KEY (delivery_id, destination)
);

CREATE TABLE event (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    kind TEXT NOT NULL,
    text TEXT NOT NULL,
    subject TEXT NOT NULL                -- JSON
);
