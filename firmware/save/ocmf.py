"""The OCMF payload of one session, which holds both its begin and its end."""

import json

from core.clock import UNKNOWN

_PAYLOAD = (
    '{"FV":"1.0","GI":"GTIME","GS":"%s","PG":"T%d","MS":"%s","IS":%s,"IT":"%s","ID":%s,'
    '"RD":[%s,%s]}'
)
_READING = (
    '{"TM":"%s,000+0000 %s","TX":"%s","RV":%d.%03d,"RI":"01-00:01.08.00*FF","RU":"Wh",'
    '"EF":"%s","ST":"%s"}'
)
_TIME = "%04d-%02d-%02dT%02d:%02d:%02d"
_CLOCKS = "SIU"  # By the clock's state


def payload(serial: str, page: int, tag: str, begin: str, end: str) -> str:
    quoted = json.dumps(tag)
    for code in ("007c", "fffe", "ffff"):  # OCMF forbids the first, and XML the others.
        quoted = quoted.replace(chr(int(code, 16)), "\\u" + code)
    assigned, kind = ("true", "CENTRAL") if tag else ("false", "NONE")
    return _PAYLOAD % (serial, page, serial, assigned, kind, quoted, begin, end)


def reading(moment: str, time_s: int, clock: int, import_mwh: int, estimated: bool) -> str:
    errors = ("E" if estimated else "") + ("t" if clock == UNKNOWN else "")
    wh, mwh = divmod(import_mwh, 1000)
    state = "S" if estimated else "G"
    return _READING % (_utc(time_s), _CLOCKS[clock], moment, wh, mwh, errors, state)


def _utc(time_s: int) -> str:
    """Count years from March, which puts the leap day last. Ports' `gmtime` differ in epoch."""
    days, seconds = divmod(time_s, 86_400)
    century, day = divmod(4 * (days + 719_468) + 3, 146_097)
    year, day = divmod(day | 3, 1461)
    month, day = divmod(5 * (day // 4) + 2, 153)
    date = (100 * century + year + month // 10, (month + 2) % 12 + 1, day // 5 + 1)
    return _TIME % (date + (seconds // 3600, seconds // 60 % 60, seconds % 60))
