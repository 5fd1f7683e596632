"""Writes the fixture of the current formats."""

import json
import sys
import tarfile
import tempfile
from pathlib import Path

from gtime.demo import mains
from gtime.demo.board import VirtualBoard
from gtime.demo.mains import Input, Tone
from gtime.stack import miners
from tests.support.installation import Installation, deliver
from tests.support.outsider import START, Device


def fill(installation):
    miner = miners.start(installation.miner("miner"))
    installation.run("key", "--replace")
    outsider = Device("flat")
    records = outsider.records(4)
    with installation.link(outsider) as link:
        link.send(records[0], outsider.notice(1, 3) + records[3], b"junk")
        link.send(outsider.record(0), outsider.record(time=2**40), outsider.record(kind=1))
        link.receipt(7)
    voltage, current = (mains.waveform([Tone(rms)], 50, 4000, 80) for rms in (230, 10))
    with VirtualBoard(installation.virtual_meter("office")) as device:
        device.request(wave=mains.frames(Input(900).counts(voltage), Input(100).counts(current)))
        device.set_clock(START * 1000)
        device.request(run_ms=40_000)
        deliver(device)
        folder = installation.path.parent
        installation.run("prove", "office", 20, "--output", folder / "proof")
        installation.run("checkpoint", "--output", folder / "checkpoint")
        installation.run("export", "--output", folder / "export")
        installation.stop()
        miner.stop()
        status = device.request(run_ms=30_000)
    readings = {point: installation.json("readings", point) for point in ("flat", "office")}
    return {"device": status, "readings": readings, "audit": installation.json("audit")}


def anonymous(member):
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    skipped = (".log", ".lock", "postmaster.opts")
    return None if member.name.endswith(skipped) else member


def main(version):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        expected = fill(Installation(folder / "home").up())
        (folder / "expected.json").write_text(json.dumps(expected))
        with tarfile.open(Path(__file__).parent / f"version-{version}.tar.xz", "x:xz") as archive:
            archive.add(folder, ".", filter=anonymous)


if __name__ == "__main__":
    main(int(sys.argv[1]))
