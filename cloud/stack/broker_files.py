"""Makes the files that deploy/mosquitto/mosquitto.conf names, and sets a home to use that broker.

Doing it again renews the certificate, and keeps the CA and every login.
"""

import base64
import hashlib
import json
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import files
from ..accounts.credentials import SERVICE_USERNAME
from ..fleet import broker, mosquitto
from . import certificates, listener
from .home import Home

_ITERATIONS = 101  # Mosquitto's own. The password is 128 random bits.


def prepare(home: Home, folder: Path, address: str) -> broker.Address:
    host, port = listener.parse(address)
    home.create()
    identity = certificates.issue(home.certificates, host)
    password = home.credentials().broker_password(SERVICE_USERNAME)
    for path in (identity.certificate, identity.key):
        files.write(folder / path.name, path.read_bytes())
    with suppress(FileExistsError):
        content = json.dumps(_first_logins(password), indent=2).encode()
        files.write(folder / "dynamic-security.json", content, replace=False)
    ca = broker.read_ca(identity.ca)
    ours = broker.Address(host, port or broker.TLS_PORT, SERVICE_USERNAME, password, ca)
    home.remember(
        broker=ours.url(with_login=True), broker_ca=ca.hex(), manage_broker=True, listener=None
    )
    return ours


def _first_logins(password: str) -> dict[str, Any]:
    salt = secrets.token_bytes(12)
    hashed = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    rights = [
        (kind, topic)
        for kind in ("publishClientSend", "publishClientReceive", "subscribePattern")
        for topic in ("gtime/v1/#", f"{mosquitto.CONTROL}/#")
    ]
    rights.append(("subscribePattern", "$share/#"))
    client = {
        "username": SERVICE_USERNAME,
        "password": base64.b64encode(hashed).decode(),
        "salt": base64.b64encode(salt).decode(),
        "iterations": _ITERATIONS,
        "roles": [{"rolename": SERVICE_USERNAME}],
    }
    acls = [{"acltype": kind, "topic": topic, "allow": True} for kind, topic in rights]
    return {
        "defaultACLAccess": {
            "publishClientSend": False,
            "publishClientReceive": False,
            "subscribe": False,
            "unsubscribe": True,
        },
        "clients": [client],
        "roles": [{"rolename": SERVICE_USERNAME, "acls": acls}],
    }
