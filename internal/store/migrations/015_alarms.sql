CREATE INDEX occurrences_cleared_open ON occurrences (site, priority, id) WHERE open AND cleared <> 0;

-- The sites of an action on several, each with a space before and after.
ALTER TABLE audit ADD COLUMN sites TEXT NOT NULL DEFAULT '';
-- What an action left to the sites to carry out: a command, revision, rollout or update, and its id.
ALTER TABLE audit ADD COLUMN order_kind TEXT NOT NULL DEFAULT '';
ALTER TABLE audit ADD COLUMN order_id TEXT NOT NULL DEFAULT '';

-- Earlier actions gave these only in words, or not at all.
UPDATE audit SET order_kind = 'command', order_id = COALESCE((SELECT c.uid FROM commands c JOIN sites s ON s.id = c.site
  WHERE s.name = audit.site AND c.created BETWEEN audit.t - 5000 AND audit.t AND c.body LIKE '%"do":"set"%' ORDER BY c.id DESC LIMIT 1), '')
  WHERE status < 400 AND action LIKE 'POST /sites/%/outputs/%';
UPDATE audit SET order_kind = 'revision', order_id = COALESCE((SELECT CAST(r.number AS TEXT) FROM revisions r JOIN sites s ON s.id = r.site
  WHERE s.name = audit.site AND audit.detail || ' ' LIKE 'revision ' || r.number || ' %'), '')
  WHERE status < 400 AND action LIKE 'POST /sites/%/revisions';
UPDATE audit SET order_kind = 'rollout', order_id = COALESCE((SELECT CAST(id AS TEXT) FROM rollouts WHERE audit.detail LIKE 'roll-out ' || id || ' to %'), '')
  WHERE status < 400 AND action = 'POST /rollouts';
UPDATE audit SET sites = COALESCE((SELECT ' ' || string_agg(s.name, ' ') || ' ' FROM rollout_sites r JOIN sites s ON s.id = r.site
  WHERE CAST(r.rollout AS TEXT) = audit.order_id), '')
  WHERE order_kind = 'rollout';
UPDATE audit SET order_kind = 'update', order_id = REPLACE(REPLACE(action, 'POST /updates/', ''), '/offer', '')
  WHERE status < 400 AND action LIKE 'POST /updates/%/offer';
UPDATE audit SET sites = COALESCE((SELECT ' ' || string_agg(s.name, ' ') || ' ' FROM update_offers o JOIN sites s ON s.id = o.site
  WHERE CAST(o.file AS TEXT) = audit.order_id AND o.author = audit.who AND o.changed >= audit.t - 5000), '')
  WHERE order_kind = 'update' AND detail LIKE 'tag %';
UPDATE audit SET site = COALESCE((SELECT name FROM sites WHERE SUBSTR(audit.detail, 1, LENGTH(name) + 6) = 'site ' || name || ':'), '')
  WHERE site = '' AND action LIKE 'POST /updates/%';
