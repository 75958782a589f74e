-- Whether whoever closed a warning's ticket found a fault. NULL: not said.
ALTER TABLE tickets ADD COLUMN fault_found BOOLEAN;

-- Warnings as a detector found them in stored readings, also those that had
-- ended before anybody could be told.
CREATE TABLE replayed_warnings (
  site    BIGINT NOT NULL,
  alarm   TEXT NOT NULL,
  raised  BIGINT NOT NULL,
  cleared BIGINT NOT NULL,
  asset   TEXT NOT NULL,
  text    TEXT NOT NULL,
  PRIMARY KEY (site, alarm, raised)
);

CREATE INDEX occurrences_about_assets ON occurrences (raised) WHERE asset <> '';
CREATE INDEX tickets_of_the_cloud ON tickets (id) WHERE source = 'cloud';
