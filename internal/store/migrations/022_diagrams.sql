-- The descriptions that single-line diagrams are drawn from. A save adds a version.
CREATE TABLE diagrams (
  site        BIGINT NOT NULL,
  version     BIGINT NOT NULL,
  author      TEXT NOT NULL,
  created     BIGINT NOT NULL,
  description TEXT NOT NULL,  -- empty if the diagram was removed
  assets      TEXT NOT NULL,  -- JSON: the points of each asset that the site had
  PRIMARY KEY (site, version)
);

-- The live model that was made from a site's diagram. It may have been deleted since.
CREATE TABLE diagram_models (
  site   BIGINT NOT NULL,
  model  BIGINT NOT NULL,
  digest TEXT NOT NULL,  -- of the proposal that was accepted
  PRIMARY KEY (site)
);
