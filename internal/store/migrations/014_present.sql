-- When each stream was first heard, which orders a site's streams.
ALTER TABLE streams ADD COLUMN begun BIGINT NOT NULL DEFAULT 0;

-- Where the site's unbroken record begins. first_record may lie years before it.
ALTER TABLE sites ADD COLUMN watched BIGINT NOT NULL DEFAULT 0;
UPDATE sites SET watched = first_record;

-- The time of a fact that is dated after the present state, or 0.
ALTER TABLE assets ADD COLUMN outdated BIGINT NOT NULL DEFAULT 0;
-- The time of the unknown state that ends history from before sites.watched, or 0.
ALTER TABLE assets ADD COLUMN history_end BIGINT NOT NULL DEFAULT 0;

-- How many reports of a file of its own the cloud has yet to look at.
ALTER TABLE sites ADD COLUMN file_reports BIGINT NOT NULL DEFAULT 0;
CREATE INDEX sites_with_file_reports ON sites (name) WHERE file_reports > 0;
ALTER TABLE revisions ADD COLUMN takeover BOOLEAN NOT NULL DEFAULT FALSE;

-- More that is set in the cloud. Place and details are JSON.
ALTER TABLE sites ADD COLUMN timezone TEXT;
ALTER TABLE sites ADD COLUMN place TEXT;
ALTER TABLE sites ADD COLUMN details TEXT;
