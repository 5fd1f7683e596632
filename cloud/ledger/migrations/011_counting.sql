-- Every reading of a period, which is widened to take in so many with a credible date at each end.
-- Flags 4, 8 and 16 mean that a record has no credible date of its own.
CREATE FUNCTION readings_around(name text, since timestamptz, until timestamptz, beyond integer, before bigint)
RETURNS SETOF readings LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    reach   timestamptz;
    first   timestamptz;
    last    timestamptz;
    counted integer;
BEGIN
    FOREACH reach IN ARRAY ARRAY[least(since, now()) - interval '24 h', '-infinity'] LOOP
        SELECT min(time), count(*) INTO first, counted FROM (
            SELECT time FROM readings_between(name, reach, since) r
            WHERE flags & 28 = 0 AND r.position < before ORDER BY utc_day(time) DESC, time DESC LIMIT beyond
        ) earlier;
        EXIT WHEN counted = beyond;
    END LOOP;
    FOREACH reach IN ARRAY ARRAY[until + interval '24 h', 'infinity'] LOOP
        SELECT max(time), count(*) INTO last, counted FROM (
            SELECT time FROM readings_between(name, until, reach) r
            WHERE flags & 28 = 0 AND r.position < before ORDER BY utc_day(time), time LIMIT beyond
        ) later;
        EXIT WHEN counted = beyond;
    END LOOP;
    RETURN QUERY SELECT * FROM readings_between(name, coalesce(first, since), coalesce(last, until)) r
    WHERE r.position < before;
END $$;

-- Outside the ledger. SQL knows no rule of counting: where a point's energy is anything but the
-- rise between unflagged readings, or its files as they are, metering/reporting.py stores it here.
CREATE TABLE reviewed_points (
    point     text PRIMARY KEY,
    -- The spans that end at these Unix seconds are the stored ones. No upper end: each new reading is news.
    stored    int8multirange NOT NULL,
    -- Below this position, its dated readings count unless they are left out, whatever their flags.
    judged    bigint NOT NULL DEFAULT 0,
    left_out  int8multirange NOT NULL DEFAULT '{}'
);

-- A source is a place in {signed, imported, estimated, corrected}, from 1.
CREATE TABLE reviewed_spans (
    point     text NOT NULL,
    start_s   bigint NOT NULL,
    end_s     bigint NOT NULL,
    mwh       bigint NOT NULL,
    source    smallint NOT NULL,
    is_import boolean NOT NULL
);
CREATE INDEX ON reviewed_spans (point, end_s);

-- Like span_share, in whole Wh: the energy before a time that span_cut gave.
CREATE FUNCTION span_upto(start_s bigint, end_s bigint, mwh bigint, cut_s bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE
RETURN CASE cut_s WHEN end_s THEN mwh WHEN start_s THEN 0
    ELSE div(mwh::numeric * (cut_s - start_s), 1000 * (end_s - start_s))::bigint * 1000 END;

-- Adds spans up between edges, as common/spans.py does.
CREATE FUNCTION spans_between(name text, edges bigint[])
RETURNS TABLE (start timestamptz, "end" timestamptz, import_mwh bigint, export_mwh bigint, source text, complete boolean)
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH spans AS (
        SELECT start_s, end_s, mwh, CASE WHEN imported THEN 2 WHEN doubtful THEN 3 ELSE 1 END AS source, is_import
        FROM (
            SELECT * FROM signed_spans(name, to_timestamp(edges[1]), to_timestamp(edges[cardinality(edges)]))
            UNION ALL
            SELECT * FROM imported_spans(name, to_timestamp(edges[1]), to_timestamp(edges[cardinality(edges)]))
        ) plain, LATERAL (VALUES (true, import_mwh), (false, export_mwh)) ways (is_import, mwh)
        WHERE mwh IS NOT NULL AND ((SELECT stored FROM reviewed_points WHERE point = name) @> end_s) IS NOT TRUE
        UNION ALL
        SELECT start_s, end_s, mwh, source, is_import FROM reviewed_spans
        WHERE point = name AND end_s >= edges[1] AND start_s < edges[cardinality(edges)]
    ), parts AS MATERIALIZED (
        SELECT *, span_cut(start_s, end_s, edges[number]) AS from_s, span_cut(start_s, end_s, edges[number + 1]) AS to_s
        FROM spans, generate_series(
            greatest(width_bucket(start_s, edges), 1),
            least(width_bucket(greatest(start_s, end_s - 1), edges), cardinality(edges) - 1)
        ) number
    ), amounts AS (
        SELECT number, is_import, abs(edges[number + 1] - edges[number] - sum(to_s - from_s)) <= 20 AS complete,
            max(greatest(source, CASE WHEN to_s - from_s < end_s - start_s THEN 3 END)) AS source,
            sum(CASE WHEN start_s = end_s THEN mwh
                ELSE span_upto(start_s, end_s, mwh, to_s) - span_upto(start_s, end_s, mwh, from_s) END)::bigint AS mwh
        FROM parts WHERE from_s < to_s OR start_s = end_s GROUP BY number, is_import
    )
    SELECT to_timestamp(edges[number]), to_timestamp(edges[number + 1]),
        max(mwh) FILTER (WHERE is_import), max(mwh) FILTER (WHERE NOT is_import),
        coalesce((ARRAY['signed', 'imported', 'estimated', 'corrected'])[max(amounts.source)], 'missing'),
        coalesce(bool_and(amounts.complete), false)
    FROM generate_series(1, cardinality(edges) - 1) number LEFT JOIN amounts USING (number)
    GROUP BY number;
END;

CREATE OR REPLACE FUNCTION report.energy(point text, since timestamptz, until timestamptz, step text DEFAULT 'day')
RETURNS TABLE (
    start timestamptz, "end" timestamptz, local_start timestamp,
    import_mwh bigint, export_mwh bigint, source text, complete boolean
)
LANGUAGE sql STABLE STRICT SECURITY DEFINER SET jit = off
BEGIN ATOMIC
    WITH period AS MATERIALIZED (
        SELECT zone, local_edges(
            floor(extract(epoch FROM since))::bigint, ceil(extract(epoch FROM until))::bigint, step, zone
        ) AS edges
        FROM report.site
    )
    SELECT e.start, e."end", e.start AT TIME ZONE (':' || zone), e.import_mwh, e.export_mwh, e.source, e.complete
    FROM period, LATERAL (
        SELECT * FROM spans_between(point, edges) WHERE EXISTS (SELECT FROM filings WHERE type = 'energy rules')
        UNION ALL
        SELECT * FROM energy_between(point, edges) WHERE NOT EXISTS (SELECT FROM filings WHERE type = 'energy rules')
    ) e
    ORDER BY e.start;
END;

CREATE FUNCTION counts(flags smallint, at bigint, judged bigint, left_out int8multirange) RETURNS boolean
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN at < judged THEN flags & 12 = 0 AND NOT left_out @> at ELSE flags = 0 END;

CREATE OR REPLACE VIEW report.readings AS
SELECT point, time, utc_day(time), import_mwh, export_mwh, power_mw, voltage_mv, current_ma,
    quality, flags, quality & ~16 <> 0 AS estimated,
    counts(flags, position, judged, left_out) AS billable
FROM readings LEFT JOIN reviewed_points USING (point);

CREATE VIEW report.owners AS
SELECT * FROM (
    SELECT subject AS point, body ->> 'owner' AS owner, since AS start,
        lead(since) OVER (PARTITION BY subject ORDER BY since) AS "end"
    FROM (
        SELECT DISTINCT ON (subject, since) * FROM filings WHERE type = 'ownership'
        ORDER BY subject, since, position DESC
    ) changes
) tenures WHERE owner <> '';

-- A session's energy is that of its bill, if it has one.
CREATE OR REPLACE VIEW report.sessions AS
SELECT charger, device_id, begin_sequence, began, ended, open, coalesce((
    SELECT (SELECT coalesce(sum((line -> 'mwh')::bigint), 0) FROM jsonb_array_elements(body -> 'lines') line)::bigint
    FROM filings WHERE type = 'bill' AND subject = first::text ORDER BY position DESC LIMIT 1
), energy_mwh) AS energy_mwh, reason, tag
FROM (
    SELECT d.name AS charger, encode(d.id, 'hex') AS device_id, (e.detail -> '1')::numeric AS begin_sequence,
        max(e.time) FILTER (WHERE NOT ends AND dated) AS began,
        max(e.time) FILTER (WHERE ends AND dated) AS ended,
        NOT bool_or(ends) AS open,
        nullif(greatest(-1, max(e.import_mwh) FILTER (WHERE ends AND sound)
            - max(e.import_mwh) FILTER (WHERE NOT ends AND sound)), -1) AS energy_mwh,
        max(e.detail ->> '3') FILTER (WHERE ends) AS reason,
        max(nullif(e.detail ->> '4', '')) FILTER (WHERE ends) AS tag,
        max(e.position) FILTER (WHERE NOT ends) AS first
    FROM events e JOIN devices d ON d.position = e.device,
    LATERAL (SELECT e.detail -> '0' = '1', e.flags & 28 = 0, e.flags & ~4 = 0) record (ends, dated, sound)
    WHERE e.kind = 2 AND e.detail -> '0' IN ('0', '1') AND jsonb_typeof(e.detail -> '1') = 'number'
    GROUP BY d.name, d.id, e.detail -> '1'
) signed;

-- A month of which no hour is known has no sums.
CREATE OR REPLACE VIEW report.invoices AS
SELECT DISTINCT ON (subject, since) subject AS agreement, since AS start, until AS "end",
    (body -> 'revision')::bigint AS revision, (body -> 'unknown_hours')::bigint > 0 AS provisional,
    (sums -> 'delivered_wh')::bigint AS delivered_wh, (sums -> 'shortfall_wh')::bigint AS shortfall_wh,
    (sums ->> 'total')::numeric AS total, body ->> 'currency' AS currency
FROM filings, LATERAL (
    SELECT CASE WHEN body -> 'known_hours' <> '0' OR body -> 'unknown_hours' = '0' THEN body END
) known (sums)
WHERE type = 'invoice' ORDER BY subject, since, position DESC;

CREATE OR REPLACE VIEW report.settlements AS
SELECT DISTINCT ON (subject, since) subject AS community, since AS start, until AS "end",
    (body -> 'revision')::bigint AS revision,
    coalesce((body -> 'provisional')::boolean, (body -> 'missing_intervals')::bigint > 0) AS provisional,
    (body -> 'volume_wh')::bigint AS volume_wh, (body ->> 'members_total')::numeric AS members_total,
    (body ->> 'grid_total')::numeric AS grid_total, (body ->> 'network_total')::numeric AS network_total,
    (body ->> 'operator_total')::numeric AS operator_total, body ->> 'currency' AS currency
FROM filings WHERE type = 'settlement' ORDER BY subject, since, position DESC;

ALTER TABLE trading_days ADD to_pay numeric;
UPDATE trading_days SET to_pay = amount;
ALTER TABLE trading_days ALTER to_pay SET NOT NULL;

-- When an ingestor last heard from the broker. It has no row while the services are stopped.
CREATE TABLE broker_contact (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    heard    timestamptz NOT NULL
);

-- An alert about something that happened ends by itself.
ALTER TABLE raised ADD until timestamptz NOT NULL DEFAULT 'infinity';

CREATE OR REPLACE VIEW alerts AS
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
SELECT 'broker_unreachable', 'broker', heard, 'no ingestor is subscribed, so devices get no receipts'
FROM broker_contact WHERE heard < now() - interval '20 s'
UNION ALL
SELECT name, subject, since, detail FROM raised WHERE until > now();
