-- When a site or an asset was retired; 0: it is not.
ALTER TABLE sites ADD COLUMN retired BIGINT NOT NULL DEFAULT 0;
ALTER TABLE assets ADD COLUMN retired BIGINT NOT NULL DEFAULT 0;

CREATE TABLE templates (
  id   SERIAL,
  body TEXT NOT NULL          -- JSON, which states its format
);

-- The sites that follow a template.
CREATE TABLE template_sites (
  site     BIGINT NOT NULL,
  template BIGINT NOT NULL,
  due      BOOLEAN NOT NULL,  -- what it runs is to be checked against the template
  revision BIGINT NOT NULL,   -- the one whose answer is awaited, or 0
  body     TEXT NOT NULL,     -- JSON
  PRIMARY KEY (site)
);
CREATE INDEX template_sites_by_template ON template_sites (template);
