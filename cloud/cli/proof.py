"""gtime prove, gtime verify"""

from pathlib import Path

from .. import files
from ..errors import InputError
from ..verify.verdict import Verdict
from . import output, trusting
from .arguments import Arguments, Commands, do

_MAX_FILE_BYTES = 16 * 2**20


def register(commands: Commands) -> None:
    prove = commands.listed("prove", _prove)
    prove.add_argument("device", metavar="DEVICE", help="a name or an id")
    prove.add_argument("sequence", type=int, metavar="SEQUENCE", help="from `gtime readings`")
    prove.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help="where to write it"
    )
    verify = commands.listed("verify", _verify)
    verify.add_argument("file", type=Path, metavar="FILE")
    trusting.add_options(verify, "; for OCMF, the meter's")
    verify.add_argument(
        "--checkpoint-key", metavar="KEY", help="for a checkpoint: from `gtime key --checkpoint`"
    )


def _prove(arguments: Arguments) -> None:
    from ..metering.operations.proofs import ProveRecord
    from ..records import proof
    from ..records.seal import Pins
    from ..verify.proof import finality, sealing

    data = do(arguments, ProveRecord)
    placement = proof.verify(data, None, Pins()).placement
    files.write(arguments.output, data)
    if arguments.json:
        block = placement.header.index
        output.print_json({"file": str(arguments.output), "block": block, "final": placement.final})
    else:
        print(f"Wrote {arguments.output} ({len(data):,} bytes). {finality(sealing(placement))}")


def _verify(arguments: Arguments) -> int:
    verdict = _verdict(arguments)
    if arguments.json:
        output.print_json(
            {"ok": not verdict.problems, "problems": verdict.problems, **verdict.result}
        )
        return 1 if verdict.problems else 0
    if verdict.lines:
        output.print_fields(verdict.lines)
    for problem in verdict.problems:
        print(f"NOT VALID: {problem}.")
    return 1 if verdict.problems else 0


def _verdict(arguments: Arguments) -> Verdict:
    from ..inputs.text import read_bytes
    from ..verify.files import check, is_known, is_ocmf

    data = read_bytes(arguments.file, _MAX_FILE_BYTES)
    if is_ocmf(data):
        return _verify_ocmf(arguments, data)
    if not is_known(data):
        return _verify_checkpoint(arguments)
    if arguments.since or arguments.checkpoint_key:
        raise InputError(
            f"{arguments.file} is a proof; --since and --checkpoint-key are for checkpoints."
        )
    key, pins = trusting.ledger_key(arguments), trusting.pins(arguments)
    return check(str(arguments.file), data, key, pins)


def _verify_ocmf(arguments: Arguments, data: bytes) -> Verdict:
    from ..verify import ocmf

    if arguments.since or arguments.checkpoint_key or arguments.miner_key or arguments.quorum:
        raise InputError(f"{arguments.file} is a meter's file, for which --key is the only option.")
    return ocmf.check(str(arguments.file), data, trusting.meter_key(arguments))


def _verify_checkpoint(arguments: Arguments) -> Verdict:
    from ..records import checkpoint
    from ..records.encoding import MalformedError
    from ..verify.checkpoint import check

    try:
        old_size, proof, note = checkpoint.parse_extension(trusting.read_note(arguments.file))
        new = checkpoint.Checkpoint.parse(note)
    except MalformedError:
        raise InputError(
            f"{arguments.file} is neither a proof nor a checkpoint, nor OCMF."
        ) from None
    if arguments.key or arguments.miner_key or not arguments.checkpoint_key:
        raise InputError("A checkpoint is checked with --checkpoint-key, and optionally --since.")
    try:
        verifier = checkpoint.Verifier.parse(arguments.checkpoint_key)
    except MalformedError as error:
        raise InputError(f"--checkpoint-key: {error}.") from None
    old = trusting.kept_checkpoint(arguments.since) if arguments.since else None
    if old and old.size != (old_size or new.size):
        raise InputError(
            f"{arguments.file} has no proof from size {old.size}. "
            "Ask the operator for `gtime checkpoint --since`."
        )
    return check(note, verifier, old, proof)
