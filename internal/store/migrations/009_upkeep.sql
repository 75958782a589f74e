ALTER TABLE sites ADD COLUMN revoked BIGINT NOT NULL DEFAULT 0; -- when; 0: it is not

-- The state that an asset was in before it last became unknown, and since when.
ALTER TABLE assets ADD COLUMN known_state SMALLINT NOT NULL DEFAULT 0;
ALTER TABLE assets ADD COLUMN known_since BIGINT NOT NULL DEFAULT 0;

-- One row. 0 days is for ever.
CREATE TABLE retention (
  readings_days BIGINT NOT NULL,
  events_days   BIGINT NOT NULL
);
INSERT INTO retention (readings_days, events_days) VALUES (0, 0);
