-- A summary of each quarter hour of one point's UTC day. It covers all that
-- was ever compacted for that day, and outlives the chunks.
CREATE TABLE rollups (
  id       SERIAL,
  point    BIGINT NOT NULL,
  day      BIGINT NOT NULL,
  readings BIGINT NOT NULL,
  data     BYTES NOT NULL
);
CREATE UNIQUE INDEX rollups_by_point ON rollups (point, day);

-- Sites that may have chunks from before there were rollups.
CREATE TABLE unrolled (site BIGINT NOT NULL, PRIMARY KEY (site)) CLUSTERED;
INSERT INTO unrolled (site) SELECT id FROM sites;

ALTER TABLE retention ADD COLUMN rollups_days BIGINT NOT NULL DEFAULT 0;
ALTER TABLE retention ADD COLUMN saves BIGINT NOT NULL DEFAULT 0; -- tells other processes to look

-- One row: how InfluxDB is used.
CREATE TABLE influx (
  mode          TEXT NOT NULL,         -- off, copy or store
  bucket        TEXT NOT NULL,
  round         BIGINT NOT NULL,       -- counts the times that everything was queued afresh
  event         BIGINT NOT NULL,       -- events up to this id have been written
  problem       TEXT NOT NULL,
  failing_since BIGINT NOT NULL,       -- 0: it is not
  failed        BIGINT NOT NULL        -- the latest failure
);
INSERT INTO influx (mode, bucket, round, event, problem, failing_since, failed) VALUES ('off', '', 0, 0, '', 0, 0);

-- How far each site's readings have been written to InfluxDB.
CREATE TABLE shipping (
  site    BIGINT NOT NULL,
  ordinal BIGINT NOT NULL,             -- scans up to this one
  kept    BIGINT NOT NULL,             -- scans up to this one stay in SQL, since some were rejected
  point   BIGINT NOT NULL,             -- chunks up to this point and day; -1 once all are done
  day     BIGINT NOT NULL,
  PRIMARY KEY (site)
) CLUSTERED;

ALTER TABLE facts ADD COLUMN shipped SMALLINT NOT NULL DEFAULT 0;

-- What InfluxDB rejected, by site, with the latest example.
CREATE TABLE set_aside (
  site   BIGINT NOT NULL,
  lines  BIGINT NOT NULL,
  t      BIGINT NOT NULL,
  reason TEXT NOT NULL,
  PRIMARY KEY (site)
) CLUSTERED;
