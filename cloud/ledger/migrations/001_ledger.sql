-- The source of truth. Positions run from 0 without holes. `device` and `sequence` are set on
-- records only; a device is known by the position of its enrolment.
CREATE TABLE entries (
    position bigint PRIMARY KEY,
    device   bigint,
    sequence bigint,
    body     bytea NOT NULL,
    UNIQUE (device, sequence)
);

CREATE TABLE blocks (
    index  bigint PRIMARY KEY,
    first  bigint NOT NULL UNIQUE,
    count  integer NOT NULL,
    time   timestamptz NOT NULL,
    hash   bytea NOT NULL,
    header bytea NOT NULL
);

-- Derived from the entries: the audit compares every column, and `gtime rebuild` refills them.

CREATE TABLE ledger_keys (
    position   bigint PRIMARY KEY,
    public_key bytea NOT NULL
);

CREATE TABLE devices (
    position    bigint PRIMARY KEY,
    time        timestamptz NOT NULL,
    id          bytea NOT NULL UNIQUE,
    name        text NOT NULL,
    kind        text NOT NULL,
    public_key  bytea NOT NULL,
    points      text[] NOT NULL,
    max_power_w bigint NOT NULL
);
CREATE INDEX ON devices (name);
CREATE INDEX ON devices USING gin (points);

CREATE TABLE revocations (
    position bigint PRIMARY KEY,
    time     timestamptz NOT NULL,
    device   bigint NOT NULL UNIQUE,
    reason   text NOT NULL
);

CREATE TABLE chains (
    device        bigint PRIMARY KEY,
    next_sequence bigint NOT NULL,
    head          bytea NOT NULL,
    memory        bytea NOT NULL
) WITH (fillfactor = 50);

-- A reading whose date is not credible is filed under the point's last credible one, and keeps
-- what it said in `claimed_time`. Only rows with flags = 0 may be billed.
CREATE TABLE readings (
    position      bigint NOT NULL,
    time          timestamptz NOT NULL,
    device        bigint NOT NULL,
    import_mwh    bigint NOT NULL,
    export_mwh    bigint NOT NULL,
    claimed_time  bigint,
    power_mw      bigint,
    apparent_mva  bigint,
    voltage_mv    integer,
    current_ma    integer,
    frequency_mhz integer,
    quality       smallint NOT NULL,
    flags         smallint NOT NULL,
    point         text NOT NULL
);
CREATE INDEX ON readings (point, time);

CREATE TABLE events (
    position   bigint PRIMARY KEY,
    time       timestamptz NOT NULL,
    device     bigint NOT NULL,
    import_mwh bigint NOT NULL,
    export_mwh bigint NOT NULL,
    kind       smallint NOT NULL,
    flags      smallint NOT NULL,
    point      text NOT NULL,
    detail     jsonb NOT NULL
);
CREATE INDEX ON events (device, kind, position);

CREATE TABLE flagged (
    position bigint PRIMARY KEY,
    device   bigint NOT NULL,
    flags    smallint NOT NULL
);
CREATE INDEX ON flagged (device);

CREATE TABLE gaps (
    position      bigint PRIMARY KEY,
    device        bigint NOT NULL,
    first_missing bigint NOT NULL,
    last_missing  bigint NOT NULL
);

CREATE VIEW active_devices AS
SELECT * FROM devices WHERE position NOT IN (SELECT device FROM revocations);

-- Outside the ledger: what was refused, and when each device was last heard.

CREATE TABLE quarantine (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    received timestamptz NOT NULL DEFAULT now(),
    sender   text NOT NULL,
    reason   text NOT NULL,
    detail   text NOT NULL,
    excerpt  bytea NOT NULL
);
CREATE INDEX ON quarantine (sender, reason, id);

CREATE TABLE refusals (
    sender text NOT NULL,
    reason text NOT NULL,
    total  bigint NOT NULL,
    latest timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (sender, reason)
);

CREATE TABLE contacts (
    device    bigint PRIMARY KEY,
    last_seen timestamptz NOT NULL DEFAULT now()
) WITH (fillfactor = 50);
