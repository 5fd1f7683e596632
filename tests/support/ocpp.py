"""A charger of another maker, on a real WebSocket. It checks all it is sent against the schema."""

import base64
import json
import queue
import threading
import time
import uuid
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal

from ocpp.messages import get_validator
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

VERSIONS = ("1.6", "2.0.1")
WAIT_S = 20


def stamp(at=None):
    return datetime.fromtimestamp(int(time.time()) if at is None else at, UTC).isoformat()


def until(condition):
    deadline = time.monotonic() + WAIT_S
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def limits(profile):
    """Return a SetChargingProfile's periods as (Unix seconds, amperes)."""
    plan = (profile.get("csChargingProfiles") or profile["chargingProfile"])["chargingSchedule"]
    plan = plan[0] if isinstance(plan, list) else plan
    start = int(datetime.fromisoformat(plan["startSchedule"]).timestamp())
    return [(start + one["startPeriod"], one["limit"]) for one in plan["chargingSchedulePeriod"]]


class Charger:
    """Answers every order with `self.answers.get(action, "Accepted")`, and obeys none."""

    def __init__(self, site, name, password, version="1.6"):
        self.name, self.password, self.version = name, password, version
        self.old = version == "1.6"
        self.answers, self.transactions = {}, {}
        self.orders, self._results = queue.Queue(), queue.Queue()
        login = base64.b64encode(f"{name}:{password}".encode()).decode()
        self.socket = connect(
            f"{site.url.replace('http', 'ws')}/ocpp/{name}",
            subprotocols=[f"ocpp{version}"],
            additional_headers={"Authorization": f"Basic {login}"},
            proxy=None,
        )
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()

    @classmethod
    def added(cls, site, name, version="1.6", *options):
        """Enter a station with `gtime ocpp add`, and connect it."""
        return cls(site, name, site.bench.cli("ocpp", "add", name, *options)["password"], version)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()
        self.reader.join()

    def _read(self):
        with suppress(ConnectionClosed):
            for text in self.socket:
                message = json.loads(text)
                if message[0] == 2:
                    status = self.answers.get(message[2], "Accepted")
                    self.socket.send(json.dumps([3, message[1], {"status": status}]))
                (self.orders if message[0] == 2 else self._results).put(message)
        self._results.put(None)

    def _check(self, kind, action, payload):
        exact = json.loads(json.dumps(payload), parse_float=Decimal)
        get_validator(kind, action, self.version, Decimal).validate(exact)
        return payload

    def exchange(self, text):
        """Return the whole answer, or None if the connection was closed."""
        self.socket.send(text)
        return self._results.get(timeout=WAIT_S)

    def call(self, action, payload):
        self.last = action, payload
        answer = self.exchange(json.dumps([2, str(uuid.uuid4()), action, payload]))
        assert answer[0] == 3, answer
        return self._check(3, action, answer[2])

    def order(self):
        """Wait for the next order, and return its action and payload."""
        _, _, action, payload = self.orders.get(timeout=WAIT_S)
        return action, self._check(2, action, payload)

    def boot(self, serial="1"):
        old = {"chargePointVendor": "V", "chargePointModel": "M", "chargePointSerialNumber": serial}
        station = {"vendorName": "V", "model": "M", "serialNumber": serial}
        new = {"reason": "PowerUp", "chargingStation": station}
        return self.call("BootNotification", old if self.old else new)

    def status(self, status, at=None, connector=1):
        old = {"connectorId": connector, "status": status, "errorCode": "NoError"}
        new = {"evseId": connector, "connectorId": 1, "connectorStatus": status}
        self.call("StatusNotification", (old if self.old else new) | {"timestamp": stamp(at)})

    def authorise(self, tag):
        (info,) = self.call("Authorize", self._token(tag)).values()
        return info

    def value(self, value, measurand="Energy.Active.Import.Register", unit="Wh", **more):
        if self.old:
            return {"value": str(value), "measurand": measurand, "unit": unit, **more}
        return {"value": value, "measurand": measurand, "unitOfMeasure": {"unit": unit}, **more}

    def start(self, wh, at=None, tag="CARD", connector=1):
        """Return the status of the tag."""
        if self.old:
            payload = {"connectorId": connector, "meterStart": wh, "timestamp": stamp(at)}
            answer = self.call("StartTransaction", payload | self._token(tag))
            self.transactions[connector] = answer["transactionId"]
            return answer["idTagInfo"]["status"]
        self.transactions[connector] = str(uuid.uuid4())
        values = [self.value(wh, context="Transaction.Begin")]
        more = {"evse": {"id": connector}, **self._token(tag)}
        return self._event("Started", connector, at, values, more)["idTokenInfo"]["status"]

    def meter(self, wh=None, at=None, amperes=None, values=(), connector=1):
        values = [*values, *([] if wh is None else [self.value(wh)])]
        if amperes is not None:
            values.append(self.value(amperes, "Current.Import", "A", phase="L1"))
        running = self.transactions.get(connector)
        if running and not self.old:
            return self._event("Updated", connector, at, values, {})
        payload = {"connectorId" if self.old else "evseId": connector}
        payload |= {"transactionId": running} if running else {}
        sampled = [{"timestamp": stamp(at), "sampledValue": values}]
        return self.call("MeterValues", payload | {"meterValue": sampled})

    def stop(self, wh, at=None, connector=1, signed=()):
        if self.old:
            values = [{"value": one.hex(), "format": "SignedData"} for one in signed]
            payload = {"transactionId": self.transactions[connector], "meterStop": wh}
            payload["transactionData"] = [{"timestamp": stamp(at), "sampledValue": values}]
            self.call("StopTransaction", payload | {"timestamp": stamp(at)})
        else:
            end = self.value(wh, context="Transaction.End")
            how = {"signingMethod": "", "encodingMethod": "OCMF", "publicKey": ""}
            data = [{"signedMeterData": base64.b64encode(one).decode(), **how} for one in signed]
            values = [end | {"signedMeterValue": one} for one in data] or [end]
            self._event("Ended", connector, at, values, {})
        del self.transactions[connector]

    def _token(self, tag):
        return {"idTag": tag} if self.old else {"idToken": {"idToken": tag, "type": "ISO14443"}}

    def _event(self, kind, connector, at, values, more):
        payload = {
            "eventType": kind,
            "timestamp": stamp(at),
            "triggerReason": "Trigger",
            "seqNo": 0,
            "transactionInfo": {"transactionId": str(self.transactions[connector])},
            "meterValue": [{"timestamp": stamp(at), "sampledValue": values}],
        }
        return self.call("TransactionEvent", payload | more)
