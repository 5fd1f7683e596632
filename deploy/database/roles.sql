-- GTIME's database, its owner and a reader. Run it with psql 15 or later as a superuser, with
-- GTIME_OWNER_PASSWORD and GTIME_READER_PASSWORD in the environment. Running it again sets them anew.
\set ON_ERROR_STOP on
\set owner_password ''
\set reader_password ''
\getenv owner_password GTIME_OWNER_PASSWORD
\getenv reader_password GTIME_READER_PASSWORD

SELECT :'owner_password' = '' OR :'reader_password' = '' AS unset \gset
\if :unset
DO $$ BEGIN RAISE 'Set GTIME_OWNER_PASSWORD and GTIME_READER_PASSWORD, then run this again.'; END $$;
\endif

SELECT format('CREATE ROLE %I', name) FROM unnest(ARRAY['gtime', 'gtime_reader']) AS name
WHERE name NOT IN (SELECT rolname FROM pg_roles) \gexec

-- The owner makes the services' role, which cannot change entries. Before PostgreSQL 16,
-- CREATEROLE also reaches every other role that is no superuser.
ALTER ROLE gtime LOGIN NOSUPERUSER NOCREATEDB CREATEROLE PASSWORD :'owner_password';
ALTER ROLE gtime_reader LOGIN PASSWORD :'reader_password';
ALTER ROLE gtime_reader SET statement_timeout = '30s';

SELECT 'CREATE DATABASE gtime OWNER gtime ENCODING ''UTF8'' TEMPLATE template0'
WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = 'gtime') \gexec

\connect gtime
SELECT 'CREATE EXTENSION IF NOT EXISTS timescaledb'
WHERE current_setting('shared_preload_libraries') LIKE '%timescaledb%' \gexec

GRANT SELECT ON ALL TABLES IN SCHEMA public TO gtime_reader;
ALTER DEFAULT PRIVILEGES FOR ROLE gtime IN SCHEMA public GRANT SELECT ON TABLES TO gtime_reader;
