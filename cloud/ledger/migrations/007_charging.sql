-- Outside the ledger: what each OCPP connector last reported drawing, in its highest phase.
CREATE TABLE draws (
    point      text PRIMARY KEY,
    time       timestamptz NOT NULL,
    current_ma integer NOT NULL
);

CREATE VIEW report.charging_limits AS
SELECT subject AS substation, number - 1 AS local_hour, watts::bigint AS limit_w
FROM (
    SELECT DISTINCT ON (subject) * FROM filings WHERE type = 'substation' ORDER BY subject, position DESC
) latest, jsonb_array_elements(body -> 'limit_w') WITH ORDINALITY hours (watts, number);

-- The runs of each substation's latest plan.
CREATE VIEW report.charging_plans AS
SELECT substation, point, start, "end", current_ma * (
    SELECT (body -> 'phases')::bigint * (body -> 'volts')::bigint FROM filings
    WHERE type = 'outlet' AND subject = point ORDER BY position DESC LIMIT 1
) / 1000 AS power_w
FROM (
    SELECT substation, allotment ->> 'point' AS point, (step -> 'current_ma')::bigint AS current_ma,
        to_timestamp((step -> 'start')::bigint) AS start,
        to_timestamp((allotment -> 'steps' -> number::integer -> 'start')::bigint) AS "end"
    FROM (SELECT DISTINCT subject FROM filings WHERE type = 'substation') s (substation),
    LATERAL (
        SELECT body FROM filings WHERE type = 'charging plan' AND subject = substation
        ORDER BY since DESC, position DESC LIMIT 1
    ) plan,
    jsonb_array_elements(body -> 'allotments') allotment,
    jsonb_array_elements(allotment -> 'steps') WITH ORDINALITY steps (step, number)
) runs WHERE current_ma > 0;

CREATE VIEW report.bills AS
SELECT subject AS session, body ->> 'point' AS point, since AS start, until AS "end",
    (SELECT coalesce(sum((line -> 'mwh')::bigint), 0) FROM jsonb_array_elements(body -> 'lines') line)::bigint
        AS energy_mwh,
    (body -> 'inside_mwh')::bigint AS inside_mwh, body ->> 'source' AS source,
    (body ->> 'total')::numeric AS total, (body ->> 'saving')::numeric AS saving, body ->> 'currency' AS currency
FROM filings bill WHERE type = 'bill' AND NOT EXISTS (
    SELECT FROM filings WHERE type = 'bill' AND subject = bill.subject AND position > bill.position
);
