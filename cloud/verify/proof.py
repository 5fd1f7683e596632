"""The verdict on the proof of one record."""

from typing import Any

from ..common import display
from ..records import keys, proof
from ..records.proof import Issuer, Placement, Proven
from ..records.record import is_estimate
from ..records.seal import Pins
from .verdict import Verdict


def check(data: bytes, key: bytes | None, pins: Pins) -> Verdict:
    proven = proof.verify(data, key, pins)
    result, lines = provenance(proven.issuer, proven.placement)
    result = _describe(proven) | result
    energy = (display.decimal(result[name], 6) for name in ("import_mwh", "export_mwh"))
    lines |= {
        "Record": "{sequence} of {device} ({device_id}), for the point {point}".format(**result),
        "Time (UTC)": display.utc(result["time"]),
        "Registers": "import {} kWh, export {} kWh".format(*energy),
        "Quality": "estimated" if result["estimated"] else "measured",
        "Plausible": f"NO: {', '.join(proven.flags)}" if proven.flags else "yes, says the issuer",
    }
    return Verdict(result, lines)


def provenance(issuer: Issuer, placement: Placement) -> tuple[dict[str, Any], dict[str, object]]:
    """Say who stands behind a file, to programs and to people."""
    key, pins = issuer.trusted, issuer.pins
    key_id = keys.key_id(key or issuer.keys[-1]).hex()
    result = {
        "block": placement.header.index,
        **sealing(placement),
        "issuer_checked": key is not None,
        "ledger_key_id": key_id,
        "pinned_miners": sorted(keys.key_id(miner).hex() for miner in pins.keys),
    }
    unchecked = "NOT CHECKED: the file names the key {} itself. Give the one you trust with --key."
    named = f"at least {pins.quorum} of those that you named have sealed it"
    return result, {
        "Result": "valid" if key else "consistent in itself, but anyone could have made it",
        "Issuer": ("the key {} that you gave" if key else unchecked).format(key_id),
        "Block": f"{placement.header.index}, cut {display.utc(placement.header.time)}",
        "Seals": finality(result),
        "Miners": named if pins.keys else "as the issuer lists them; pin your own with --miner-key",
    }


def _describe(proven: Proven) -> dict[str, Any]:
    record = proven.record
    copied = ("sequence", "kind", "point", "time", "clock", "import_mwh", "export_mwh", "quality")
    return {
        "type": "proof",
        "device": proven.enrolment.name,
        "device_id": record.envelope.signer.hex(),
        **{name: getattr(record, name) for name in copied},
        "estimated": is_estimate(record.quality),
        "flags": proven.flags,
    }


def sealing(placement: Placement) -> dict[str, Any]:
    seals = [
        {"miner": miner.name, "device_id": keys.key_id(miner.key).hex()}
        for miner in placement.sealed_by
    ]
    return {"seals": seals, "quorum": placement.quorum, "final": placement.final}


def finality(result: dict[str, Any]) -> str:
    names = ", ".join("{miner} ({device_id})".format(**seal) for seal in result["seals"])
    sealed = f"Sealed by {names or 'no miner'}; the quorum is {result['quorum']}"
    if not result["quorum"] and not names:
        return f"{sealed}, so only the ledger's own key stands behind the block."
    return f"{sealed}, so it is {'final' if result['final'] else 'NOT FINAL yet'}."
