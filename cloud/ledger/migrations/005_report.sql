-- What Grafana and other readers may see. docs/grafana.md promises these names and columns.
-- Function bodies in standard SQL are bound when they are made, so no caller's search path counts.
CREATE SCHEMA report;
CREATE INDEX ON blocks (time);

CREATE VIEW report.site AS
SELECT coalesce(body ->> 'zone', 'UTC') AS zone, coalesce(body -> 'simulated' = 'true', false) AS simulated
FROM (SELECT (
    SELECT body FROM filings WHERE type = 'site' AND subject = '' ORDER BY position DESC LIMIT 1
)) latest;

CREATE VIEW report.alerts AS SELECT name, subject, since, detail FROM alerts;

CREATE VIEW report.devices AS
SELECT d.name, encode(d.id, 'hex') AS id, d.kind, d.points, d.time AS enrolled,
    c.last_seen IS NOT NULL
        AND d.name NOT IN (SELECT subject FROM alerts WHERE name = 'silent_device') AS online,
    c.last_seen, c.latest_record,
    CASE WHEN c.latest_record > c.last_seen THEN 0
        ELSE extract(epoch FROM c.last_seen - c.latest_record)::bigint END AS backlog_s,
    c.latitude * 0.000001 AS latitude, c.longitude * 0.000001 AS longitude
FROM active_devices d LEFT JOIN contacts c ON c.device = d.position
WHERE d.kind <> 'miner';

CREATE VIEW report.points AS
SELECT unnest(points) AS name FROM devices
UNION SELECT subject FROM filings WHERE type = 'imported';

-- Quality bit 16 only says that a reading was copied from another meter.
CREATE VIEW report.readings AS
SELECT point, time, utc_day(time), import_mwh, export_mwh, power_mw, voltage_mv, current_ma,
    quality, flags, quality & ~16 <> 0 AS estimated, flags = 0 AS billable
FROM readings;

-- Flags 4, 8 and 16 mean that a record has no credible date of its own.
CREATE VIEW report.charger_states AS
SELECT d.name AS charger, e.position, e.time, e.flags & 28 = 0 AS dated,
    e.detail ->> '1' AS state, e.detail ->> '2' AS reason,
    CASE jsonb_typeof(e.detail -> '3') WHEN 'number' THEN (e.detail -> '3')::numeric END AS offer_ma
FROM events e JOIN devices d ON d.position = e.device
WHERE e.kind = 1 AND e.detail -> '0' = '6';

-- A charge made before the clock was known (flag 4) still has its energy.
CREATE VIEW report.sessions AS
SELECT d.name AS charger, encode(d.id, 'hex') AS device_id, (e.detail -> '1')::numeric AS begin_sequence,
    max(e.time) FILTER (WHERE NOT ends AND dated) AS began,
    max(e.time) FILTER (WHERE ends AND dated) AS ended,
    NOT bool_or(ends) AS open,
    nullif(greatest(-1, max(e.import_mwh) FILTER (WHERE ends AND sound)
        - max(e.import_mwh) FILTER (WHERE NOT ends AND sound)), -1) AS energy_mwh,
    max(e.detail ->> '3') FILTER (WHERE ends) AS reason,
    max(nullif(e.detail ->> '4', '')) FILTER (WHERE ends) AS tag
FROM events e JOIN devices d ON d.position = e.device,
LATERAL (SELECT e.detail -> '0' = '1', e.flags & 28 = 0, e.flags & ~4 = 0) record (ends, dated, sound)
WHERE e.kind = 2 AND e.detail -> '0' IN ('0', '1') AND jsonb_typeof(e.detail -> '1') = 'number'
GROUP BY d.name, d.id, e.detail -> '1';

-- A final block vouches for all before it.
CREATE VIEW report.ledger AS
SELECT entries, coalesce(tip.index + 1, 0) AS blocks,
    coalesce((SELECT index + 1 FROM block_finality WHERE final ORDER BY index DESC LIMIT 1), 0) AS final_blocks,
    entries - coalesce(tip.first + tip.count, 0) AS entries_awaiting_block, tip.time AS last_block_time
FROM (SELECT coalesce(max(position) + 1, 0) AS entries FROM entries) counted
LEFT JOIN (SELECT * FROM blocks ORDER BY index DESC LIMIT 1) tip ON true;

CREATE VIEW report.blocks AS
SELECT index, time, count AS entries, encode(hash, 'hex') AS hash,
    (SELECT count(*) FROM seals WHERE block = index) AS seals,
    index < (SELECT final_blocks FROM report.ledger) AS final
FROM blocks;

CREATE VIEW report.miners AS
SELECT name, (SELECT coalesce(max(block) + 1, 0) FROM seals WHERE miner = id) AS sealed_blocks
FROM active_devices WHERE kind = 'miner';

CREATE VIEW report.refusals AS SELECT sender, reason, total, latest FROM refusals;
CREATE VIEW report.quarantine AS SELECT received, sender, reason, detail FROM quarantine;

-- The rest follows inputs/times.py, common/spans.py and metering/rules/first_edition.py, and a
-- test holds the two together. Times are Unix seconds until the end.

-- The colon keeps PostgreSQL from taking a zone such as CET for a fixed offset.
CREATE FUNCTION wall_clock(unix_s bigint, zone text) RETURNS timestamp LANGUAGE sql STABLE
RETURN to_timestamp(unix_s) AT TIME ZONE (':' || zone);

-- Where midnight comes twice PostgreSQL takes the second, but a day starts at the first.
CREATE FUNCTION local_floor(unix_s bigint, step text, zone text) RETURNS bigint LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT CASE
        WHEN step = 'hour' THEN unix_s - extract(epoch FROM wall_clock(unix_s, zone) - start)::bigint
        WHEN wall_clock(earlier, zone) = start THEN earlier ELSE later END
    FROM date_trunc(step, wall_clock(unix_s, zone)) start,
    LATERAL (SELECT extract(epoch FROM start AT TIME ZONE (':' || zone))::bigint) a (later),
    LATERAL (SELECT later - 86400 + extract(epoch FROM start - wall_clock(later - 86400, zone))::bigint) b (earlier);
END;

CREATE FUNCTION local_edges(start_s bigint, end_s bigint, step text, zone text) RETURNS bigint[]
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT AS $$
DECLARE
    stride bigint := CASE step WHEN 'hour' THEN 3600 WHEN 'day' THEN 36 * 3600 WHEN 'month' THEN 45 * 86400 END;
    edge   bigint;
    edges  bigint[];
BEGIN
    IF stride IS NULL THEN
        RAISE 'The step % is not known. Use hour, day or month.', quote_literal(step);
    ELSIF end_s <= start_s THEN
        RAISE 'The period must end after it starts.';
    END IF;
    edge := local_floor(start_s, step, zone);
    edges := ARRAY[edge];
    WHILE edge < end_s LOOP
        edge := CASE step WHEN 'hour' THEN edge + stride ELSE local_floor(edge + stride, step, zone) END;
        edges := edges || edge;
        IF cardinality(edges) > 200001 THEN
            RAISE 'That is more than 200,000 intervals. Ask for a shorter period or a longer step.';
        END IF;
    END LOOP;
    RETURN edges;
END $$;

CREATE TYPE span AS (
    imported boolean, start_s bigint, end_s bigint, import_mwh bigint, export_mwh bigint, doubtful boolean
);

CREATE FUNCTION signed_spans(name text, since timestamptz, until timestamptz) RETURNS SETOF span
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT false, start_s, end_s, import_mwh, export_mwh, doubtful
    FROM (
        SELECT device = lag(device) OVER w AS one_device, quality & ~16 <> 0 AS doubtful,
            date_part('epoch', lag(time) OVER w)::bigint AS start_s, date_part('epoch', time)::bigint AS end_s,
            import_mwh - lag(import_mwh) OVER w AS import_mwh, export_mwh - lag(export_mwh) OVER w AS export_mwh
        FROM billable_around(name, since, until)
        WINDOW w AS (ORDER BY position)
    ) pairs
    WHERE one_device;
END;

CREATE FUNCTION imported_spans(name text, first timestamptz, last timestamptz) RETURNS SETOF span
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH runs AS MATERIALIZED (
        SELECT date_part('epoch', since)::bigint AS start_s, body ->> 'direction' AS direction, body, (
            SELECT range_agg(int8range(date_part('epoch', since)::bigint, date_part('epoch', until)::bigint))
            FROM filings later
            WHERE type = 'imported' AND subject = name AND position > run.position
                AND until > run.since AND since < run.until AND body -> 'direction' = run.body -> 'direction'
        ) AS superseded
        FROM filings run WHERE type = 'imported' AND subject = name AND until > first AND since < last
    )
    SELECT true, end_s - seconds, end_s,
        CASE direction WHEN 'import' THEN mwh END, CASE direction WHEN 'export' THEN mwh END, false
    FROM runs, LATERAL (
        SELECT seconds::bigint, mwh::bigint, start_s + (sum(seconds::bigint) OVER (ORDER BY number))::bigint AS end_s
        FROM ROWS FROM (jsonb_array_elements(body -> 'seconds'), jsonb_array_elements(body -> 'mwh'))
            WITH ORDINALITY listed (seconds, mwh, number)
    ) intervals
    WHERE (superseded && int8range(end_s - seconds, end_s)) IS NOT TRUE;
END;

-- Where an edge falls in a span. Within ten seconds of an end, it is on that end.
CREATE FUNCTION span_cut(start_s bigint, end_s bigint, edge bigint) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN CASE WHEN edge <= start_s OR edge - start_s <= least(end_s - edge, 10) THEN start_s
    WHEN end_s - edge <= 10 THEN end_s ELSE edge END;

-- The energy between two edges. Parts add up exactly.
CREATE FUNCTION span_share(start_s bigint, end_s bigint, mwh bigint, from_s bigint, to_s bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN to_s - from_s = end_s - start_s THEN mwh ELSE (
    div(mwh::numeric * (to_s - start_s), end_s - start_s) - div(mwh::numeric * (from_s - start_s), end_s - start_s)
)::bigint END;

CREATE FUNCTION energy_between(name text, edges bigint[])
RETURNS TABLE (start timestamptz, "end" timestamptz, import_mwh bigint, export_mwh bigint, source text, complete boolean)
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH parts AS MATERIALIZED (
        SELECT *, span_cut(start_s, end_s, edges[number]) AS from_s,
            span_cut(start_s, end_s, edges[number + 1]) AS to_s
        FROM (
            SELECT *, generate_series(
                greatest(width_bucket(start_s, edges), 1),
                least(width_bucket(greatest(start_s, end_s - 1), edges), cardinality(edges) - 1)
            ) AS number
            FROM (
                SELECT * FROM signed_spans(name, to_timestamp(edges[1]), to_timestamp(edges[cardinality(edges)]))
                UNION ALL
                SELECT * FROM imported_spans(name, to_timestamp(edges[1]), to_timestamp(edges[cardinality(edges)]))
            ) spans
        ) numbered
    ), amounts AS (
        SELECT number, imported, sum(to_s - from_s) AS known_s,
            abs(edges[number + 1] - edges[number] - sum(to_s - from_s)) <= 20 AS complete,
            bool_or(doubtful OR to_s - from_s <> end_s - start_s) AS estimated,
            sum(span_share(start_s, end_s, import_mwh, from_s, to_s))::bigint AS import_mwh,
            sum(span_share(start_s, end_s, export_mwh, from_s, to_s))::bigint AS export_mwh
        FROM parts WHERE from_s < to_s OR start_s = end_s
        GROUP BY number, imported, parts.import_mwh IS NULL
    ), chosen AS (  -- A file counts only where it covers more.
        SELECT DISTINCT ON (number, taken) number, taken, mwh, imported, estimated, complete
        FROM amounts, LATERAL (VALUES (true, import_mwh), (false, export_mwh)) ways (taken, mwh)
        WHERE mwh IS NOT NULL
        ORDER BY number, taken, complete AND NOT imported DESC, known_s DESC, imported
    )
    SELECT to_timestamp(edges[number]), to_timestamp(edges[number + 1]),
        max(mwh) FILTER (WHERE taken), max(mwh) FILTER (WHERE NOT taken),
        CASE WHEN count(mwh) = 0 THEN 'missing' WHEN bool_or(estimated) THEN 'estimated'
            WHEN bool_or(imported) THEN 'imported' ELSE 'signed' END,
        coalesce(bool_and(chosen.complete), false)
    FROM generate_series(1, cardinality(edges) - 1) number LEFT JOIN chosen USING (number)
    GROUP BY number ORDER BY number;
END;

CREATE FUNCTION report.energy(point text, since timestamptz, until timestamptz, step text DEFAULT 'day')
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
    FROM period, energy_between(point, edges) e ORDER BY e.start;
END;
