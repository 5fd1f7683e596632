"""gtime prove, gtime verify"""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..verdicts.verdict import Verdict
from . import output, trusting
from .arguments import Arguments, Commands, between, ledger_of

_MAX_FILE_BYTES = 16 * 2**20


def register(commands: Commands) -> None:
    prove = commands.add("prove", "write a self-contained proof of one record", _prove)
    prove.add_argument("device", metavar="DEVICE", help="a name or an id")
    prove.add_argument(
        "sequence",
        type=between(int, 0, 2**63 - 1),
        metavar="SEQUENCE",
        help="from `gtime readings`",
    )
    prove.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help="where to write it"
    )
    verify = commands.add(
        "verify", "check a proof, certificate, checkpoint or OCMF file, offline", _verify
    )
    verify.add_argument("file", type=Path, metavar="FILE")
    trusting.add_options(verify, "; for OCMF, the meter's")
    verify.add_argument(
        "--checkpoint-key", metavar="KEY", help="for a checkpoint: from `gtime key --checkpoint`"
    )


def _prove(arguments: Arguments) -> None:
    from .. import files
    from ..fleet import registry
    from ..records import proof
    from ..records.seal import Pins
    from ..trust.proving import prove
    from ..verdicts.proof import finality, sealing

    with ledger_of(arguments, for_writing=True) as ledger:
        device = registry.find(ledger.connection, arguments.device)
        data = prove(ledger, device, arguments.sequence, trusting.patience_s(arguments))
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
    from ..records.encoding import MalformedError
    from ..verdicts import files

    data = read_bytes(arguments.file, _MAX_FILE_BYTES)
    if files.is_ocmf(data):
        return _verify_ocmf(arguments, data)
    if not files.is_known(data):
        try:
            return Verdict(*_verify_checkpoint(arguments))
        except MalformedError as error:
            return Verdict(problems=[str(error)])
    if arguments.since or arguments.checkpoint_key:
        raise InputError(
            f"{arguments.file} is a proof; --since and --checkpoint-key are for checkpoints."
        )
    key, pins = trusting.ledger_key(arguments), trusting.pins(arguments)
    return files.check(str(arguments.file), data, key, pins)


def _verify_ocmf(arguments: Arguments, data: bytes) -> Verdict:
    from ..verdicts import ocmf

    if arguments.since or arguments.checkpoint_key or arguments.miner_key or arguments.quorum:
        raise InputError(f"{arguments.file} is a meter's file, for which --key is the only option.")
    return ocmf.check(str(arguments.file), data, trusting.meter_key(arguments))


def _verify_checkpoint(arguments: Arguments) -> tuple[dict[str, Any], dict[str, object]]:
    from ..records import checkpoint, merkle
    from ..records.encoding import MalformedError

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
    if new.origin != verifier.name or not verifier.has_signed(note):
        raise MalformedError("the checkpoint is not signed by the key that you gave")
    old = trusting.kept_checkpoint(arguments.since) if arguments.since else None
    if old and old.size != (old_size or new.size):
        raise InputError(
            f"{arguments.file} has no proof from size {old.size}. "
            "Ask the operator for `gtime checkpoint --since`."
        )
    if old and not merkle.is_consistent(old.size, old.root, new.size, new.root, proof):
        raise MalformedError(f"the history was rewritten since {arguments.since}")
    since = old.size if old else None
    return {"type": "checkpoint", "origin": new.origin, "blocks": new.size, "extends": since}, {
        "Result": "valid",
        "Issuer": f"the key of {verifier.name} that you gave",
        "Blocks": new.size,
        "History": f"extends your {since} blocks" if old else "not compared; give --since",
    }
