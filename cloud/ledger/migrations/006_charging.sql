-- Outside the ledger: what each OCPP connector last reported drawing, in its highest phase.
CREATE TABLE draws (
    point      text PRIMARY KEY,
    time       timestamptz NOT NULL,
    current_ma integer NOT NULL
);
