-- Channels, routes and digests.
CREATE TABLE notify_setup (
  id   SERIAL,
  kind TEXT NOT NULL,
  body TEXT NOT NULL,                          -- JSON; a channel's holds its secrets
  mark BIGINT NOT NULL                         -- a digest is not sent for this time or before
);

-- The next step of each route that an alarm is on.
CREATE TABLE notify_steps (
  occurrence BIGINT NOT NULL,
  route      BIGINT NOT NULL,                  -- 0: it waits for a route's hours
  round      BIGINT NOT NULL,                  -- the alarm change that began the escalation
  step       BIGINT NOT NULL,
  due        BIGINT NOT NULL,
  PRIMARY KEY (occurrence, route)
) CLUSTERED;
CREATE INDEX notify_steps_by_due ON notify_steps (due);

-- Who is told of which alarm, and in which message.
CREATE TABLE notify_pages (
  id         SERIAL,
  occurrence BIGINT NOT NULL,
  channel    BIGINT NOT NULL,
  recipient  TEXT NOT NULL,
  route      BIGINT NOT NULL,
  round      BIGINT NOT NULL,
  step       BIGINT NOT NULL,                  -- from 0; -1 for a restoration
  ended      BOOLEAN NOT NULL DEFAULT FALSE,   -- the recipient needs no restoration
  due        BIGINT NOT NULL,
  message    BIGINT NOT NULL DEFAULT 0         -- 0: not yet in one
);
CREATE INDEX notify_pages_by_occurrence ON notify_pages (occurrence);
CREATE INDEX notify_pages_by_message ON notify_pages (message, due);

-- The queue, and what became of each message.
CREATE TABLE notifications (
  id           SERIAL,
  channel      BIGINT NOT NULL,
  channel_name TEXT NOT NULL,
  recipient    TEXT NOT NULL,
  kind         TEXT NOT NULL,
  subject      TEXT NOT NULL,
  page         TEXT NOT NULL,
  body         TEXT NOT NULL,                  -- JSON
  status       TEXT NOT NULL,
  tries        BIGINT NOT NULL,
  reason       TEXT NOT NULL,
  created      BIGINT NOT NULL,
  queued       BIGINT NOT NULL,                -- later than created if it was sent again by hand
  due          BIGINT NOT NULL,                -- 0 once finished
  finished     BIGINT NOT NULL
);
CREATE INDEX notifications_open ON notifications (channel, recipient, id) WHERE finished = 0;
CREATE INDEX notifications_by_time ON notifications (created);
CREATE INDEX notifications_by_end ON notifications (channel, finished) WHERE finished > 0;
