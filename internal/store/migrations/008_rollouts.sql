-- One change sent to one site or many.
CREATE TABLE rollouts (
  id      SERIAL,
  created BIGINT NOT NULL,
  author  TEXT NOT NULL,
  comment TEXT NOT NULL,
  tag     TEXT NOT NULL,
  undoes  BIGINT NOT NULL    -- the roll-out that it takes back, or 0
);

CREATE TABLE rollout_sites (
  rollout  BIGINT NOT NULL,
  site     BIGINT NOT NULL,
  revision BIGINT NOT NULL,  -- 0 if none was made; otherwise it has the status and reason
  status   TEXT NOT NULL,
  reason   TEXT NOT NULL,
  PRIMARY KEY (rollout, site)
) CLUSTERED;
CREATE INDEX rollout_sites_site ON rollout_sites (site, rollout);
