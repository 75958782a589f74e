-- An asset's kind where its site's description gives none: an import or a user
-- set it, or the description no longer has the asset.
ALTER TABLE assets ADD COLUMN kind TEXT NOT NULL DEFAULT '';

-- The assets that a site described until a time, with their counters.
CREATE TABLE eras (
  site    BIGINT NOT NULL,
  until_t BIGINT NOT NULL,
  assets  TEXT NOT NULL,                  -- JSON
  PRIMARY KEY (site, until_t)
);

-- Tells a file that is imported again, however it is then read.
ALTER TABLE imports ADD COLUMN fingerprint TEXT NOT NULL DEFAULT '';
