-- The revision of the decoders that gave this load's pages.
ALTER TABLE load ADD COLUMN decoder BIGINT NOT NULL DEFAULT 1;

-- An operator or the sender has deleted a routed delivery of this job that was not sent.
ALTER TABLE job ADD COLUMN cancelled BIGINT NOT NULL DEFAULT 0;
UPDATE job SET cancelled = 1
WHERE state = 'held' AND reason = 'its deliveries were removed before any was sent';

-- Format 1 set this for index files alone, and does not tell interceptors from selectors. Its runs stay with their reports.
UPDATE load SET intercepted = 0 WHERE intercepted != 0;

-- The lasting condition that an alert is about, so that it is raised once, and cleared when the condition ends.
ALTER TABLE event ADD COLUMN cause TEXT COLLATE "C";
CREATE INDEX event_by_cause ON event (cause) WHERE ended_at IS NULL;

-- Work that has failed, and when it is tried again.
CREATE TABLE set_aside (
    stage TEXT COLLATE "C" NOT NULL,
    item TEXT COLLATE "C" NOT NULL,
    number BIGINT,                                   -- the id, if the item is a row
    failures BIGINT NOT NULL,
    reason TEXT COLLATE "C" NOT NULL,
    since BIGINT NOT NULL,
    retry_at BIGINT NOT NULL,
    PRIMARY KEY (stage, item)
);
