"""The kernel for ports without viper, which refuse to compile its decorators.

It is the same source without them, so the two cannot come to differ.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load() -> "Any":
    """Return the class `Kernel`."""
    with open(__file__.rpartition("_plain")[0] + ".py") as file:
        source = file.read().replace("@micropython.viper", "")
    names: dict[str, Any] = {}
    exec(source, names)
    return names["Kernel"]
