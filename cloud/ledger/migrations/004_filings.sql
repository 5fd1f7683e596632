-- Derived from the entries: every statement about a subject over a period, whatever its type.
CREATE TABLE filings (
    position bigint PRIMARY KEY,
    time     timestamptz NOT NULL,
    type     text NOT NULL,
    subject  text NOT NULL,
    since    timestamptz NOT NULL,
    until    timestamptz NOT NULL,
    body     jsonb NOT NULL
);
CREATE INDEX ON filings (type, subject, until);
CREATE INDEX ON filings (type, subject, position);
CREATE INDEX ON filings (type, until);

-- Outside the ledger.

ALTER TABLE contacts
    ADD latest_record timestamptz,
    ADD latitude      integer,
    ADD longitude     integer;

CREATE TABLE audits (
    time     timestamptz NOT NULL DEFAULT clock_timestamp(),
    problems bigint NOT NULL,
    first    text
);

CREATE TABLE patience (
    alert   text PRIMARY KEY,
    seconds integer NOT NULL
);
INSERT INTO patience VALUES ('silent_device', 3600), ('stalled_chain', 600);

-- Alerts that a service works out, where no query could.
CREATE TABLE raised (
    name    text,
    subject text,
    since   timestamptz NOT NULL DEFAULT now(),
    detail  text NOT NULL,
    PRIMARY KEY (name, subject)
);

-- What the webhook was last told is firing.
CREATE TABLE announced (
    name    text,
    subject text,
    PRIMARY KEY (name, subject)
);

-- The one definition behind Grafana's rules, the pages, the metrics and the webhook.
CREATE VIEW alerts AS
SELECT 'silent_device' AS name, d.name AS subject, coalesce(c.last_seen, d.time) AS since,
    'nothing has been heard from this device' AS detail
FROM active_devices d LEFT JOIN contacts c ON c.device = d.position
WHERE d.kind <> 'miner' AND coalesce(c.last_seen, d.time)
    < now() - (SELECT seconds FROM patience WHERE alert = 'silent_device') * interval '1 s'
UNION ALL
SELECT 'stalled_chain', 'blocks', b.time, 'entries are waiting, and no block is being cut'
FROM (SELECT * FROM blocks ORDER BY index DESC LIMIT 1) b
WHERE b.first + b.count <= (SELECT max(position) FROM entries)
    AND b.time < now() - (SELECT seconds FROM patience WHERE alert = 'stalled_chain') * interval '1 s'
UNION ALL
SELECT 'stalled_chain', 'seals', b.time, format('block %s lacks the seals to be final', b.index)
FROM (
    SELECT * FROM blocks
    WHERE time < now() - (SELECT seconds FROM patience WHERE alert = 'stalled_chain') * interval '1 s'
    ORDER BY index DESC LIMIT 1
) b JOIN block_finality f USING (index)
WHERE NOT f.final
UNION ALL
SELECT 'failed_audit', 'ledger', time, format('%s problems, first %s', problems, first)
FROM (SELECT * FROM audits ORDER BY time DESC LIMIT 1) a
WHERE problems > 0
UNION ALL
SELECT name, subject, since, detail FROM raised;
