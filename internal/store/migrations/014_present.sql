-- When each stream was first heard, which orders a site's streams.
ALTER TABLE streams ADD COLUMN begun BIGINT NOT NULL DEFAULT 0;

-- Where the site's unbroken record begins. first_record may lie years before it.
ALTER TABLE sites ADD COLUMN watched BIGINT NOT NULL DEFAULT 0;
UPDATE sites SET watched = first_record;

-- The time of a fact that is dated after the present state, or 0.
ALTER TABLE assets ADD COLUMN outdated BIGINT NOT NULL DEFAULT 0;
-- The time of the unknown state that ends history from before sites.watched, or 0.
ALTER TABLE assets ADD COLUMN history_end BIGINT NOT NULL DEFAULT 0;

-- The site has reported a file of its own, which the cloud has yet to look at.
ALTER TABLE sites ADD COLUMN file_reported BOOLEAN NOT NULL DEFAULT FALSE;
