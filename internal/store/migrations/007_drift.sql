-- Which reading is watched against which: for one asset, or for all of a kind.
CREATE TABLE drift_relations (
  id        SERIAL,
  site      TEXT NOT NULL,  -- sites.name; this and asset are empty for a kind
  asset     TEXT NOT NULL,
  kind      TEXT NOT NULL,
  y         TEXT NOT NULL,
  x         TEXT NOT NULL,
  direction TEXT NOT NULL,
  priority  TEXT NOT NULL,
  author    TEXT NOT NULL,
  created   BIGINT NOT NULL,
  UNIQUE (site, asset, kind, y, x)
);

-- What has been learnt of a relation at one asset.
CREATE TABLE drift_watches (
  id       SERIAL,
  relation BIGINT NOT NULL,
  site     TEXT NOT NULL,
  asset    TEXT NOT NULL,
  detector BYTES NOT NULL,  -- opens with its format
  UNIQUE (relation, site, asset)
);
