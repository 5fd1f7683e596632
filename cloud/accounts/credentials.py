"""Link keys and passwords, all derived from the installation's one secret.

None is stored, so the database holds no secrets and restoring it cannot lose any.
"""

import hmac
from dataclasses import dataclass, field

SERVICE_USERNAME = "gtime"


@dataclass(frozen=True)
class Credentials:
    secret: bytes = field(repr=False)

    def link_key(self, device_id: bytes) -> bytes:
        return self._derive(b"link key", device_id)

    def broker_password(self, username: str) -> str:
        """A device's user name is its id in hexadecimal."""
        return self._derive(b"broker password", username.encode())[:16].hex()

    def database_password(self, role: str) -> str:
        return self._derive(b"database password", role.encode())[:16].hex()

    def link_code(self, point: str, number: int) -> str:
        digest = self._derive(b"link code", f"{number} {point}".encode())[:6].hex().upper()
        return "-".join(digest[at : at + 4] for at in (0, 4, 8))

    def station_password(self, station: str, login: int) -> str:
        return self._derive(b"station password", f"{login} {station}".encode())[:16].hex()

    def ocpp_digest(self, kind: str, text: str) -> str:
        """Card ids are short, so a digest without a key would give them away."""
        return self._derive(f"ocpp {kind}".encode(), text.encode(errors="surrogatepass")).hex()

    def demo_password(self) -> str:
        return self._derive(b"demo password", b"")[:6].hex()

    def service_name(self) -> str:
        """Name this installation's role and subscription, apart from others on the same server."""
        return "gtime_" + self._derive(b"service name", b"")[:4].hex()

    def of_device(self, device_id: bytes) -> dict[str, str]:
        return {
            "link_key": self.link_key(device_id).hex(),
            "username": device_id.hex(),
            "password": self.broker_password(device_id.hex()),
        }

    def _derive(self, purpose: bytes, subject: bytes) -> bytes:
        return hmac.digest(self.secret, purpose + b"\0" + subject, "sha256")
