"""Tells a webhook when an alert starts and when it ends, at least once."""

import http.client
import json
from contextlib import closing
from typing import Any
from urllib.parse import urlsplit

from ..errors import GtimeError, InputError
from ..ledger.schema import Connection
from . import queries

_MOST_PER_POST = 100
_ANSWER_WITHIN_S = 10
_CLIENTS = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}


def check(url: str) -> str:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in _CLIENTS and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or parts.username or not url.isascii() or " " in url or not url.isprintable():
        raise InputError("The URL must look like https://host/path, without a login.")
    return url


class Announcer:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._seen: set[tuple[str, str]] = set()

    def poll(self, url: str) -> None:
        """An alert counts once two polls in a row have seen it."""
        firing = {(a["name"], a["subject"]): a for a in queries.firing(self._connection)}
        told = set(self._connection.execute("SELECT name, subject FROM announced"))
        steady, self._seen = self._seen & firing.keys(), set(firing)
        news: list[dict[str, Any]] = [
            {"status": "firing", **firing[key]} for key in sorted(steady - told)
        ] + [
            {"status": "resolved", "name": name, "subject": subject}
            for name, subject in sorted(told - firing.keys())
        ]
        for first in range(0, len(news), _MOST_PER_POST):
            self._announce(url, news[first : first + _MOST_PER_POST])

    def _announce(self, url: str, news: list[dict[str, Any]]) -> None:
        _post(url, json.dumps({"version": 1, "alerts": news}).encode())
        for alert in news:
            self._connection.execute(
                "INSERT INTO announced VALUES (%s, %s) ON CONFLICT DO NOTHING"
                if alert["status"] == "firing"
                else "DELETE FROM announced WHERE (name, subject) = (%s, %s)",
                [alert["name"], alert["subject"]],
            )


def _post(url: str, body: bytes) -> None:
    """Follow no redirect, and keep the path, which is often a secret, out of messages."""
    parts = urlsplit(url)
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    try:
        with closing(_CLIENTS[parts.scheme](parts.netloc, timeout=_ANSWER_WITHIN_S)) as client:
            client.request("POST", target, body, {"Content-Type": "application/json"})
            status = client.getresponse().status
    except (OSError, http.client.HTTPException) as error:
        raise GtimeError(f"The webhook at {parts.netloc} cannot be reached: {error}.") from None
    if status // 100 != 2:
        raise GtimeError(f"The webhook at {parts.netloc} answered {status}.")
