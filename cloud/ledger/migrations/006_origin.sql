CREATE INDEX ON filings (type, subject, since);

-- Outside the ledger: below which position a recurring job has seen every entry.
CREATE TABLE bookmarks (
    job      text PRIMARY KEY,
    position bigint NOT NULL
);

CREATE VIEW report.certificates AS
SELECT c.position AS id, c.subject AS plant, p.body ->> 'technology' AS technology, c.since AS hour,
    (c.body -> 'wh')::bigint AS wh, (c.body -> 'avoided_g')::bigint AS avoided_g
FROM filings c JOIN filings p ON p.position = (c.body -> 'plant')::bigint
WHERE c.type = 'certificate';

CREATE VIEW report.cancellations AS
SELECT (body -> 'certificate')::bigint AS certificate, subject AS point, since AS hour,
    body ->> 'agreement' AS agreement, (body -> 'lost_wh')::bigint AS lost_wh,
    (SELECT sum((run -> 'wh')::bigint) FROM jsonb_array_elements(body -> 'runs') run)::bigint
        - (body -> 'lost_wh')::bigint AS covered_wh
FROM filings WHERE type = 'cancellation';

CREATE VIEW report.invoices AS
SELECT DISTINCT ON (subject, since) subject AS agreement, since AS start, until AS "end",
    (body -> 'revision')::bigint AS revision, (body -> 'unknown_hours')::bigint > 0 AS provisional,
    (body -> 'delivered_wh')::bigint AS delivered_wh, (body -> 'shortfall_wh')::bigint AS shortfall_wh,
    (body ->> 'total')::numeric AS total, body ->> 'currency' AS currency
FROM filings WHERE type = 'invoice' ORDER BY subject, since, position DESC;
