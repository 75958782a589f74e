-- Site ids that differ only in case cannot be told apart in a search or a text message.
CREATE UNIQUE INDEX sites_any_case ON sites (lower(name));
