"""What users copied from the first release, and the packages that this one says it needs."""

import ast
import json
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from tests.support.released import PROJECT, RELEASED


def run(*words):
    return subprocess.check_output([sys.executable, *words], text=True)


def test_the_released_example_of_a_power_flow_runs():
    slack, house = map(float, run(RELEASED / "power_flow.py").strip("[]\n ").split())
    assert (slack, house) == (1, pytest.approx(1 - 0.1 * 0.01 - 0.02 * 0.002, abs=2e-6))


@pytest.mark.parametrize(
    "script",
    [RELEASED / "prepare.py", PROJECT / "deploy/mosquitto/prepare.py"],
    ids=["released", "forwarding"],
)
def test_the_script_that_prepares_a_broker_does_as_the_command(script, embedded, tmp_path):
    def outcome(folder):
        logins = json.loads((folder / "dynamic-security.json").read_text())
        return (
            sorted(path.name for path in folder.iterdir()),
            logins["roles"],
            embedded.home.settings(),
        )

    said = run(script, embedded.path, tmp_path / "old", "broker.example.org")
    assert "mqtts://broker.example.org:8883" in said
    old = outcome(tmp_path / "old")
    embedded.home.remember(broker=None, manage_broker=None)
    embedded.run("broker", "prepare", tmp_path / "new", "broker.example.org")
    assert outcome(tmp_path / "new") == old


def test_every_package_that_the_cloud_imports_is_declared():
    def plain(name):
        return re.match(r"[\w-]+", name)[0].lower().replace("_", "-")

    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = set(map(plain, project["dependencies"] + extras["esp32"] + extras["ethereum"]))
    imported = set()
    for path in (PROJECT / "cloud").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    providers = packages_distributions()
    foreign = imported - sys.stdlib_module_names
    assert [name for name in foreign if not declared & set(map(plain, providers[name]))] == []
