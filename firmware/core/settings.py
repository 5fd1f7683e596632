"""Reads settings.json, refusing what is missing, misspelt or out of range by its name."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class SettingsError(ValueError):
    pass


class Section:
    """One JSON object. Call `finish` on the outermost once everything has been read."""

    def __init__(self, values: object, path: str = "") -> None:
        if not isinstance(values, dict):
            raise SettingsError((path[:-1] or "settings") + " must be an object")
        self._unread: dict[str, Any] = dict(values)
        self._path = path
        self._children: list[Section] = []

    def has(self, name: str) -> bool:
        return self._unread.get(name) is not None

    def error(self, name: str, problem: str) -> SettingsError:
        return SettingsError(f"{self._path}{name} {problem}")

    def integer(self, name: str, low: int, high: int, default: int | None = None) -> int:
        value = self._take(name, default)
        if type(value) is not int or not low <= value <= high:
            raise self.error(name, f"must be a whole number from {low} to {high}")
        return value

    def thousandths(self, name: str, low: int, high: int, default: int | None = None) -> int:
        """Read a number that may have decimals, and return a thousand times it."""
        value = self._take(name, default)
        if type(value) not in (int, float) or not low <= value <= high:
            raise self.error(name, f"must be a number from {low} to {high}")
        scaled: float = value * 1000
        return round(scaled)

    def flag(self, name: str, default: bool = False) -> bool:
        value = self._take(name, default)
        if not isinstance(value, bool):
            raise self.error(name, "must be true or false")
        return value

    def text(self, name: str, longest: int = 255) -> str:
        value = self._take(name, None)
        if not isinstance(value, str) or not 0 < len(value.encode()) <= longest:
            raise self.error(name, f"must be text of 1 to {longest} bytes")
        return value

    def choice(self, name: str, choices: tuple[str, ...], default: str | None = None) -> str:
        value = self._take(name, default)
        if value not in choices:
            raise self.error(name, "must be one of " + ", ".join(choices))
        return str(value)

    def octets(self, name: str, size: int) -> bytes:
        text = self.text(name).lower()
        if len(text) != 2 * size or text.strip("0123456789abcdef"):
            raise self.error(name, f"must be {2 * size} hexadecimal digits")
        return bytes.fromhex(text)

    def section(self, name: str) -> "Section":
        return self._child(self._take(name, None), name)

    def sections(self, name: str, most: int) -> "list[Section]":
        values = self._take(name, None)
        if not isinstance(values, list) or not 0 < len(values) <= most:
            raise self.error(name, f"must be a list of 1 to {most} objects")
        return [self._child(value, f"{name}[{index}]") for index, value in enumerate(values)]

    def finish(self) -> None:
        for name in self._unread:
            if self.has(name):
                raise self.error(name, "is not a setting here")
        self.finish_children()

    def finish_children(self) -> None:
        for child in self._children:
            child.finish()

    def _take(self, name: str, default: object) -> "Any":
        value = self._unread.pop(name, None)
        if value is None and default is None:
            raise self.error(name, "is missing")
        return default if value is None else value

    def _child(self, values: object, name: str) -> "Section":
        self._children.append(Section(values, f"{self._path}{name}."))
        return self._children[-1]
