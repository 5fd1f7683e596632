"""A small certificate authority for a broker, and the check that a device would accept one."""

import ipaddress
import secrets
import ssl
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from .. import files
from ..errors import GtimeError, InputError
from ..fleet import broker

# A board checks these dates against a clock that starts in the past, and nobody visits to renew.
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
_VALID_UNTIL = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
_PEM = serialization.Encoding.PEM


@dataclass(frozen=True)
class Identity:
    """The files with which a server proves its name."""

    certificate: Path
    key: Path
    ca: Path

    def server_context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(self.certificate, self.key, password=b"")
        except OSError as error:
            raise InputError(
                f"{self.certificate} and {self.key} must be a certificate and its unencrypted "
                f"key, in PEM: {error.strerror}."
            ) from None
        return context

    def check(self, host: str) -> None:
        """Shake hands in memory, as a client that trusts the CA and asks for `host`."""
        up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
        trusting = broker.tls_context(broker.read_ca(self.ca))
        client = trusting.wrap_bio(down, up, server_hostname=host)
        server = self.server_context().wrap_bio(up, down, server_side=True)
        try:
            for side in (client, server) * 3:
                with suppress(ssl.SSLWantReadError):
                    side.do_handshake()
        except ssl.SSLCertVerificationError as error:
            raise InputError(
                f"Devices would refuse {self.certificate}: {error.verify_message.rstrip('.')}. "
                f"Give one for {host} that is signed by {self.ca}."
            ) from None


def issue(folder: Path, *hosts: str) -> Identity:
    """Make a server's certificate. The folder's CA is made once, since devices are told it."""
    identity = Identity(folder / "server.pem", folder / "server.key", folder / "ca.pem")
    ca_key, ca = _authority(folder / "ca.key", identity.ca)
    key = ec.generate_private_key(ec.SECP256R1())
    # Mbed TLS before 3.5 knows no IP addresses, and compares one as a name.
    names: list[x509.GeneralName] = [x509.DNSName(host) for host in hosts]
    for host in hosts:
        with suppress(ValueError):
            names.append(x509.IPAddress(ipaddress.ip_address(host)))
    certificate = (
        _draft(_name("GTIME broker"), key, ca.subject, ca_key)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(ca_key, hashes.SHA256())
    )
    _write_key(identity.key, key)
    files.write(identity.certificate, certificate.public_bytes(_PEM))
    return identity


def _authority(key_path: Path, path: Path) -> tuple[ec.EllipticCurvePrivateKey, x509.Certificate]:
    if not path.exists():
        _make_authority(key_path, path)
    with suppress(FileNotFoundError, ValueError, TypeError):
        key = serialization.load_pem_private_key(key_path.read_bytes(), None)
        if isinstance(key, ec.EllipticCurvePrivateKey):
            return key, x509.load_pem_x509_certificate(path.read_bytes())
    raise GtimeError(f"{key_path} or {path} is missing or damaged. Restore both from a backup.")


def _make_authority(key_path: Path, path: Path) -> None:
    key = ec.generate_private_key(ec.SECP256R1())
    name = _name(f"GTIME CA {secrets.token_hex(4)}")
    signs_certificates = x509.KeyUsage(
        digital_signature=False,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=True,
        encipher_only=False,
        decipher_only=False,
    )
    certificate = (
        _draft(name, key, name, key)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(signs_certificates, critical=True)
        .sign(key, hashes.SHA256())
    )
    _write_key(key_path, key)
    files.write(path, certificate.public_bytes(_PEM))


def _draft(
    subject: x509.Name,
    key: ec.EllipticCurvePrivateKey,
    issuer: x509.Name,
    issuer_key: ec.EllipticCurvePrivateKey,
) -> x509.CertificateBuilder:
    signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key())
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(_VALID_FROM)
        .not_valid_after(_VALID_UNTIL)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(signer, critical=False)
    )


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def _write_key(path: Path, key: ec.EllipticCurvePrivateKey) -> None:
    plain = serialization.NoEncryption()
    files.write(path, key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, plain))
