"""A broker's address and CA, as people give them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import quote, unquote, urlsplit

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from ..errors import InputError
from .text import read_bytes

TLS_PORT = 8883
_PORTS = {"mqtt": 1883, "mqtts": TLS_PORT}
_MAX_CA_BYTES = 4096  # As in the firmware


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: bytes | None = field(default=None, repr=False)
    """In DER. With it the connection is by TLS, and no other authority is trusted."""

    @classmethod
    def parse(cls, url: str, ca: bytes | None = None) -> Self:
        try:
            parts = urlsplit(url)
            if parts.scheme not in _PORTS or not parts.hostname:
                raise ValueError(url)
            username, password = (
                None if part is None else unquote(part) for part in (parts.username, parts.password)
            )
            address = cls(
                parts.hostname, parts.port or _PORTS[parts.scheme], username, password, ca
            )
        except ValueError:
            raise InputError(
                "The broker's URL must look like mqtt://user:password@host:1883, "
                "or start with mqtts:// for TLS."
            ) from None
        if parts.scheme == "mqtts" and ca is None:
            raise InputError("An mqtts:// broker needs its CA's certificate. Give --broker-ca.")
        if parts.scheme == "mqtt" and ca is not None:
            raise InputError(
                "mqtt:// is plain text. With --broker-ca, start the URL with mqtts://."
            )
        return address

    def url(self, *, with_login: bool = False) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        login = ""
        if with_login and self.username is not None:
            login = f"{quote(self.username, '')}:{quote(self.password or '', '')}@"
        scheme = "mqtt" if self.ca is None else "mqtts"
        return f"{scheme}://{login}{host}:{self.port}"


def read_ca(path: Path) -> bytes:
    """Return in DER the one certificate in a PEM or DER file."""
    data = read_bytes(path, 2**20)
    try:
        if b"-----BEGIN" in data:
            certificates = x509.load_pem_x509_certificates(data)
        else:
            certificates = [x509.load_der_x509_certificate(data)]
    except (ValueError, x509.InvalidVersion):
        raise InputError(f"{path} is not a certificate. Give the CA's, in PEM or DER.") from None
    ca = certificates[0].public_bytes(Encoding.DER)
    if len(certificates) > 1 or len(ca) > _MAX_CA_BYTES:
        raise InputError(
            f"{path} is more than a device holds: one certificate of up to {_MAX_CA_BYTES:,} "
            "bytes. Give only that of the broker's CA."
        )
    return ca
