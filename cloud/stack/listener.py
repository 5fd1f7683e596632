"""The embedded broker's door to the network, which speaks TLS only."""

import ipaddress
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

from ..errors import InputError
from ..fleet import broker
from . import certificates
from .certificates import Identity
from .home import Home

OFF = "off"


@dataclass(frozen=True)
class Listener:
    address: broker.Address
    identity: Identity
    issued_here: bool

    def to_settings(self) -> dict[str, Any]:
        assert self.address.ca is not None
        identity = self.identity
        return {
            "url": self.address.url(),
            "ca": self.address.ca.hex(),
            "files": [
                str(path.absolute()) for path in (identity.certificate, identity.key, identity.ca)
            ],
            "issued_here": self.issued_here,
        }

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> Self:
        address = broker.Address.parse(settings["url"], bytes.fromhex(settings["ca"]))
        return cls(address, Identity(*map(Path, settings["files"])), settings["issued_here"])


def prepare(home: Home, wanted: str | None, identity: Identity | None) -> Listener | None:
    """Return the listener that is asked for or remembered, once it is known to be usable."""
    remembered = home.settings().get("listener")
    before = Listener.from_settings(remembered) if remembered else None
    if wanted is not None and wanted != OFF:
        host, port = parse(wanted)
    elif wanted is None and before:
        host, port = before.address.host, before.address.port
    elif identity:
        raise InputError("--tls-cert is for the address that you name with --listen.")
    else:
        return None
    if not port and before:
        port = before.address.port
    port = _available(host, broker.TLS_PORT if port is None else port)
    if identity is None and before and not before.issued_here:
        identity = before.identity
    chosen = identity or certificates.issue(home.certificates, host)
    chosen.check(host)
    address = broker.Address(host, port, ca=broker.read_ca(chosen.ca))
    return Listener(address, chosen, issued_here=identity is None)


def parse(text: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(f"//{text}")
        host, port = parts.hostname, parts.port
        if not host or parts.netloc != text or "@" in text or host.encode("idna") != host.encode():
            raise ValueError(text)
    except ValueError:
        raise InputError("The address must look like 192.168.1.10 or gtime.lan:8883.") from None
    with suppress(ValueError):
        if ipaddress.ip_address(host).is_unspecified:
            raise InputError(f"Devices cannot connect to {host}. Give this machine's own address.")
    return host, port


def _available(host: str, port: int) -> int:
    """Never settle for another port, since devices are told it."""
    for _ in range(20):  # A broker whose supervisor was just killed takes a moment to go.
        try:
            family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            with socket.create_server(address[:2], family=family) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            problem = error.strerror
            if isinstance(error, socket.gaierror):
                break
        time.sleep(0.1)
    raise InputError(
        f"The broker cannot listen on {host}, port {port}: {problem}. "
        f"Give --listen an address of this machine with a free port, or `{OFF}`."
    )
