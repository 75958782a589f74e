ALTER TABLE sites ADD COLUMN health TEXT;                       -- JSON, as the gateway last sent it
ALTER TABLE sites ADD COLUMN revision BIGINT NOT NULL DEFAULT 0; -- the number of the one it runs

-- Every configuration that a site ran or was asked to run, without secrets.
CREATE TABLE revisions (
  site    BIGINT NOT NULL,
  number  BIGINT NOT NULL,
  uid     TEXT NOT NULL,     -- its id on the wire; empty if it came from the site
  created BIGINT NOT NULL,
  source  TEXT NOT NULL,
  author  TEXT NOT NULL,
  comment TEXT NOT NULL,
  base    BIGINT NOT NULL,   -- the number of the one before it
  hash    TEXT NOT NULL,
  config  TEXT NOT NULL,     -- JSON
  status  TEXT NOT NULL,
  reason  TEXT NOT NULL,
  PRIMARY KEY (site, number)
);
CREATE INDEX revisions_pending ON revisions (site) WHERE status = 'pending';

CREATE TABLE commands (
  id        SERIAL,
  site      BIGINT NOT NULL,
  uid       TEXT NOT NULL,
  created   BIGINT NOT NULL,
  expires   BIGINT NOT NULL,
  body      TEXT NOT NULL,   -- JSON, as sent
  status    TEXT NOT NULL,
  result    TEXT NOT NULL,
  read_back DOUBLE PRECISION,
  UNIQUE (site, uid)
);
CREATE INDEX commands_open ON commands (site) WHERE status IN ('waiting', 'sent');

-- What people and tokens changed through the API.
CREATE TABLE audit (
  id     SERIAL,
  t      BIGINT NOT NULL,
  who    TEXT NOT NULL,
  action TEXT NOT NULL,
  status BIGINT NOT NULL,
  site   TEXT NOT NULL,
  detail TEXT NOT NULL
);
