"""The verdict on a checkpoint, and on whether it extends one that was kept."""

from ..records import merkle
from ..records.checkpoint import Anchor, Checkpoint, Verifier
from .verdict import Verdict


def check(note: str, verifier: Verifier, kept: Anchor | None, proof: list[bytes]) -> Verdict:
    new = Checkpoint.parse(note)
    if new.origin != verifier.name or not verifier.has_signed(note):
        return Verdict(problems=["the checkpoint is not signed by the key that you gave"])
    if kept and not merkle.is_consistent(kept.size, kept.root, new.size, new.root, proof):
        return Verdict(problems=[f"the history was rewritten since {kept.name}"])
    since = kept.size if kept else None
    return Verdict(
        {"type": "checkpoint", "origin": new.origin, "blocks": new.size, "extends": since},
        {
            "Result": "valid",
            "Issuer": f"the key of {verifier.name} that you gave",
            "Blocks": new.size,
            "History": f"extends your {since} blocks" if kept else "not compared; give --since",
        },
    )
