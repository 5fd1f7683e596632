"""Writes down what commands, routes and views say, less what differs from run to run."""

import io
import json
import os
import re
import shlex
from contextlib import redirect_stderr, redirect_stdout
from datetime import datetime
from pathlib import Path

from gtime.cli import main

_LONGEST_RUN_S = 900
_BY_CHANCE = {
    r"-----BEGIN PUBLIC KEY-----[^-]*-----END PUBLIC KEY-----": "<key>",
    r"gtime~[\w.-]+~[\w-]+": "<token>",
    r"\b[0-9A-F]{4}-[0-9A-F]{4}-[0-9A-F]{4}\b": "<code>",
    r"[\w.-]*@console": "<login>@console",
    r"(?<![.\d])\b(?=\d*[a-f]|\d{16}\b)[0-9a-f]{12,}\b": "<hex>",
    r"(?<![\w/+])[\w/+]{43,}={0,2}": "<base64>",
    r"(?<=^gtime_last_audit_timestamp_seconds ).*": "<now>",
}
_KEYS_BY_CHANCE = {"backlog_s", "bytes", "password", "timescaledb"}
_PLACES_OF_FLOATS = 9


class Transcript:
    def __init__(self, site, folder, real_now_s=None):
        """The database's clock cannot be set, so times near `real_now_s` are masked."""
        self.site, self.bench, self.folder = site, site.bench, folder
        self.said = {}
        self._real_now_s = real_now_s

    def gtime(self, line, *, text=False):
        """Run a command for its JSON, or else for people. Return what it printed, unmasked."""
        words = [] if text else ["--json"]
        words += shlex.split(line.replace("$FOLDER", str(self.folder)))
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            status = main(["--home", str(self.bench.home.path), *words])
        assert "Unexpected" not in err.getvalue(), line
        printed = out.getvalue()
        found = printed.splitlines() if text or "itemise" in line else json.loads(printed or "null")
        self.note(
            f"gtime {line}{'' if text else ' --json'}",
            {"status": status, "error": err.getvalue(), "out": found} if status else found,
        )
        return found

    def report(self, line):
        self.gtime(line, text=True)
        return self.gtime(line)

    def call(self, who, line, body=None):
        method, path = line.split(" ", 1)
        options = {"content": body} if isinstance(body, bytes) else {"json": body}
        answer = self.site.request(who, method, path, **options)
        kind = answer.headers.get("content-type", "")
        found = shown = answer.json() if "json" in kind and answer.content else answer.content
        if isinstance(found, bytes):
            shown = answer.text.splitlines() if kind.startswith("text/") else kind
        self.note(f"{who or 'anybody'}: {line}", [answer.status_code, shown])
        return found

    def sql(self, query):
        cursor = self.bench.ledger.connection.execute(query)
        rows = sorted(self._masked(list(map(list, cursor))), key=json.dumps)
        names = [column.name for column in cursor.description]
        self.note(query, [dict(zip(names, row, strict=True)) for row in rows])

    def note(self, name, value):
        name = self._masked(name)
        while name in self.said:
            name += " (again)"
        self.said[name] = self._masked(value)

    def _masked(self, value):
        if isinstance(value, dict):
            return {
                self._masked(key): "<varies>" if key in _KEYS_BY_CHANCE else self._masked(item)
                for key, item in value.items()
            }
        if isinstance(value, list | tuple):
            return [self._masked(item) for item in value if not _ends_by_itself(item)]
        if isinstance(value, datetime):
            is_recent = value.tzinfo and self._masked(int(value.timestamp())) == "<now>"
            return "<now>" if is_recent else value.isoformat()
        if isinstance(value, float):
            return round(value, _PLACES_OF_FLOATS)
        if isinstance(value, int) or value is None:
            is_now = value and self._real_now_s and 0 <= value - self._real_now_s < _LONGEST_RUN_S
            return "<now>" if is_now else value
        text = str(value).replace(str(self.folder), "$FOLDER")
        for pattern, mask in _BY_CHANCE.items():
            text = re.sub(pattern, mask, text)
        return text

    def assert_is_pinned(self, name):
        """With GTIME_PIN set, write it down instead."""
        path = Path(__file__).with_name(f"{name}.json")
        if os.environ.get("GTIME_PIN"):
            lines = (f"{json.dumps(key)}: {_lines(value)}" for key, value in self.said.items())
            path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        pinned = json.loads(path.read_text())
        for key, value in pinned.items():
            assert json.dumps(self.said.get(key), indent=1) == json.dumps(value, indent=1), key
        assert self.said.keys() == pinned.keys()


def _ends_by_itself(item):
    """Such an alert is listed or not by the database's clock."""
    name = item.get("name") if isinstance(item, dict) else isinstance(item, list) and item[:1]
    return name in ("unbilled_sessions", ["unbilled_sessions"])


def _lines(value):
    """A line for each row, so that a change reads well as a difference."""
    if isinstance(value, list) and len(value) > 2:
        return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n]"
    return json.dumps(value)
