-- Keys are bytea so that they sort by their bytes, whatever the database's collation.
CREATE TABLE pinline_records (
    key   bytea PRIMARY KEY,
    value bytea NOT NULL
) WITH (fillfactor = 90, autovacuum_vacuum_scale_factor = 0.02);
