"""Makes a device's key, on the device."""

from core import cose, files, p256
from core.digest import sha256


def public_key(folder: str, *entropy: bytes) -> bytes:
    """Keep the key that is there. A new one is good if any one source of entropy was."""
    if files.read(folder + "/key") is None:
        key = sha256(b"".join(entropy))
        while not p256.is_private_key(key):
            key = sha256(key)
        files.replace(folder + "/key", key)
    return cose.load_signer(folder).public_key
