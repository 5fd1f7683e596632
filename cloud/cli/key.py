"""gtime key"""

from . import output
from .arguments import Arguments, Commands, home_of


def register(commands: Commands) -> None:
    commands.add("key", "print the ledger's public key as PEM", _key)


def _key(arguments: Arguments) -> None:
    from ..records import keys

    key = home_of(arguments).ledger_key()
    if arguments.json:
        output.print_json({"key_id": key.id.hex(), "pem": keys.to_pem(key.public_key)})
    else:
        print(keys.to_pem(key.public_key), end="")
