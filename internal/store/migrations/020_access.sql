-- scope is JSON: null for every site, or {"tags": [...], "sites": [...]}.
-- The defaults leave earlier users and tokens all that they had.
ALTER TABLE users ADD COLUMN scope TEXT NOT NULL DEFAULT 'null';
ALTER TABLE users ADD COLUMN may_switch BOOLEAN NOT NULL DEFAULT TRUE;
ALTER TABLE credentials ADD COLUMN scope TEXT NOT NULL DEFAULT 'null';
ALTER TABLE credentials ADD COLUMN may_switch BOOLEAN NOT NULL DEFAULT TRUE;

-- One-time codes: whether they are on, their secret, and the step of the last one used.
ALTER TABLE users ADD COLUMN codes BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE users ADD COLUMN code_secret TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN code_step BIGINT NOT NULL DEFAULT 0;

-- The provider's issuer and subject, for a user of single sign-on.
ALTER TABLE users ADD COLUMN subject TEXT NOT NULL DEFAULT '';
