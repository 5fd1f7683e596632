"""Provisions a running Grafana through its HTTP API. Doing so again changes nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from grafana_client.api import GrafanaApi
from grafana_client.client import GrafanaException

from ..errors import GtimeError, InputError
from . import alerts, boards
from .model import TITLE, UID
from .source import Source

_TIMEOUT_S = 30


def client(url: str, token: str) -> Any:
    """Check the address and the token. Nothing is sent yet."""
    try:
        parts = urlsplit(url)
        port = parts.port
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.query:
            raise ValueError(url)
    except ValueError:
        raise InputError("--url must be Grafana's address, as in http://localhost:3000.") from None
    if parts.username is not None:
        raise InputError("--url may not hold a login. Give a token in GRAFANA_TOKEN instead.")
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(
            "Give the token of a Grafana service account with the role Admin, "
            "in GRAFANA_TOKEN or with --token."
        )
    return GrafanaApi(
        token,
        host=f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname,
        port=port,
        url_path_prefix=f"{parts.path.strip('/')}/".lstrip("/"),
        protocol=parts.scheme,
        timeout=_TIMEOUT_S,
    )


def provision(grafana: Any, source: Source, password: str) -> dict[str, list[str]]:
    """Return the uids of the dashboards and the alert rules."""
    dashboards, rules = boards.every(source.zone), alerts.rules()
    with _explained("the data source"):
        if _exists(grafana.datasource.get_datasource_by_uid, UID):
            grafana.datasource.update_datasource_by_uid(UID, source.as_json(password))
        else:
            grafana.datasource.create_datasource(source.as_json(password))
    with _explained("the folder"):
        if not _exists(grafana.folder.get_folder, UID):
            grafana.folder.create_folder(TITLE, UID)
    for board in dashboards:
        with _explained(f"the dashboard {board['title']}"):
            grafana.dashboard.update_dashboard(
                {"dashboard": {**board, "id": None}, "folderUid": UID, "overwrite": True}
            )
    for rule in rules:
        placed = {**rule, "folderUID": UID, "ruleGroup": UID}
        with _explained(f"the alert rule {rule['title']}"):
            if _exists(grafana.alertingprovisioning.get_alertrule, rule["uid"]):
                grafana.alertingprovisioning.update_alertrule(rule["uid"], placed)
            else:
                grafana.alertingprovisioning.create_alertrule(placed)
    return {
        "dashboards": [board["uid"] for board in dashboards],
        "alert_rules": [rule["uid"] for rule in rules],
    }


def check_connection(grafana: Any, source: Source) -> None:
    with _explained("a test of the data source"):
        try:
            grafana.datasource.health(UID)
        except GrafanaException as error:
            if error.status_code != 400:
                raise
            raise GtimeError(
                f"Grafana is provisioned, but cannot use the database at {source.address}: "
                f"{_cause(error)}. If it knows the database by another address, "
                "give that with --database-address."
            ) from None


def _exists(get: Callable[[str], object], uid: str) -> bool:
    try:
        answer = get(uid)
    except GrafanaException as error:
        if error.status_code != 404:
            raise
        return False
    if not isinstance(answer, dict):
        raise GtimeError("What answers at --url is not Grafana's API. Check the address.")
    return True


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except GrafanaException as error:
        advice = {
            0: "Check --url, and that Grafana is running.",
            401: "Check the token.",
            403: "The token's service account needs the role Admin.",
            404: "Check --url.",
        }.get(error.status_code, "Put that right, and push again.")
        raise GtimeError(f"Grafana did not take {what}: {_cause(error)}. {advice}") from None
    except OSError as error:  # The HTTP library's errors are of this kind.
        raise GtimeError(
            f"Grafana cannot be reached ({type(error).__name__}). "
            "Check --url, its certificate, and that Grafana is running."
        ) from None


def _cause(error: GrafanaException) -> str:
    said = error.response.get("message") if isinstance(error.response, dict) else None
    return " ".join(str(said or error.message).split())[:200].rstrip(".")
