"""Enters a connector's registers as imported intervals, within transactions and between them."""

from collections.abc import Sequence

from ..ledger.history import History
from ..ledger.store import Writer
from ..metering.rules import reports, transactions
from ..metering.rules.session import Mark
from ..records.filings.ocpp import Register
from ..records.filings.site import Imported
from . import draws
from .incoming import Event

SAMPLE_EVERY_S = 60
_MAX_RUN = 300


def enter(writer: Writer, point: str, steps: Sequence[tuple[Mark, Mark]], digest: str) -> None:
    runs: list[list[tuple[Mark, Mark]]] = []
    for step in steps:
        if not runs or runs[-1][-1][1] != step[0] or len(runs[-1]) == _MAX_RUN:
            runs.append([])
        runs[-1].append(step)
    for run in runs:
        writer.file(
            Imported(
                time=0,
                subject=point,
                start=run[0][0].time,
                end=run[-1][1].time,
                direction="import",
                seconds=[new.time - old.time for old, new in run],
                mwh=[new.import_mwh - old.import_mwh for old, new in run],
                file_name="OCPP",
                file_hash=bytes.fromhex(digest),
            )
        )


def enter_idle(writer: Writer, point: str, event: Event, digest: str) -> None:
    """Outside a transaction, a register counts only if it carries on from the last one."""
    marks = []
    for sample in sorted(event.samples, key=lambda sample: sample.time):
        new = Mark(sample.time, sample.import_mwh)
        old = _last_register(writer.history(), point, writer.now_s + 86_400)
        if old is None or reports.is_credible(old, new):
            marks = [old, new] if old else []
            due = old is None or old.time // SAMPLE_EVERY_S < new.time // SAMPLE_EVERY_S
            if due and new.import_mwh:  # Many meters show zero while they start.
                bridge(writer, point, new, new.time, digest)
                writer.file(
                    Register(time=0, subject=point, start=new.time, import_mwh=new.import_mwh)
                )
    if transactions.running(writer.history(), point) is None:
        draws.measure(writer.history(), point, event.loads, marks, writer.now_s)


def bridge(writer: Writer, point: str, new: Mark, until: int, digest: str) -> None:
    """Enter what flowed between the last register up to `until` and a new one."""
    old = _last_register(writer.history(), point, until)
    if old and old.time < new.time and reports.is_credible(old, new):
        enter(writer, point, [(old, new)], digest)


def _last_register(history: History, point: str, until: int) -> Mark | None:
    registers = history.in_turn(Register, point, until + 1, until + 1)
    idle = [Mark(filed.filing.start, filed.filing.import_mwh) for filed in registers]
    transaction = transactions.latest(history, point, until)
    marks = reports.registers(transaction.reports) if transaction else []
    last = max(idle + marks[-1:], default=None)
    # A meter that starts each transaction at zero says nothing about the time after it.
    return None if marks and last == marks[-1] and marks[0].import_mwh == 0 else last
