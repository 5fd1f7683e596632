"""Keeps the logins and rights of Mosquitto's dynamic-security plugin in step with the ledger.

Each device has a client and a role, since Mosquitto 2.0 has no patterns in these rights. Both are
labelled with the installation's name, so that nobody else's are ever removed.
"""

import json
import queue
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from paho.mqtt.client import Client

from ..accounts.credentials import Credentials
from ..errors import GtimeError
from ..ledger.schema import Connection
from ..records import topics
from . import broker

CONTROL = "$CONTROL/dynamic-security/v1"
_POLL_S = 0.25
_COMPARE_EVERY_S = 30  # The broker may have been restored, or changed by hand.
_ANSWER_WITHIN_S = 20
_COMMANDS_PER_MESSAGE = 20  # The broker serves nobody while it saves its file after each.

Json = dict[str, Any]


class Plugin:
    def __init__(self, client: Client, answers: "queue.Queue[bytes]") -> None:
        self._client = client
        self._answers = answers

    def ask(self, commands: Sequence[Json]) -> list[Json]:
        """Return the data that each command gave."""
        mark = secrets.token_hex(8)
        marked = [{**command, "correlationData": mark} for command in commands]
        self._client.publish(CONTROL, json.dumps({"commands": marked}), qos=1)
        responses: list[Json] = []
        while not any(response.get("correlationData") == mark for response in responses):
            try:
                responses = json.loads(self._answers.get(timeout=_ANSWER_WITHIN_S))["responses"]
            except queue.Empty:
                raise GtimeError(
                    "The broker's dynamic-security plugin does not answer. Load it and let this "
                    f"login publish to {CONTROL}, or start with --no-manage-broker."
                ) from None
        for response in responses:
            if "error" in response:
                raise GtimeError(f"The broker refused {response['command']}: {response['error']}.")
        return [response.get("data", {}) for response in responses]


@contextmanager
def connect(address: broker.Address) -> Iterator[Plugin]:
    answers: queue.Queue[bytes] = queue.Queue()
    filters = [f"{CONTROL}/response"]
    with broker.connect(address, filters, lambda _, message: answers.put(message)) as client:
        yield Plugin(client, answers)


def run(
    plugin: Plugin,
    connection: Connection,
    credentials: Credentials,
    ready: Callable[[], None],
    stop: threading.Event,
) -> None:
    seen, compare_at = None, 0.0
    while not stop.is_set():
        counts = connection.execute(
            "SELECT (SELECT count(*) FROM devices), (SELECT count(*) FROM revocations)"
        ).fetchone()
        if counts != seen or time.monotonic() >= compare_at:
            active = [row[0] for row in connection.execute("SELECT id FROM active_devices")]
            commands = changes(plugin, credentials, active)
            if seen is None:
                ready()  # The plugin answers. A large fleet's first logins can take minutes.
            for start in range(0, len(commands), _COMMANDS_PER_MESSAGE):
                if not stop.is_set():
                    plugin.ask(commands[start : start + _COMMANDS_PER_MESSAGE])
            seen, compare_at = counts, time.monotonic() + _COMPARE_EVERY_S
        stop.wait(_POLL_S)


def changes(plugin: Plugin, credentials: Credentials, active: Sequence[bytes]) -> list[Json]:
    """Return the commands that would put the broker right. Deleting a client disconnects it."""
    label = credentials.service_name()
    listed = plugin.ask(
        [{"command": name, "verbose": True} for name in ("listClients", "listRoles")]
    )
    clients = {client["username"]: client for client in listed[0]["clients"]}
    roles = {role["rolename"]: role for role in listed[1]["roles"]}
    wanted = {device_id.hex() for device_id in active}
    sound = {name for name in wanted if _is_sound(name, label, clients.get(name), roles.get(name))}
    commands: list[Json] = []
    for command, key, existing in (
        ("deleteClient", "username", clients),
        ("deleteRole", "rolename", roles),
    ):
        commands += [
            {"command": command, key: name}
            for name, item in existing.items()
            if name not in sound and (name in wanted or item.get("textname") == label)
        ]
    for name in sorted(wanted - sound):
        password = credentials.broker_password(name)
        commands += [
            {"command": "createRole", "rolename": name, "textname": label, "acls": _rights(name)},
            {"command": "createClient", "password": password, **_client(name, label)},
        ]
    return commands


def _client(name: str, label: str) -> Json:
    # With a free choice of client id, one device could throw another off the broker.
    return {"username": name, "clientid": name, "textname": label, "roles": [{"rolename": name}]}


def _rights(name: str) -> list[Json]:
    return [
        {"acltype": kind, "topic": topics.of_device(bytes.fromhex(name), leaf), "allow": True}
        for kind, leaves in (
            ("publishClientSend", topics.DEVICE_WRITES),
            ("publishClientReceive", topics.DEVICE_READS),
            ("subscribeLiteral", topics.DEVICE_READS),
        )
        for leaf in leaves
    ]


def _is_sound(name: str, label: str, client: Json | None, role: Json | None) -> bool:
    def plain(rights: list[Json]) -> set[tuple[str, str, bool]]:
        return {(right["acltype"], right["topic"], right["allow"]) for right in rights}

    return (
        client is not None
        and role is not None
        and all(client.get(key) == value for key, value in _client(name, label).items())
        and not client.get("groups")
        and plain(role["acls"]) == plain(_rights(name))
    )
