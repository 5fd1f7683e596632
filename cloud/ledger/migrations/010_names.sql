-- Filled in by whoever applies a migration, and for earlier ones by whoever applies this.
ALTER TABLE migrations ADD name text, ADD checksum text;
