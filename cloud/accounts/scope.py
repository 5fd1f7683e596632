"""Operations: each thing that a user can do is one request, one result and one permission.

A command or a route makes the request, hands it to `Scope.do`, and shows the result.
"""

import getpass
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Generic,
    Literal,
    Protocol,
    TypeVar,
    dataclass_transform,
    get_args,
    get_origin,
)

from annotated_types import Interval
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from ..common.progress import Progress, unreported
from ..errors import FieldError, NotFoundError, SignInError
from ..inputs.broker import Address
from ..records.keys import PrivateKey
from . import rights
from .credentials import Credentials
from .rights import CONSOLE, Account, Role, Roles
from .store import Accounts

if TYPE_CHECKING:  # Accounts are managed without loading a database driver.
    from ..ledger.database_history import DatabaseHistory
    from ..ledger.schema import Connection
    from ..ledger.store import Ledger, Writer

Result = TypeVar("Result")

Lender = Callable[[], AbstractContextManager["Ledger"]]
"""Opens the ledger for a while."""

SEALS_WITHIN_S = 15


class Home(Protocol):
    """What operations need of an installation's folder."""

    @property
    def path(self) -> Path: ...
    @property
    def archive(self) -> Path: ...
    def exists(self) -> bool: ...
    def create(self, *, signing: bool = True) -> None: ...
    def settings(self) -> dict[str, Any]: ...
    def remember(self, **changes: object) -> None: ...
    def accounts(self) -> Accounts: ...
    def credentials(self) -> Credentials: ...
    def ledger_key(self) -> PrivateKey: ...
    def make_next_key(self) -> PrivateKey: ...
    def settle_key(self, public_key: bytes) -> None: ...
    def checkpoint_key(self) -> Ed25519PrivateKey: ...
    def store_device_key(self, key: PrivateKey) -> Path: ...
    def next_command_number(self) -> int: ...
    def broker(self) -> Address: ...
    def device_broker(self) -> Address: ...
    def running_endpoints(self) -> dict[str, str] | None: ...


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Operation(ABC, Generic[Result]):
    """A subclass is a frozen dataclass, whose fields are the request.

    A field that is annotated with an `Interval` or as a `Literal` is held to that.
    """

    ROLES: ClassVar[Roles]

    def __init_subclass__(cls, *, roles: Roles) -> None:
        super().__init_subclass__()
        cls.ROLES = roles
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)

    def __post_init__(self) -> None:
        for kind in type(self).__mro__:
            for name, annotation in vars(kind).get("__annotations__", {}).items():
                _check(name, annotation, getattr(self, name))

    @abstractmethod
    def run(self, scope: "Scope") -> Result:
        """Only `Scope.do` calls this, once the caller's role is known to allow it."""


@dataclass
class Scope:
    """Who is asking, and in which installation. The ledger is opened when it is first needed."""

    home: Home
    caller: Account | None
    open_ledger: Callable[[], "Ledger"]
    prepare: Callable[["Ledger"], None] = lambda ledger: None
    """Makes the ledger ready to be written to, where no service has done so."""
    note: Callable[[str], None] = lambda text: None
    progress: Callable[[str, str], AbstractContextManager[Progress]] = lambda label, unit: (
        nullcontext(unreported)
    )

    def do(self, operation: Operation[Result]) -> Result:
        rights.require(self.caller, operation.ROLES)
        return operation.run(self)

    @cached_property
    def ledger(self) -> "Ledger":
        return self.open_ledger()

    @cached_property
    def writable(self) -> "Ledger":
        self.prepare(self.ledger)
        return self.ledger

    def filing(self) -> AbstractContextManager["Writer"]:
        return self.writable.filing()

    @property
    def connection(self) -> "Connection":
        return self.ledger.connection

    @property
    def history(self) -> "DatabaseHistory":
        return self.ledger.history()

    @property
    def now_s(self) -> int:
        return int(self.ledger.now())

    @property
    def name(self) -> str:
        """The caller's account."""
        if self.caller is None:
            raise SignInError("This needs an account.")
        return self.caller.name

    @property
    def author(self) -> str:
        """Who an entry says that it was entered by. No account's name has an `@`."""
        if not self.at_console:
            return self.name
        with suppress(KeyError, OSError):
            return f"{os.environ.get('SUDO_USER') or getpass.getuser()}@console"
        return "@console"

    @property
    def at_console(self) -> bool:
        return self.caller == CONSOLE

    @property
    def patience_s(self) -> float:
        """How long to wait for miners to seal a fresh block. A page does not wait."""
        return SEALS_WITHIN_S if self.at_console and self.home.running_endpoints() else 0

    @property
    def limited_to(self) -> str | None:
        """The account whose data the caller may see, or None for everybody's."""
        return None if self.caller and self.caller.role is Role.OPERATOR else self.name

    def whose(self, wanted: str | None) -> str | None:
        """Return the account to show data of. Only an operator can ask for another's."""
        return self.limited_to or wanted

    def may_see(self, *accounts: str) -> bool:
        return self.limited_to is None or self.limited_to in accounts

    def unknown(self, thing: str, hint: str = "") -> NotFoundError:
        """An account is not told whether somebody else has the thing."""
        if self.at_console:
            return NotFoundError(f"There is no {thing}. {hint}".rstrip())
        return NotFoundError(f"You have no {thing}.")


def _check(name: str, annotation: object, value: object) -> None:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal and value not in arguments:
        choices = ", ".join(str(choice) for choice in arguments if choice is not None)
        raise FieldError(name, f": {str(value)[:40]!r} is not one of {choices}.")
    if origin is Annotated and isinstance(bounds := arguments[1], Interval) and value is not None:
        numbers: list[Any] = value if isinstance(value, list) else [value]
        for number in numbers:
            if not bounds.ge <= number <= bounds.le:
                noun = "a whole number" if isinstance(number, int) else "a number"
                raise FieldError(name, f": {number} is not {noun} from {bounds.ge} to {bounds.le}.")
