-- Live reliability models. An edit adds a version and keeps the old ones.
CREATE TABLE models (
  id      SERIAL,
  version BIGINT NOT NULL  -- the one in use
);

CREATE TABLE model_versions (
  model   BIGINT NOT NULL,
  version BIGINT NOT NULL,
  spec    TEXT NOT NULL,  -- JSON, which states its format
  author  TEXT NOT NULL,
  created BIGINT NOT NULL,
  PRIMARY KEY (model, version)
) CLUSTERED;

-- Storms declared for the sites with a tag.
CREATE TABLE storms (
  tag      TEXT PRIMARY KEY,
  author   TEXT NOT NULL,
  declared BIGINT NOT NULL,
  ends     BIGINT NOT NULL
);
