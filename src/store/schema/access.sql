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
