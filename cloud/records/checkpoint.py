"""C2SP checkpoints (c2sp.org/tlog-checkpoint), as signed notes under Ed25519."""

import base64
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from .encoding import MalformedError

_ED25519 = b"\x01"
_SIGNATURE_LINE = re.compile("\u2014 ([^\\s+]+) (\\S+)")
_CHECKPOINT = re.compile(r"([^\n]+)\n(0|[1-9][0-9]{0,18})\n([^\n]+)\n(?:[^\n]+\n)*")
_EXTENSION = re.compile(r"old (0|[1-9][0-9]{0,18})\n((?:[^\n]+\n){0,63})\n(.*)", re.DOTALL)


@dataclass(frozen=True)
class Verifier:
    name: str
    public_key: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"([^\s+]+)\+[0-9a-f]{8}\+(\S+)", text.strip())
        verifier = cls(match[1], _decode(match[2])[1:]) if match else None
        if verifier is None or len(verifier.public_key) != 32 or str(verifier) != text.strip():
            raise MalformedError("not an Ed25519 verifier key of the form name+id+key")
        return verifier

    @property
    def id(self) -> bytes:
        return hashlib.sha256(self.name.encode() + b"\n" + _ED25519 + self.public_key).digest()[:4]

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{_encode(_ED25519 + self.public_key)}"

    def has_signed(self, note: str) -> bool:
        """Other keys' lines, such as witnesses', are skipped. A bad one of this key's is fatal."""
        text, lines = _split(note)
        ours = [sig[4:] for name, sig in lines if (name, sig[:4]) == (self.name, self.id)]
        try:
            for signature in ours:
                Ed25519PublicKey.from_public_bytes(self.public_key).verify(signature, text.encode())
        except InvalidSignature:
            return False
        return bool(ours)


@dataclass(frozen=True)
class Checkpoint:
    origin: str
    size: int
    root: bytes

    @classmethod
    def parse(cls, note: str) -> Self:
        """Read a note without checking who signed it."""
        match = _CHECKPOINT.fullmatch(_split(note)[0])
        if match is None or len(_decode(match[3])) != 32:
            raise MalformedError("a checkpoint is an origin, a size and a root, a line each")
        return cls(match[1], int(match[2]), _decode(match[3]))

    def sign(self, key: Ed25519PrivateKey) -> str:
        text = f"{self.origin}\n{self.size}\n{_encode(self.root)}\n"
        verifier = Verifier(self.origin, key.public_key().public_bytes_raw())
        return f"{text}\n\u2014 {self.origin} {_encode(verifier.id + key.sign(text.encode()))}\n"


def write_extension(old_size: int, proof: Sequence[bytes], note: str) -> str:
    """Put a consistency proof before a checkpoint, as a witness's `add-checkpoint` takes it."""
    return "\n".join([f"old {old_size}", *map(_encode, proof), "", note])


def parse_extension(text: str) -> tuple[int | None, list[bytes], str]:
    """Return the old size, the proof and the note; a bare note has neither of the first two."""
    match = _EXTENSION.fullmatch(text)
    if match is None:
        return None, [], text
    return int(match[1]), [_decode(line) for line in match[2].split()], match[3]


def _split(note: str) -> tuple[str, list[tuple[str, bytes]]]:
    text, _, signatures = note.rpartition("\n\n")
    lines = [_SIGNATURE_LINE.fullmatch(line) for line in signatures[:-1].split("\n")]
    if not text or not note.endswith("\n") or re.search("[\0-\t\v-\x1f]", note) or not all(lines):
        raise MalformedError("not a signed note")
    return text + "\n", [(line[1], _decode(line[2])) for line in lines if line]


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _decode(text: str) -> bytes:
    try:
        data = base64.b64decode(text, validate=True)
    except ValueError:
        data = b""
    if _encode(data) != text:
        raise MalformedError(f"{text[:20]!a} is not base64")
    return data


@dataclass(frozen=True)
class Anchor:
    """The size and root of the tree of block hashes, as somebody once saw it."""

    name: str
    size: int
    root: bytes
    note: str | None = None
    """The signed checkpoint that it was read from, if any."""
