-- How the cloud processes on one PostgreSQL database share the work. One row.
CREATE TABLE sharing (
  id         BIGINT PRIMARY KEY,
  epoch      BIGINT NOT NULL,          -- at each change, every process forgets what it knew of the sites
  members    TEXT NOT NULL,            -- JSON: the processes among which the sites are divided
  admissions BIGINT NOT NULL,          -- counts changes to which sites are admitted
  secret     TEXT NOT NULL             -- PEM: by which the processes know each other; empty until needed
);
INSERT INTO sharing (id, epoch, members, admissions, secret) VALUES (1, 1, '[]', 0, '');

-- A row counts only while the session with that pid holds its advisory lock.
CREATE TABLE processes (
  pid  BIGINT PRIMARY KEY,
  name TEXT NOT NULL,
  deaf BOOLEAN NOT NULL                -- it has lost the broker
);
