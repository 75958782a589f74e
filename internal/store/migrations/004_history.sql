ALTER TABLE assets ADD COLUMN capacity DOUBLE PRECISION NOT NULL DEFAULT 0; -- kW; 0: not given
ALTER TABLE assets ADD COLUMN customers BIGINT NOT NULL DEFAULT 0;
ALTER TABLE assets ADD COLUMN imported BOOLEAN NOT NULL DEFAULT FALSE;      -- an import made it

-- Planned work and reclassifications. They lie over the facts, which stay as they came.
CREATE TABLE corrections (
  id           SERIAL,
  asset        BIGINT NOT NULL,
  kind         TEXT NOT NULL,
  from_t       BIGINT NOT NULL,
  to_t         BIGINT NOT NULL,
  state        TEXT NOT NULL,             -- empty: as it was
  cause        TEXT NOT NULL,
  derating     DOUBLE PRECISION NOT NULL, -- percent of capacity lost
  reason       TEXT NOT NULL,
  author       TEXT NOT NULL,
  created      BIGINT NOT NULL,
  withdrawn    BIGINT NOT NULL DEFAULT 0, -- when; 0: it stands
  withdrawn_by TEXT NOT NULL DEFAULT ''
);
CREATE INDEX corrections_by_asset ON corrections (asset, id);

CREATE TABLE imports (
  id        SERIAL,
  file      TEXT NOT NULL,
  from_t    BIGINT NOT NULL,              -- the period that the log covers
  to_t      BIGINT NOT NULL,
  zone      TEXT NOT NULL,                -- in which its times were read
  assets    BIGINT NOT NULL,
  outages   BIGINT NOT NULL,
  added     BIGINT NOT NULL,              -- outages that no earlier import had
  author    TEXT NOT NULL,
  created   BIGINT NOT NULL,
  undone    BIGINT NOT NULL DEFAULT 0,
  undone_by TEXT NOT NULL DEFAULT ''
);

-- The rows of the imports that stand. They lie under the facts. The period
-- that a log covers is a row in service for each of its assets.
CREATE TABLE logged (
  asset     BIGINT NOT NULL,
  import    BIGINT NOT NULL,
  number    BIGINT NOT NULL,
  from_t    BIGINT NOT NULL,
  to_t      BIGINT NOT NULL,
  state     SMALLINT NOT NULL,
  cause     TEXT NOT NULL,
  customers BIGINT,
  PRIMARY KEY (asset, import, number)
) CLUSTERED;

-- Facts and counts packed for quick reading. An owner's digests follow each
-- other without gaps from its first datum. All may be deleted at any time.
CREATE TABLE digests (
  kind    SMALLINT NOT NULL,              -- 0: an asset's facts; 1: a counter's days
  owner   BIGINT NOT NULL,                -- the asset or point
  from_t  BIGINT NOT NULL,
  to_t    BIGINT NOT NULL,
  depends BIGINT NOT NULL,                -- new data from before this time outdates it
  zone    TEXT NOT NULL,
  data    BYTES NOT NULL,
  PRIMARY KEY (kind, owner, from_t)
);
