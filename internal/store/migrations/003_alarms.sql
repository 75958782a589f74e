-- Each raise of an alarm. A time of 0 means "not yet".
CREATE TABLE occurrences (
  id           SERIAL,
  site         BIGINT NOT NULL,                -- 0: the cloud itself
  source       TEXT NOT NULL,                  -- gateway or cloud, each with names of its own
  name         TEXT NOT NULL,
  priority     TEXT NOT NULL,
  text         TEXT NOT NULL,
  folded       TEXT NOT NULL,                  -- site, name and text in lower case, for searching
  asset        TEXT NOT NULL DEFAULT '',
  link         TEXT NOT NULL DEFAULT '',
  raised       BIGINT NOT NULL,
  received     BIGINT NOT NULL,
  cleared      BIGINT NOT NULL DEFAULT 0,
  cleared_text TEXT NOT NULL DEFAULT '',
  acked        BIGINT NOT NULL DEFAULT 0,
  acked_by     TEXT NOT NULL DEFAULT '',
  acked_why    TEXT NOT NULL DEFAULT '',
  open         BOOLEAN NOT NULL,               -- active, or waiting to be acknowledged
  late         BOOLEAN NOT NULL DEFAULT FALSE, -- replayed, and not in the feed
  hold         BIGINT NOT NULL DEFAULT 0,
  held         TEXT NOT NULL DEFAULT '',       -- the hold's state, which outlasts it once cleared
  muted        BOOLEAN NOT NULL DEFAULT FALSE, -- raised under a hold
  chattering   BOOLEAN NOT NULL DEFAULT FALSE,
  repeats      BIGINT NOT NULL DEFAULT 0,
  flood        BIGINT NOT NULL DEFAULT 0,      -- the occurrence that made it a flood
  flood_by     TEXT NOT NULL DEFAULT ''
);
CREATE INDEX occurrences_open ON occurrences (site, source, name) WHERE open;
CREATE INDEX occurrences_by_time ON occurrences (raised, id);
CREATE INDEX occurrences_by_site ON occurrences (site, raised, id);
CREATE INDEX occurrences_by_alarm ON occurrences (site, name, raised, id);
CREATE INDEX occurrences_by_name ON occurrences (name, raised, id);

INSERT INTO occurrences (site, source, name, priority, text, folded, raised, received, open)
  SELECT a.site, 'gateway', a.name, a.priority, a.text, LOWER(s.name || ' ' || a.name || ' ' || a.text), a.since, a.since, TRUE
  FROM alarms a JOIN sites s ON s.id = a.site WHERE a.active;

-- What happened to each occurrence, in order. The rows that are fed are the feed.
CREATE TABLE alarm_changes (
  id         SERIAL,
  occurrence BIGINT NOT NULL,
  t          BIGINT NOT NULL,
  kind       TEXT NOT NULL,
  who        TEXT NOT NULL,
  why        TEXT NOT NULL,
  fed        BOOLEAN NOT NULL
);
CREATE INDEX alarm_changes_by_occurrence ON alarm_changes (occurrence, id);

CREATE TABLE alarm_cursors (
  consumer TEXT PRIMARY KEY,
  taken    BIGINT NOT NULL
);

-- Alarms that are shelved, suppressed or out of service now.
CREATE TABLE holds (
  id     SERIAL,
  site   BIGINT NOT NULL,
  source TEXT NOT NULL,                        -- empty, with the name, for a whole site
  name   TEXT NOT NULL,
  text   TEXT NOT NULL,
  state  TEXT NOT NULL,
  who    TEXT NOT NULL,
  why    TEXT NOT NULL,
  since  BIGINT NOT NULL,
  ends   BIGINT NOT NULL,                      -- 0: when released
  UNIQUE (site, source, name)
);
CREATE INDEX holds_by_end ON holds (ends);

CREATE TABLE alarm_settings (
  name  TEXT PRIMARY KEY,
  value TEXT NOT NULL                          -- JSON
);

CREATE TABLE tickets (
  id          SERIAL,
  site        BIGINT NOT NULL,
  asset       TEXT NOT NULL,
  occurrence  BIGINT NOT NULL,                 -- the newest raise of its alarm; 0 if opened by hand
  source      TEXT NOT NULL,
  alarm       TEXT NOT NULL,
  title       TEXT NOT NULL,
  folded      TEXT NOT NULL,
  priority    TEXT NOT NULL,
  state       TEXT NOT NULL,
  assignee    TEXT NOT NULL,
  began       BIGINT NOT NULL,                 -- when the trouble did
  opened      BIGINT NOT NULL,
  opened_by   TEXT NOT NULL,
  responded   BIGINT NOT NULL DEFAULT 0,
  restored    BIGINT NOT NULL DEFAULT 0,
  closed      BIGINT NOT NULL DEFAULT 0,
  root_cause  TEXT NOT NULL DEFAULT '',
  outage      TEXT                             -- JSON: the outage that it was closed on
);
CREATE UNIQUE INDEX tickets_one_open ON tickets (site, source, alarm) WHERE closed = 0 AND alarm <> '';
CREATE INDEX tickets_by_site ON tickets (site, id);

CREATE TABLE ticket_notes (
  id     SERIAL,
  ticket BIGINT NOT NULL,
  t      BIGINT NOT NULL,
  who    TEXT NOT NULL,
  kind   TEXT NOT NULL,                        -- note or change
  text   TEXT NOT NULL
);
CREATE INDEX ticket_notes_by_ticket ON ticket_notes (ticket, id);
