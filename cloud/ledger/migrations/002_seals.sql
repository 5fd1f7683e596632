-- Derived from the entries.
CREATE TABLE sealing_rules (
    position  bigint PRIMARY KEY,
    quorum    bigint NOT NULL,
    fixed     boolean NOT NULL,
    work_bits bigint NOT NULL
);

-- Seals are no entries, or each would call for another block. The archive has them too.
CREATE TABLE seals (
    block bigint NOT NULL,
    miner bytea NOT NULL,
    seal  bytea NOT NULL,
    PRIMARY KEY (block, miner)
);
CREATE INDEX ON seals (miner, block);

CREATE TABLE evidence (
    miner    bytea NOT NULL,
    ours     bytea NOT NULL,
    reason   text NOT NULL,
    received timestamptz NOT NULL DEFAULT now(),
    body     bytea NOT NULL,
    PRIMARY KEY (miner, ours, reason)
);

-- A block needs the lowest quorum in force since it was cut: raising the quorum takes finality
-- from no block, and lowering it frees those that a dead miner was holding up.
CREATE VIEW block_finality AS
SELECT index, seals, quorum, seals >= quorum AS final
FROM blocks b,
LATERAL (SELECT count(*) AS seals FROM seals WHERE block = b.index) s,
LATERAL (SELECT max(position) AS since FROM sealing_rules WHERE position < b.first + b.count) r,
LATERAL (
    SELECT coalesce(min(quorum), 0) AS quorum FROM sealing_rules WHERE position >= r.since
) q;
