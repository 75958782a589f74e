-- Times are Unix milliseconds. SERIAL, BYTES and CLUSTERED stand for words
-- that differ between databases; the rest is common to SQLite and PostgreSQL.

CREATE TABLE sites (
  id            SERIAL,
  name          TEXT NOT NULL UNIQUE,  -- the site id that users see
  password_hash BYTES NOT NULL,
  created       BIGINT NOT NULL,
  label         TEXT,                  -- name and tags (JSON) set in the cloud
  tags          TEXT,
  description   TEXT,                  -- JSON, as the gateway last sent it
  described     BIGINT NOT NULL DEFAULT 0,
  first_record  BIGINT NOT NULL DEFAULT 0
);

-- The high-water marks. The last three columns are the site's as of the
-- stream's latest commit, which spares each commit a write to sites.
CREATE TABLE streams (
  site          BIGINT NOT NULL,
  name          TEXT NOT NULL,
  acked         BIGINT NOT NULL,
  ordinal       BIGINT NOT NULL,       -- counts the site's records as they are stored
  newest_record BIGINT NOT NULL,
  heard         BIGINT NOT NULL,
  PRIMARY KEY (site, name)
) CLUSTERED;

CREATE TABLE points (
  id           SERIAL,
  site         BIGINT NOT NULL,
  name         TEXT NOT NULL,
  last_t       BIGINT NOT NULL DEFAULT 0,  -- the newest reading in chunks
  last_value   DOUBLE PRECISION NOT NULL DEFAULT 0,
  last_quality SMALLINT NOT NULL DEFAULT 0,
  UNIQUE (site, name)
);

-- Readings as they arrive: the scans of one batch that share their points.
CREATE TABLE scans (
  site    BIGINT NOT NULL,
  last_t  BIGINT NOT NULL,
  ordinal BIGINT NOT NULL,
  first_t BIGINT NOT NULL,
  data    BYTES NOT NULL,
  PRIMARY KEY (site, last_t, ordinal)
) CLUSTERED;

-- Readings once compacted: all or part of one point's UTC day.
CREATE TABLE chunks (
  id       SERIAL,
  point    BIGINT NOT NULL,
  day      BIGINT NOT NULL,            -- days since 1970
  readings BIGINT NOT NULL,
  data     BYTES NOT NULL
);
CREATE INDEX chunks_by_point ON chunks (point, day);

-- The first and last reading of each energy counter in each quarter hour.
CREATE TABLE counts (
  point       BIGINT NOT NULL,
  quarter     BIGINT NOT NULL,         -- quarter hours since 1970
  first_t     BIGINT NOT NULL,
  first_value DOUBLE PRECISION NOT NULL,
  last_t      BIGINT NOT NULL,
  last_value  DOUBLE PRECISION NOT NULL,
  PRIMARY KEY (point, quarter)
) CLUSTERED;

-- An asset with its present state, and the record that set it.
CREATE TABLE assets (
  id     SERIAL,
  site   BIGINT NOT NULL,
  name   TEXT NOT NULL,
  state  SMALLINT NOT NULL DEFAULT 0,
  since  BIGINT NOT NULL DEFAULT 0,
  t      BIGINT NOT NULL DEFAULT 0,
  stream TEXT NOT NULL DEFAULT '',
  UNIQUE (site, name)
);

-- State changes and start attempts. A failed start is both.
CREATE TABLE facts (
  asset   BIGINT NOT NULL,
  t       BIGINT NOT NULL,
  ordinal BIGINT NOT NULL,
  state   SMALLINT,
  started SMALLINT,                    -- 1 succeeded, 0 failed
  PRIMARY KEY (asset, t, ordinal)
) CLUSTERED;

-- How each alarm stands, and the record that said so.
CREATE TABLE alarms (
  site     BIGINT NOT NULL,
  name     TEXT NOT NULL,
  active   BOOLEAN NOT NULL,
  priority TEXT NOT NULL,
  text     TEXT NOT NULL,
  since    BIGINT NOT NULL,
  t        BIGINT NOT NULL,
  stream   TEXT NOT NULL,
  PRIMARY KEY (site, name)
) CLUSTERED;

CREATE TABLE events (
  id       SERIAL,
  site     BIGINT NOT NULL,
  t        BIGINT NOT NULL,
  received BIGINT NOT NULL,
  type     TEXT NOT NULL,
  name     TEXT NOT NULL,
  text     TEXT NOT NULL,
  folded   TEXT NOT NULL,              -- name and text in lower case, for searching
  priority TEXT NOT NULL,
  doubtful BOOLEAN NOT NULL,
  detail   TEXT NOT NULL,
  stream   TEXT NOT NULL,              -- the record behind it, if any
  seq      BIGINT NOT NULL
);
CREATE INDEX events_by_time ON events (t, id);
CREATE INDEX events_by_site ON events (site, t, id);

CREATE TABLE users (
  folded        TEXT PRIMARY KEY,      -- the name in lower case
  name          TEXT NOT NULL,
  password_hash TEXT NOT NULL,
  role          TEXT NOT NULL,
  created       BIGINT NOT NULL
);

-- API tokens and browser sessions. Only the hash of each secret is kept.
CREATE TABLE credentials (
  id      SERIAL,
  hash    BYTES NOT NULL UNIQUE,
  kind    TEXT NOT NULL,
  name    TEXT NOT NULL,
  role    TEXT NOT NULL,
  created BIGINT NOT NULL,
  expires BIGINT NOT NULL              -- 0: never
);
