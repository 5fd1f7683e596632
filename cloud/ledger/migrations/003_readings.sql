-- A narrower `readings`. Dropping columns would leave every row with a bitmap of nulls.
ALTER TABLE readings RENAME TO wide_readings;

-- A reading whose date is not credible is filed under the point's last credible one. Only rows
-- with flags = 0 may be billed. What no chart needs is left in the signed record.
CREATE TABLE readings (
    position   bigint NOT NULL,
    time       timestamptz NOT NULL,
    device     bigint NOT NULL,
    import_mwh bigint NOT NULL,
    export_mwh bigint NOT NULL,
    power_mw   bigint,
    voltage_mv integer,
    current_ma integer,
    quality    smallint NOT NULL,
    flags      smallint NOT NULL,
    point      text NOT NULL
);
INSERT INTO readings
SELECT position, time, device, import_mwh, export_mwh, power_mw, voltage_mv, current_ma,
    quality, flags, point
FROM wide_readings;
DROP TABLE wide_readings;

CREATE FUNCTION utc_day(moment timestamptz) RETURNS timestamptz LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN date_bin('1 day', moment, 'epoch');

-- A B-tree stores equal keys once, so an index by day is a sixth of the size of one by time. It
-- serves only queries that name the day, as these functions do.
CREATE INDEX ON readings (point, utc_day(time));

CREATE FUNCTION readings_between(name text, first timestamptz, last timestamptz)
RETURNS SETOF readings LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT * FROM readings WHERE point = name
        AND time BETWEEN first AND last AND utc_day(time) BETWEEN utc_day(first) AND utc_day(last);
END;

-- The rest see only the entries below `before`. They look nearby first, and plan each query for
-- its own period, since even planning one over years of a hypertable takes tens of milliseconds.
CREATE FUNCTION last_billable(
    name text, until timestamptz DEFAULT 'infinity', before bigint DEFAULT 9223372036854775807
) RETURNS SETOF readings LANGUAGE plpgsql STABLE ROWS 1
SET search_path FROM CURRENT SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    since timestamptz;
BEGIN
    FOREACH since IN ARRAY ARRAY[least(until, now()) - interval '24 h', '-infinity'] LOOP
        RETURN QUERY SELECT * FROM readings_between(name, since, until) r
        WHERE flags = 0 AND r.position < before
        ORDER BY utc_day(time) DESC, time DESC, r.position DESC LIMIT 1;
        EXIT WHEN FOUND;
    END LOOP;
END $$;

CREATE FUNCTION first_billable(name text, since timestamptz, before bigint)
RETURNS SETOF readings LANGUAGE plpgsql STABLE ROWS 1
SET search_path FROM CURRENT SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    until timestamptz;
BEGIN
    FOREACH until IN ARRAY ARRAY[since + interval '24 h', 'infinity'] LOOP
        RETURN QUERY SELECT * FROM readings_between(name, since, until) r
        WHERE flags = 0 AND r.position < before ORDER BY utc_day(time), time, r.position LIMIT 1;
        EXIT WHEN FOUND;
    END LOOP;
END $$;

-- The billable readings of a period, and the nearest beyond each of its ends.
CREATE FUNCTION billable_around(
    name text, since timestamptz, until timestamptz, before bigint DEFAULT 9223372036854775807
) RETURNS SETOF readings LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    since := coalesce((SELECT time FROM last_billable(name, since, before)), since);
    until := coalesce((SELECT time FROM first_billable(name, until, before)), until);
    RETURN QUERY SELECT * FROM readings_between(name, since, until) r
    WHERE flags = 0 AND r.position < before;
END $$;

-- Nothing is ever put between their keys.
ALTER INDEX entries_pkey SET (fillfactor = 100);
ALTER INDEX entries_device_sequence_key SET (fillfactor = 100);
