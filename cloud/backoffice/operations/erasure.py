"""Erasing a person, as far as a ledger allows."""

from collections import Counter
from dataclasses import dataclass

from ...accounts.rights import OPERATORS
from ...accounts.scope import Operation, Scope
from ...errors import InputError
from .. import queries
from ..rules import erasure


@dataclass(frozen=True)
class Remains:
    entries: dict[str, int]
    """How many of each type name the account."""
    texts: list[str]
    """Those that an earlier release put into the ledger itself."""


@dataclass(frozen=True)
class Erased:
    name: str
    ended: dict[str, int]
    texts_deleted: int
    remains: Remains


class EraseAccount(Operation[Erased], roles=OPERATORS):
    """It can be repeated, so one that was interrupted is simply run again."""

    name: str
    yes: bool = False

    def run(self, scope: Scope) -> Erased:
        accounts = scope.home.accounts()
        accounts.require(self.name)
        texts = accounts.texts(self.name).count()
        if not self.yes:
            raise InputError(
                f"This disables {self.name!r} for good, ends its ownerships, memberships, "
                f"openings, bookings, labels and cards, and deletes the {texts:,} texts that it "
                "typed. It cannot be undone. Confirm it with --yes."
            )
        accounts.disable(self.name)
        with scope.filing() as writer:
            endings = list(erasure.endings(writer.history(), self.name, writer.now_s))
            writer.file(*endings)
            queries.forget_suggestions(writer.connection, self.name)
        accounts.erase(self.name)
        connection = scope.connection
        remains = Remains(
            queries.entries_naming(connection, self.name),
            queries.texts_in_the_ledger(connection, self.name),
        )
        return Erased(self.name, dict(Counter(ending.TYPE for ending in endings)), texts, remains)
