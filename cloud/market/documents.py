"""What the readers of all the markets' JSON documents share."""

from ..inputs.document import Node


class Currency:
    """The one currency of a document, which any of its parts may state."""

    def __init__(self) -> None:
        self._first: Node | None = None

    def check(self, part: Node) -> None:
        if stated := part.get("currency"):
            self.agree(stated)

    def agree(self, stated: Node) -> None:
        first = self._first = self._first or stated
        if _code(stated) != _code(first):
            raise stated.refusal(
                f"is {_code(stated)!a}, but {first.path} is {_code(first)!a}. "
                "Give all prices in one currency"
            )


def labelled(element: Node, name: str) -> Node:
    """Have errors name a list's element as well as count it."""
    return Node(element.value, element.source, f"{element.path} ({ascii(name[:80])[1:-1]})")


def _code(node: Node) -> str:
    return node.text().strip().upper()[:40]
