"""Writes the ledger to one file, and an archive from such a file."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from .. import files
from ..common.progress import Progress, unreported
from ..errors import GtimeError
from ..ledger import seals, tables
from ..ledger.archive import Archive
from ..ledger.block import Block
from ..ledger.replay import Replay
from ..ledger.store import Ledger
from ..records.encoding import MalformedError
from . import offline
from .offline import End, Export


def export(ledger: Ledger, path: Path, progress: Progress = unreported) -> int:
    """Write every block there is, as the database has it, and return how many."""
    connection, digest = ledger.connection, hashlib.sha256()
    with connection.transaction(), files.writing(path) as file:
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        tip, key = tables.load_tip(connection), ledger.current_key()
        miners = connection.execute("SELECT public_key FROM devices WHERE kind = 'miner'")

        def parts() -> Iterator[bytes]:
            yield Export(int(ledger.now()), tip.first, [miner for (miner,) in miners]).sign(key).raw
            columns = ("index", "first", "count", "header")
            for index, first, count, header in tables.scan(connection, "blocks", columns):
                bodies = tables.load_bodies(connection, first, count)
                yield b"".join([header, *bodies, *seals.of_block(connection, index)])
                progress(first + count, tip.first)

        for part in parts():
            digest.update(part)
            file.write(part)
        file.write(End(digest.digest()).sign(key).raw)
    return tip.index


def unpack(path: Path, archive: Archive, progress: Progress = unreported) -> int:
    """Add an export's blocks and seals to an archive that is empty or has the same history."""
    replay = Replay()
    try:
        for total, item in offline.read_checked(path, replay):
            index = replay.tip.index - 1
            if replay.report.problems:
                raise MalformedError(replay.report.problems[0])
            if not isinstance(item, Block):
                archive.add_seal(index, item)
            elif not archive.has(index):
                archive.add(item)
            elif archive.read(index).hash != item.hash:
                raise MalformedError(f"block {index} differs from the one in {archive.folder}")
            progress(replay.report.entries, total)
    except MalformedError as error:
        raise GtimeError(f"{path} cannot be restored: {error}.") from None
    return replay.tip.index
