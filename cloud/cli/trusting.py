"""Options by which a verifier says what it knows from elsewhere."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from .arguments import Arguments, between

if TYPE_CHECKING:
    from ..records.checkpoint import Anchor
    from ..records.seal import Pins

_MAX_NOTE_BYTES = 2**20


def add_options(parser: argparse.ArgumentParser, other_keys: str = "") -> None:
    parser.add_argument(
        "--key", metavar="PEM", help=f"the ledger's public key, from `gtime key`{other_keys}"
    )
    parser.add_argument(
        "--miner-key",
        action="append",
        default=[],
        metavar="PEM",
        help="a miner that you trust; repeat for several",
    )
    parser.add_argument(
        "--quorum",
        type=between(int, 1, 1000),
        metavar="N",
        help="how many of those must have sealed (default: most)",
    )
    parser.add_argument(
        "--since", type=Path, metavar="CHECKPOINT", help="a checkpoint that you kept"
    )


def ledger_key(arguments: Arguments) -> bytes | None:
    from ..inputs.public_key import read_public_key

    return None if arguments.key is None else read_public_key(arguments.key)


def meter_key(arguments: Arguments) -> bytes | None:
    """Take the key itself, or the name of a file that holds it as text or as DER."""
    from ..inputs.text import decode, read_bytes
    from ..ocmf import keys

    text = arguments.key
    if text is None:
        return None
    place = "--key names no file"
    if os.path.exists(text):  # Unlike Path, this allows for a key too long to be a name.
        place, data = text, read_bytes(Path(text), _MAX_NOTE_BYTES)
        is_der = data.startswith(b"\x30") and data[2:3] == b"\x30" and data[4:5] == b"\x06"
        text = data.hex() if is_der else decode(data, place)
    try:
        return keys.parse(text)
    except InputError as error:
        raise InputError(f"{place}. {error}") from None


def pins(arguments: Arguments) -> "Pins":
    from ..inputs.public_key import read_public_key
    from ..records.seal import Pins

    keys = frozenset(map(read_public_key, arguments.miner_key))
    quorum = arguments.quorum or min(len(keys), len(keys) // 2 + 1)
    if quorum > len(keys):
        raise InputError(f"--quorum {quorum} needs at least {quorum} different --miner-key.")
    return Pins(keys, quorum)


def read_note(path: Path) -> str:
    """Undo what editors and shells do to a text file: its encoding and the ends of its lines."""
    from ..inputs.text import read_text

    lines = read_text(path, _MAX_NOTE_BYTES).strip().splitlines()
    return "".join(f"{line.rstrip()}\n" for line in lines)


def kept_checkpoint(path: Path) -> "Anchor":
    from ..records import checkpoint
    from ..records.checkpoint import Anchor
    from ..records.encoding import MalformedError

    try:
        note = checkpoint.parse_extension(read_note(path))[2]
        kept = checkpoint.Checkpoint.parse(note)
        if not kept.size:
            raise MalformedError("it covers no block")
    except MalformedError as error:
        raise InputError(f"{path} is not a checkpoint: {error}.") from None
    return Anchor(f"the checkpoint {path}", kept.size, kept.root, note)
