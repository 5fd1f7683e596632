"""Writes Grafana's provisioning files."""

import json
from pathlib import Path

import yaml

from .. import files
from . import alerts, boards
from .model import TITLE, UID, Json
from .source import Source

PASSWORD_VARIABLE = "GTIME_READER_PASSWORD"
_PROVISIONING = "/etc/grafana/provisioning"


def write(folder: Path, source: Source, password: str | None) -> list[Path]:
    """Grafana runs as another user, so all may read its files; only `grafana.env` is secret."""
    written = []
    for name, text in _contents(source).items():
        path = folder / "provisioning" / name
        for parent in reversed(path.parents):
            if not parent.is_dir():
                parent.mkdir()
                parent.chmod(0o755)
        files.write(path, text.encode())
        path.chmod(0o644)
        written.append(path)
    if password is not None:
        written.append(folder / "grafana.env")
        files.write(written[-1], f"{PASSWORD_VARIABLE}={password}\n".encode())
    return written


def _contents(source: Source) -> dict[str, str]:
    provider = {
        "name": TITLE,
        "type": "file",
        "folder": TITLE,
        "folderUid": UID,
        "options": {"path": f"{_PROVISIONING}/dashboards/{UID}"},
    }
    group = {"orgId": 1, "name": UID, "folder": TITLE, "interval": "1m", "rules": alerts.rules()}
    data_source = _literal(source.as_json(""))
    data_source["secureJsonData"] = {"password": f"${PASSWORD_VARIABLE}"}
    return {
        f"datasources/{UID}.yaml": _yaml("datasources", data_source),
        f"dashboards/{UID}.yaml": _yaml("providers", provider),
        f"alerting/{UID}.yaml": _yaml("groups", group),
        **{
            f"dashboards/{UID}/{board['uid']}.json": json.dumps(board, indent=2) + "\n"
            for board in boards.every(source.zone)
        },
    }


def _literal(value: Json) -> Json:
    """Keep Grafana from reading a `$` in a name as one of its environment variables."""
    return dict(json.loads(json.dumps(value).replace("$", "$$")))


def _yaml(kind: str, item: Json) -> str:
    unshared = json.loads(json.dumps(item))  # Or YAML writes anchors for what occurs twice.
    return yaml.safe_dump({"apiVersion": 1, kind: [unshared]}, sort_keys=False)
