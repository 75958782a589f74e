-- A new site's id must differ from the others in more than case. The index is not
-- unique, so that a database that already has such a pair still opens.
CREATE INDEX sites_any_case ON sites (lower(name));
