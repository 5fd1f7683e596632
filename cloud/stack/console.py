"""The scope of a command. It loads a database driver only once the ledger is needed."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING

from ..accounts.rights import CONSOLE
from ..accounts.scope import Scope
from ..common.progress import Progress
from .home import Home

if TYPE_CHECKING:
    from ..ledger.store import Ledger


@contextmanager
def scope_at(
    home: Home,
    note: Callable[[str], None],
    progress: Callable[[str, str], AbstractContextManager[Progress]],
) -> Iterator[Scope]:
    def open_ledger() -> "Ledger":
        from . import database

        return opened.enter_context(database.open_ledger(home))

    def prepare(ledger: "Ledger") -> None:
        from . import database

        database.begin(home, ledger)

    with ExitStack() as opened:
        yield Scope(home, CONSOLE, open_ledger, prepare, note, progress)
