-- Here and in the other files, times are milliseconds since 1970, UTC. Identifiers are never used again.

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

