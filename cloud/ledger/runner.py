"""Runs contracts against the ledger, all in one way.

Results are worked out on a snapshot, without the writers' lock, which is taken only if there is
news. A result that names its basis is then entered as it is, so that ingest never waits for long
work. Any other must follow from all entries before it, and is worked out again if some have come.
So a contract may be stopped at any time, repeated, or run twice at once.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from ..common.progress import Progress, unreported
from ..records.filings import Filing
from . import rehearsal, revisions
from .bookmarks import Bookmark
from .contracts import Contract, Task
from .history import Finality, History, Readable
from .rehearsal import News, Supposed
from .store import Ledger, Writer


def run(ledger: Ledger, contract: Contract, progress: Progress = unreported) -> list[Filing]:
    """Bring a contract's results level with the entries. Return those that were entered."""
    with news(ledger, contract.name, contract.reads) as (snapshot, news_since_s):
        return run_on(ledger, contract, snapshot, News(news_since_s), progress)


def run_on(
    ledger: Ledger,
    contract: Contract,
    snapshot: History,
    told: News,
    progress: Progress = unreported,
) -> list[Filing]:
    """Do the work that some news makes due."""
    entered: list[Filing] = []
    for task in contract.due(told.round(contract.view(snapshot), int(ledger.now()), progress)):
        if results := carry_out(ledger, contract, task, snapshot):
            entered += results
            snapshot = ledger.snapshot()
    return entered


@contextmanager
def news(
    ledger: Ledger, job: str, reads: Collection[Readable]
) -> Iterator[tuple[History, Callable[[Collection[str]], int]]]:
    """Yield a snapshot, and `Round.news_since_s`. The job's bookmark moves if all goes well."""
    snapshot, bookmark = ledger.snapshot(), Bookmark(ledger.connection, job)
    seen = snapshot.before
    if Finality in reads:  # An entry stays news until it is sealed.
        seen = min(seen, snapshot.final_entries())
    asked = False

    def news_since_s(points: Collection[str]) -> int:
        nonlocal asked
        asked = True
        return bookmark.news_since_s(reads, points)

    yield snapshot, news_since_s
    if asked:  # A job with nothing to look after writes nothing.
        bookmark.move_to(seen)


def rehearse(
    ledger: Ledger, contract: Contract, progress: Progress = unreported
) -> tuple[History, list[Filing]]:
    """Return a snapshot, and what `run` would enter after it."""
    snapshot = ledger.snapshot()
    news_since_s = partial(Bookmark(ledger.connection, contract.name).news_since_s, contract.reads)
    supposed = rehearsal.carry_on(
        Supposed.after(snapshot), [contract], int(ledger.now()), News(news_since_s), progress
    )
    return snapshot, [filed.filing for filed in supposed.supposed]


def carry_out(ledger: Ledger, contract: Contract, task: Task, snapshot: History) -> list[Filing]:
    view = contract.view(snapshot)
    for number, step in enumerate(task):
        if contract.revise(view, results := step(view)):
            return _enter(ledger, contract, task[number:], results, snapshot)
    return []


def enter_now(writer: Writer, contract: Contract, task: Task) -> list[Filing]:
    """Carry a task out for a caller who holds the lock."""
    entered: list[Filing] = []
    for step in task:
        view = contract.view(writer.history())
        entries = contract.revise(view, step(view))
        writer.file(*entries)
        entered += entries
    return entered


def _enter(
    ledger: Ledger, contract: Contract, task: Task, first: Sequence[Filing], snapshot: History
) -> list[Filing]:
    """`first` is what the task's first step gave on the snapshot."""
    has_basis = revisions.basis_of(first[0]) is not None
    # After a loss it would come out with another basis, so it goes to the archive at once.
    with ledger.filing() if has_basis else ledger.writing() as writer:
        if has_basis or writer.state.position == snapshot.before:
            task = [lambda _: first, *task[1:]]
        return enter_now(writer, contract, task)
