-- Outside the ledger: the markets as they clear, for the pages. Bills come from statements.
CREATE TABLE clearings (
    community text,
    start     timestamptz,
    volume_wh bigint NOT NULL,
    price     numeric,
    retail    numeric,
    feed_in   numeric,
    missing   integer NOT NULL,
    PRIMARY KEY (community, start)
);

-- A member's local day, with a value for each interval. Null is missing.
CREATE TABLE trading_days (
    community text,
    start     timestamptz,
    account   text,
    point     text,
    step_s    integer NOT NULL,
    import_wh bigint[] NOT NULL,
    export_wh bigint[] NOT NULL,
    local_wh  bigint[] NOT NULL,
    amount    numeric NOT NULL,
    grid_only numeric NOT NULL,
    PRIMARY KEY (community, start, account, point)
);

CREATE TABLE suggestions (
    point   text PRIMARY KEY,
    account text NOT NULL,
    body    jsonb NOT NULL
);

CREATE VIEW report.clearings AS
SELECT community, start, volume_wh, price, retail, feed_in, missing AS missing_members FROM clearings;

CREATE VIEW report.settlements AS
SELECT DISTINCT ON (subject, since) subject AS community, since AS start, until AS "end",
    (body -> 'revision')::bigint AS revision, (body -> 'missing_intervals')::bigint > 0 AS provisional,
    (body -> 'volume_wh')::bigint AS volume_wh, (body ->> 'members_total')::numeric AS members_total,
    (body ->> 'grid_total')::numeric AS grid_total, (body ->> 'network_total')::numeric AS network_total,
    (body ->> 'operator_total')::numeric AS operator_total, body ->> 'currency' AS currency
FROM filings WHERE type = 'settlement' ORDER BY subject, since, position DESC;

CREATE VIEW report.communities AS SELECT DISTINCT subject AS name FROM filings WHERE type = 'community';
