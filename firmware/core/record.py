"""The numbers of the record format, version 1, as in docs/wire-format.md."""

# Payload keys
KIND = 1
SEQUENCE = 2
PREVIOUS = 3
GEO = 4
TIME = 5
POINT = 6
MAC = 7
ENERGY = 8
QUALITY = 9
DETAIL = 10

# Kinds
READING = 0
EVENT = 1
SESSION = 2

# Quality bits
VOLTAGE_ASSUMED = 1
SENSOR_FAULT = 2
SAMPLED_WITH_GAPS = 4
RESTARTED = 8
COPIED = 16

# Events, whose detail holds this code under key 0
JOURNAL_FULL = 1
RECEIPT_MISMATCH = 2
JOURNAL_LOST = 3
CLAMP_REVERSED = 4
COMMAND_ANSWERED = 5
CHARGER_STATE = 6
CHARGER_STALLED = 7
UPDATED = 8
OCMF_SIGNED = 9

NO_PREVIOUS = bytes(32)
