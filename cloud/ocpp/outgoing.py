"""What the central system says, in either version."""

from datetime import UTC, datetime
from typing import NamedTuple

from ..records.filings import FOREVER
from ..records.filings.charging import Schedule
from .incoming import Payload
from .tags import Verdict

V16 = "1.6"

_LEAD_S = 86_400
"""A profile starts this early, so that it binds a charger whose clock is slow."""


class Order(NamedTuple):
    action: str
    payload: Payload


def timestamp(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def authorisation(version: str, verdict: Verdict) -> Payload:
    info: Payload = {"status": verdict.status}
    if version == V16:
        return {"idTagInfo": info | ({"parentIdTag": verdict.group} if verdict.group else {})}
    return {
        "idTokenInfo": info | ({"groupIdToken": _token(verdict.group)} if verdict.group else {})
    }


def profile(version: str, connector: int, schedule: Schedule, now: int) -> Order:
    """It has no end, since a charger without a profile draws all it can."""
    limits = {step.start: step.current_ma for step in schedule.steps if step.start < schedule.end}
    if schedule.end < FOREVER:
        limits[schedule.end] = 0
    start = min([now, *limits]) - _LEAD_S
    periods = [{"startPeriod": 0, "limit": 0.0}]
    for time, current_ma in sorted(limits.items()):
        amperes = current_ma // 100 / 10  # OCPP has one decimal; never round up.
        if amperes != periods[-1]["limit"]:
            periods.append({"startPeriod": time - start, "limit": amperes})
    plan = {
        "startSchedule": timestamp(start),
        "chargingRateUnit": "A",
        "chargingSchedulePeriod": periods,
    }
    kind = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
    }
    if version == V16:
        whole = {"chargingProfileId": connector, **kind, "chargingSchedule": plan}
        return Order("SetChargingProfile", {"connectorId": connector, "csChargingProfiles": whole})
    whole = {"id": connector, **kind, "chargingSchedule": [{"id": connector, **plan}]}
    return Order("SetChargingProfile", {"evseId": connector, "chargingProfile": whole})


def reserve(version: str, connector: int, number: int, token: str, end: int) -> Order:
    payload: Payload
    if version == V16:
        payload = {"connectorId": connector, "reservationId": number, "expiryDate": timestamp(end)}
        return Order("ReserveNow", payload | {"idTag": token, "parentIdTag": token})
    payload = {"evseId": connector, "id": number, "expiryDateTime": timestamp(end)}
    return Order("ReserveNow", payload | {"idToken": _token(token), "groupIdToken": _token(token)})


def cancel(number: int) -> Order:
    return Order("CancelReservation", {"reservationId": number})


def start(version: str, connector: int, number: int, token: str) -> Order:
    if version == V16:
        return Order("RemoteStartTransaction", {"connectorId": connector, "idTag": token})
    payload = {"evseId": connector, "remoteStartId": number, "idToken": _token(token)}
    return Order("RequestStartTransaction", payload)


def stop(version: str, name: str) -> Order:
    if version == V16:
        return Order("RemoteStopTransaction", {"transactionId": int(name) if name.isdigit() else 0})
    sent = name.encode().decode("unicode_escape")
    return Order("RequestStopTransaction", {"transactionId": sent})


def _token(text: str) -> Payload:
    return {"idToken": text, "type": "Central"}
