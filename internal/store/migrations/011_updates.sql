-- Signed update files for gateways.
CREATE TABLE updates (
  id      SERIAL,
  head    BYTES NOT NULL,    -- the signed start of the file, which says what it is
  created BIGINT NOT NULL,
  author  TEXT NOT NULL,
  whole   BIGINT NOT NULL    -- 0 until all of it is stored and checked
);

-- What follows the head.
CREATE TABLE update_pieces (
  file  BIGINT NOT NULL,
  start BIGINT NOT NULL,
  data  BYTES NOT NULL,
  PRIMARY KEY (file, start)
);

-- Each site's latest offer. It outlasts its file.
CREATE TABLE update_offers (
  site     BIGINT NOT NULL,
  token    TEXT NOT NULL,    -- the id that the gateway knows it by
  file     BIGINT NOT NULL,
  version  TEXT NOT NULL,
  packed   BIGINT NOT NULL,
  received BIGINT NOT NULL,
  status   TEXT NOT NULL,
  reason   TEXT NOT NULL,
  author   TEXT NOT NULL,
  changed  BIGINT NOT NULL,
  PRIMARY KEY (site)
) CLUSTERED;
