CREATE INDEX ON filings ((body ->> 'digest')) WHERE type IN ('transaction report', 'stray message');
CREATE INDEX ON filings ((body ->> 'station'), (body ->> 'name')) WHERE type = 'transaction';
CREATE INDEX ON filings (subject, since) WHERE type IN ('transaction', 'register');
CREATE INDEX ON filings (type, subject, position) WHERE type IN ('schedule', 'reply');

CREATE OR REPLACE VIEW report.points AS
SELECT unnest(points) AS name FROM devices
UNION SELECT subject FROM filings WHERE type IN ('imported', 'outlet', 'connector');

-- Outside the ledger.

CREATE TABLE ocpp_links (
    station text PRIMARY KEY,
    version text NOT NULL,
    link    text,  -- Names the present connection; null when there is none.
    heard   timestamptz NOT NULL
);

CREATE TABLE ocpp_connectors (
    point       text PRIMARY KEY,
    status      text,
    since_s     bigint,  -- By the charger's clock, if it said.
    reservation integer
);

CREATE TABLE ocpp_requests (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    made    timestamptz NOT NULL DEFAULT now(),
    point   text NOT NULL,
    action  text NOT NULL CHECK (action IN ('start', 'stop')),
    account text,
    taken   boolean NOT NULL DEFAULT false,
    answer  text
);
