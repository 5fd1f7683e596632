-- GTIME's database and its owner. Run it with psql 15 or later as a superuser, with
-- GTIME_OWNER_PASSWORD in the environment. Running it again sets that anew.
\set ON_ERROR_STOP on
\set owner_password ''
\getenv owner_password GTIME_OWNER_PASSWORD

SELECT :'owner_password' = '' AS unset \gset
\if :unset
DO $$ BEGIN RAISE 'Set GTIME_OWNER_PASSWORD, then run this again.'; END $$;
\endif

SELECT 'CREATE ROLE gtime' WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'gtime') \gexec

-- The owner makes the services' role, which cannot change entries, and Grafana's, which sees only
-- the schema `report`. Before PostgreSQL 16, CREATEROLE also reaches every other role that is no
-- superuser.
ALTER ROLE gtime LOGIN NOSUPERUSER NOCREATEDB CREATEROLE PASSWORD :'owner_password';

SELECT 'CREATE DATABASE gtime OWNER gtime ENCODING ''UTF8'' TEMPLATE template0'
WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = 'gtime') \gexec

\connect gtime
SELECT 'CREATE EXTENSION IF NOT EXISTS timescaledb'
WHERE current_setting('shared_preload_libraries') LIKE '%timescaledb%' \gexec
