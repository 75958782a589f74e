-- A relation may have several readings and several conditions: y and x then hold a name on each line.
ALTER TABLE drift_relations ADD COLUMN learn_seconds BIGINT NOT NULL DEFAULT 864000;
ALTER TABLE drift_relations ADD COLUMN false_per_year DOUBLE PRECISION NOT NULL DEFAULT 0.5;
ALTER TABLE drift_relations ADD COLUMN begins BIGINT NOT NULL DEFAULT 0; -- 0 for the usual time back
