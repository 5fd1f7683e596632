"""Writes the fixture of what the services store: a demo's home without its database."""

import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.stored.make import anonymous
from tests.stored.shapes import SHAPES, of_statements
from tests.support.installation import Installation


def fill(demo, folder):
    demo.run("demo", "--seconds", 45, "--port", 0)
    sheet = folder / "barn.csv"
    sheet.write_text("start,import Wh\n2026-03-01T00:00Z,7\n2026-03-01T00:15Z,5\n")
    demo.run("import", sheet, "--point", "barn")
    newest = demo.json("certificate", "list")[0]["id"]
    demo.run("certificate", "transfer", newest, "--to", "member", "--wh", 1)
    demo.run("certificate", "export", newest, "--yes", "--output", folder / "certificate")
    token = demo.json("token", "add", "member", "kept", "--days", 3650)["token"]
    return {"audit": demo.json("audit", "--replay"), "token": token}


def main(version):
    SHAPES.write_text(json.dumps(of_statements(), indent=1, sort_keys=True) + "\n")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        expected = fill(Installation(folder / "home"), folder)
        (folder / "expected.json").write_text(json.dumps(expected))
        shutil.rmtree(folder / "home" / "database")
        with tarfile.open(Path(__file__).parent / f"services-{version}.tar.xz", "x:xz") as archive:
            archive.add(folder, ".", filter=anonymous)


if __name__ == "__main__":
    main(int(sys.argv[1]))
