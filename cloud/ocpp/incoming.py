"""Reads what chargers of either version say, taking all that can be understood of it."""

import base64
import html
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from ..metering.rules.reports import OCMF
from ..records.filings.ocpp import Sample

Payload = dict[str, Any]

_EARLIEST_S = 1_577_836_800  # 2020: a clock that was never set shows less.
_AHEAD_S = 900
_LARGEST = 10**15
_ENERGY = "energy.active.import.register"
_CURRENT, _POWER = "current.import", "power.active.import"
_MILLI = {
    _ENERGY: {"": 1000, "wh": 1000, "kwh": 10**6},
    _POWER: {"": 1000, "w": 1000, "kw": 10**6},
    _CURRENT: {"": 1000, "a": 1000},
}
_LINES = ("L1", "L2", "L3")
_EDGES = {"transaction.begin": "begin", "transaction.end": "end"}
_EVENTS = {"started": "started", "ended": "ended"}
_TOKEN_KEYS = re.compile("idtag|idtoken", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d{1,20}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,2})?", re.ASCII)


@dataclass(frozen=True)
class Load:
    """At one moment. The first two are of the highest phase."""

    time: int
    current_ma: int | None
    phase_mw: int | None
    total_mw: int | None


@dataclass
class Event:
    """A start, a stop or meter values."""

    kind: str
    """`started`, `updated` or `ended`."""
    time: int
    connector: int | None
    name: str | None
    token: str | None
    samples: list[Sample] = field(default_factory=list)
    signed: list[bytes] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    may_begin: bool = False
    """The charger names its transactions, so any message can be the first of one."""


def event(action: str, payload: Payload, now: int) -> Event:
    time = instant(payload.get("timestamp"), now) or now
    kind = {"StartTransaction": "started", "StopTransaction": "ended"}.get(action, "updated")
    name = payload.get("transactionId")
    if action == "TransactionEvent":
        kind = _EVENTS.get(_word(payload.get("eventType")), "updated")
        name = _object(payload.get("transactionInfo")).get("transactionId")
    event = Event(kind, time, connector(payload), _name(name), token(payload))
    event.may_begin = action == "TransactionEvent" and event.name is not None
    for key, edge in (("meterStart", "begin"), ("meterStop", "end")):
        if (mwh := _scaled(payload.get(key), Decimal(1000))) is not None:
            event.samples.append(Sample(time, mwh, edge))
    for value in _objects(payload.get("meterValue") or payload.get("transactionData")):
        _read_values(event, value, instant(value.get("timestamp"), now) or time)
    if action == "MeterValues":
        times = [sample.time for sample in event.samples] + [load.time for load in event.loads]
        event.time = max(times, default=now)
    return event


def instant(value: object, now: int) -> int | None:
    """Return None unless it is a credible time. One without a zone is in UTC."""
    try:
        moment = datetime.fromisoformat(str(value).strip().upper())
        time = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    except (ValueError, OverflowError):
        return None
    return time if _EARLIEST_S <= time <= now + _AHEAD_S else None


def connector(payload: Payload) -> int | None:
    """What OCPP 1.6 calls a connector is an EVSE in 2.0.1."""
    said = (
        _object(payload.get("evse")).get("id"),
        payload.get("evseId"),
        payload.get("connectorId"),
    )
    return _scaled(next((number for number in said if number is not None), None), Decimal(1))


def token(payload: Payload) -> str | None:
    given = payload.get("idTag", _object(payload.get("idToken")).get("idToken"))
    return str(given) if type(given) in (str, int) and given != "" else None


def redacted(value: object) -> object:
    if isinstance(value, dict):
        return {k: redacted(v) for k, v in value.items() if not _TOKEN_KEYS.search(k)}
    return list(map(redacted, value)) if isinstance(value, list) else value


def _read_values(event: Event, meter_value: Payload, time: int) -> None:
    amounts: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for value in _objects(meter_value.get("sampledValue")):
        if _word(value.get("format")) == "signeddata":
            event.signed += _records(value.get("value"))
            continue
        event.signed += _records(_object(value.get("signedMeterValue")).get("signedMeterData"))
        measurand, place = _word(value.get("measurand")) or _ENERGY, _word(value.get("location"))
        amount = _amount(measurand, value)
        if amount is None or place in ("ev", "body"):
            continue
        edge = _EDGES.get(_word(value.get("context")), "") if measurand == _ENERGY else ""
        phases = amounts[measurand, edge]
        phase = _word(value.get("phase")).upper().removesuffix("-N")
        if place != "inlet" or phase not in phases:  # The outlet's meter comes first.
            phases[phase] = amount
    for (measurand, edge), phases in amounts.items():
        if measurand == _ENERGY and (mwh := _total(phases)) is not None:
            # In OCPP 1.6 the edges are meterStart and meterStop.
            event.samples.append(Sample(time, mwh, edge if event.may_begin else ""))
    current, power = amounts[_CURRENT, ""], amounts[_POWER, ""]
    highest = _highest(current)
    load = Load(
        time, current.get("") if highest is None else highest, _highest(power), _total(power)
    )
    if load != Load(time, None, None, None):
        event.loads.append(load)


def _amount(measurand: str, value: Payload) -> int | None:
    measure = _object(value.get("unitOfMeasure"))
    unit = _word(value.get("unit") or measure.get("unit"))
    factor, power = _MILLI.get(measurand, {}).get(unit), _number(measure.get("multiplier") or 0)
    if factor is None or power is None or power not in range(-9, 10):
        return None
    return _scaled(value.get("value"), Decimal(factor).scaleb(int(power)))


def _total(phases: dict[str, int]) -> int | None:
    lines = [phases[line] for line in _LINES if line in phases]
    return phases.get("", sum(lines) if lines else None)


def _highest(phases: dict[str, int]) -> int | None:
    return max((phases[line] for line in _LINES if line in phases), default=None)


def _records(value: object) -> list[bytes]:
    """Unwrap OCMF from hexadecimal, base64, JSON or XML. Anything else is kept as it came."""
    if not isinstance(value, str) or not value.strip():
        return []
    for data in _decodings(value.strip()):
        if data.lstrip().startswith(OCMF):
            return [data.strip()]
        if data.lstrip().startswith(b"<") and (inner := re.findall(rb"OCMF\|[^<]*", data)):
            texts = (html.unescape(escaped.decode(errors="replace")) for escaped in inner)
            return [text.strip().removesuffix("]]>").encode() for text in texts]
    return [value.encode(errors="replace")]


def _decodings(text: str) -> Iterator[bytes]:
    if wrapped := re.search(r'"signedMeterData"\s*:\s*("[^"]*")', text):
        with suppress(ValueError):
            text = json.loads(wrapped[1])
    yield text.encode(errors="replace")
    with suppress(ValueError):
        yield bytes.fromhex(text)
    with suppress(ValueError):
        yield base64.b64decode(text + "==")


def _scaled(value: object, factor: Decimal) -> int | None:
    number = _number(value)
    return (
        round(number * factor) if number is not None and 0 <= number * factor < _LARGEST else None
    )


def _number(value: object) -> Decimal | None:
    """A float's shortest form is the digits that were sent, up to 15 of them."""
    text = str(value).strip() if type(value) in (int, float, str) else ""
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def _name(value: object) -> str | None:
    if type(value) not in (int, str) or value == "":
        return None
    return str(value)[:128].encode("unicode_escape").decode()


def _word(value: object) -> str:
    return value.strip().lower() if isinstance(value, str) else ""


def _object(value: object) -> Payload:
    return value if isinstance(value, dict) else {}


def _objects(value: object) -> list[Payload]:
    return [
        item for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)
    ]
