"""gtime key"""

from . import output
from .arguments import Arguments, Commands, home_of, ledger_of


def register(commands: Commands) -> None:
    parser = commands.add("key", "print the ledger's public key as PEM", _key)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--checkpoint", action="store_true", help="print the checkpoints' key instead"
    )
    which.add_argument(
        "--replace", action="store_true", help="first hand the ledger over to a new key"
    )


def _key(arguments: Arguments) -> None:
    home = home_of(arguments)
    if arguments.checkpoint:
        from ..trust.checkpoints import verifier_of

        with ledger_of(arguments) as ledger:
            verifier = str(verifier_of(ledger.connection))
        if arguments.json:
            output.print_json({"checkpoint_key": verifier})
        else:
            print(verifier)
        return
    if arguments.replace:
        from ..stack import database

        with ledger_of(arguments, for_writing=True) as ledger:
            with ledger.writing() as writer:
                writer.replace_key(home.make_next_key())
            database.begin(home, ledger)
    output.print_public_key(arguments.json, home.ledger_key().public_key)
