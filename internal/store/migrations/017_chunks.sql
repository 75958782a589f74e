-- A chunk may now hold many days. Its day is the last of them.
ALTER TABLE chunks ADD COLUMN earlier BIGINT NOT NULL DEFAULT 0; -- days from its first to its last
DROP INDEX chunks_by_point;
CREATE INDEX chunks_by_point ON chunks (point, day, earlier, readings);

-- Counts the changes to a point's chunks and rollups.
ALTER TABLE points ADD COLUMN version BIGINT NOT NULL DEFAULT 0;

-- Sites that may have chunks and rollups without a checksum: those up to these ids.
DROP TABLE unrolled;
CREATE TABLE old_chunks (
  site   BIGINT NOT NULL,
  chunk  BIGINT NOT NULL,
  rollup BIGINT NOT NULL,
  PRIMARY KEY (site)
) CLUSTERED;
INSERT INTO old_chunks (site, chunk, rollup)
  SELECT id, (SELECT COALESCE(MAX(id), 0) FROM chunks), (SELECT COALESCE(MAX(id), 0) FROM rollups) FROM sites;

-- Stored readings that failed their checksum, as they were found.
CREATE TABLE damage (
  id     SERIAL,
  site   BIGINT NOT NULL,
  point  BIGINT NOT NULL,              -- 0: any of the site's
  from_t BIGINT NOT NULL,
  to_t   BIGINT NOT NULL,
  data   BYTES NOT NULL
);

-- What each site's readings and events take: as last measured, plus what has arrived since.
CREATE TABLE site_usage (
  site  BIGINT NOT NULL,
  bytes BIGINT NOT NULL,
  PRIMARY KEY (site)
) CLUSTERED;
INSERT INTO site_usage (site, bytes) SELECT id, -1 FROM sites; -- not yet measured
