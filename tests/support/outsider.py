"""A device written from docs/wire-format.md with cbor2, cryptography and paho alone."""

import hashlib
import hmac
import queue
import ssl
import time
from urllib.parse import urlsplit

import cbor2
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

START = 1_790_000_100
FIELDS = {"kind": 1, "sequence": 2, "previous": 3, "geo": 4, "mac": 7, "quality": 9, "detail": 10}


class Device:
    def __init__(self, point="office", key=None):
        self.point = point
        self.key = key or ec.generate_private_key(ec.SECP256R1())
        public = self.key.public_key()
        self.public_key = public.public_bytes(
            serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint
        )
        self.pem = public.public_bytes(
            serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
        ).decode()
        self.id = hashlib.sha256(self.public_key).digest()[:8]
        self.topic = f"gtime/v1/{self.id.hex()}/up"
        self.sequence = 0
        self.head = bytes(32)

    def sign(self, payload):
        protected = cbor2.dumps({1: -7, 4: self.id})
        signed = cbor2.dumps(["Signature1", protected, b"", payload])
        r, s = utils.decode_dss_signature(self.key.sign(signed, ec.ECDSA(hashes.SHA256())))
        return cbor2.dumps(
            cbor2.CBORTag(18, [protected, {}, payload, r.to_bytes(32) + s.to_bytes(32)])
        )

    def fields(self, import_mwh=None, export_mwh=0, time=None, clock=0, point=None, **others):
        number = self.sequence
        fields = {
            1: 0,
            2: number,
            3: self.head,
            4: None,
            5: [START + 60 * number if time is None else time, clock],
            6: point or self.point,
            7: bytes(6),
            8: [1000 * number if import_mwh is None else import_mwh, export_mwh],
            9: 0,
        }
        return fields | {FIELDS[name]: value for name, value in others.items()}

    def aside(self, *arguments, **changes):
        """Sign a record without moving the chain on."""
        return self.sign(cbor2.dumps(self.fields(*arguments, **changes)))

    def record(self, *arguments, **changes):
        payload = cbor2.dumps(self.fields(*arguments, **changes))
        self.sequence += 1
        self.head = hashlib.sha256(payload).digest()
        return self.sign(payload)

    def records(self, count):
        return [self.record() for _ in range(count)]

    def notice(self, asked, oldest_held):
        return self.sign(cbor2.dumps({0: [asked, oldest_held]}))


class Connection:
    def __init__(self, url, username, password, client_id="", will=None, ca=None):
        self.messages, self._answers = queue.Queue(), queue.Queue()
        client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        client.username_pw_set(username, password)
        if ca:
            client.tls_set_context(ssl.create_default_context(cadata=ca))
        if will:
            client.will_set(will, b"offline", qos=1, retain=True)
        client.on_connect = lambda _c, _d, _f, code, _p: self._answers.put(not code.is_failure)
        client.on_subscribe = lambda _c, _d, _m, codes, _p: self._answers.put(
            not codes[0].is_failure
        )
        client.on_message = lambda _c, _d, message: self.messages.put(
            (message.topic, message.payload)
        )
        client.connect(urlsplit(url).hostname, urlsplit(url).port)
        client.loop_start()
        self.client = client
        self.accepted = self._answers.get(timeout=20)

    def subscribe(self, topic):
        self.client.subscribe(topic, 1)
        return self._answers.get(timeout=20)

    def publish(self, topic, *messages, retain=False):
        for sent in [self.client.publish(topic, message, 1, retain) for message in messages]:
            sent.wait_for_publish(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()


class Link(Connection):
    """A device's own connection, given what `gtime device add` printed."""

    def __init__(self, url, login, client_id="", ca=None):
        super().__init__(url, login["username"], login["password"], client_id, ca=ca)
        self.prefix = f"gtime/v1/{login['device_id']}/"
        self._link_key = bytes.fromhex(login["link_key"])
        assert self.accepted
        assert self.subscribe(self.prefix + "down")

    def send(self, *messages):
        self.publish(self.prefix + "up", *messages)

    def receipt(self, at_least=0, timeout=30):
        deadline = time.monotonic() + timeout
        while True:
            message = cbor2.loads(self.messages.get(timeout=max(deadline - time.monotonic(), 0))[1])
            protected, _, payload, tag = message.value
            signed = cbor2.dumps(["MAC0", protected, b"", payload])
            assert (message.tag, tag) == (17, hmac.digest(self._link_key, signed, "sha256"))
            body = cbor2.loads(payload)
            if body.get(1, -1) >= at_least:
                return body[1], body[2]
