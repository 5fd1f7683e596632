"""gtime prove, gtime verify"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from . import output, trusting
from .arguments import Arguments, Commands, between, ledger_of

if TYPE_CHECKING:
    from ..records.proof import Placement, Proven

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
        "verify", "check a proof or a checkpoint, with no home or network", _verify
    )
    verify.add_argument("file", type=Path, metavar="FILE")
    trusting.add_options(verify)
    verify.add_argument(
        "--checkpoint-key", metavar="KEY", help="for a checkpoint: from `gtime key --checkpoint`"
    )


def _prove(arguments: Arguments) -> None:
    from .. import files
    from ..fleet import registry
    from ..records import proof
    from ..records.seal import Pins
    from ..trust.proving import prove

    with ledger_of(arguments, for_writing=True) as ledger:
        device = registry.find(ledger.connection, arguments.device)
        data = prove(ledger, device, arguments.sequence, trusting.patience_s(arguments))
    placement = proof.verify(data, None, Pins()).placement
    files.write(arguments.output, data)
    if arguments.json:
        block = placement.header.index
        output.print_json({"file": str(arguments.output), "block": block, "final": placement.final})
    else:
        print(f"Wrote {arguments.output} ({len(data):,} bytes). {_finality(_seals(placement))}")


def _verify(arguments: Arguments) -> int:
    from ..inputs.text import read_bytes
    from ..records.encoding import MalformedError

    data = read_bytes(arguments.file, _MAX_FILE_BYTES)
    is_proof = data.startswith(b"\xd2\x84") or b"eproof" in data[:200]
    try:
        result, lines = (
            _verify_proof(arguments, data) if is_proof else _verify_checkpoint(arguments)
        )
    except MalformedError as error:
        if arguments.json:
            output.print_json({"ok": False, "problems": [str(error)]})
        else:
            print(f"NOT VALID: {error}.")
        return 1
    if arguments.json:
        output.print_json({"ok": True, "problems": [], **result})
    else:
        output.print_fields(lines)
    return 0


def _verify_proof(arguments: Arguments, data: bytes) -> tuple[dict[str, Any], dict[str, object]]:
    from ..records import keys, proof

    if arguments.since or arguments.checkpoint_key:
        raise InputError(
            f"{arguments.file} is a proof; --since and --checkpoint-key are for checkpoints."
        )
    key, pins = trusting.ledger_key(arguments), trusting.pins(arguments)
    proven = proof.verify(data, key, pins)
    result: dict[str, Any] = _describe(proven) | {
        "issuer_checked": key is not None,
        "ledger_key_id": keys.key_id(key or proven.ledger_keys[-1]).hex(),
        "pinned_miners": sorted(keys.key_id(miner).hex() for miner in pins.keys),
    }
    unchecked = "NOT CHECKED: the file names the key {} itself. Give the one you trust with --key."
    named = f"at least {pins.quorum} of those that you named have sealed it"
    energy = (output.decimal(result[name], 6) for name in ("import_mwh", "export_mwh"))
    return result, {
        "Result": "valid" if key else "consistent in itself, but anyone could have made it",
        "Issuer": ("the key {} that you gave" if key else unchecked).format(
            result["ledger_key_id"]
        ),
        "Record": "{sequence} of {device} ({device_id}), for the point {point}".format(**result),
        "Time (UTC)": output.utc(result["time"]),
        "Registers": "import {} kWh, export {} kWh".format(*energy),
        "Quality": "estimated" if result["estimated"] else "measured",
        "Plausible": f"NO: {', '.join(proven.flags)}" if proven.flags else "yes, says the issuer",
        "Block": f"{result['block']}, cut {output.utc(proven.placement.header.time)}",
        "Seals": _finality(result),
        "Miners": named if pins.keys else "as the issuer lists them; pin your own with --miner-key",
    }


def _describe(proven: "Proven") -> dict[str, Any]:
    from ..records.record import is_estimate

    record = proven.record
    copied = ("sequence", "kind", "point", "time", "clock", "import_mwh", "export_mwh", "quality")
    return {
        "type": "proof",
        "device": proven.enrolment.name,
        "device_id": record.envelope.signer.hex(),
        **{name: getattr(record, name) for name in copied},
        "estimated": is_estimate(record.quality),
        "flags": proven.flags,
        "block": proven.placement.header.index,
        **_seals(proven.placement),
    }


def _seals(placement: "Placement") -> dict[str, Any]:
    from ..records.keys import key_id

    seals = [
        {"miner": miner.name, "device_id": key_id(miner.key).hex()} for miner in placement.sealed_by
    ]
    return {"seals": seals, "quorum": placement.quorum, "final": placement.final}


def _finality(result: dict[str, Any]) -> str:
    names = ", ".join("{miner} ({device_id})".format(**seal) for seal in result["seals"])
    sealed = f"Sealed by {names or 'no miner'}; the quorum is {result['quorum']}"
    if not result["quorum"] and not names:
        return f"{sealed}, so only the ledger's own key stands behind the block."
    return f"{sealed}, so it is {'final' if result['final'] else 'NOT FINAL yet'}."


def _verify_checkpoint(arguments: Arguments) -> tuple[dict[str, Any], dict[str, object]]:
    from ..records import checkpoint, merkle
    from ..records.encoding import MalformedError

    try:
        old_size, proof, note = checkpoint.parse_extension(trusting.read_note(arguments.file))
        new = checkpoint.Checkpoint.parse(note)
    except MalformedError:
        raise InputError(f"{arguments.file} is neither a proof nor a checkpoint.") from None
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
