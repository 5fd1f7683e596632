"""gtime key"""

from ..trust import operations
from . import output
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    parser = commands.listed("key", _key)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--checkpoint", action="store_true", help="print the checkpoints' key instead"
    )
    which.add_argument(
        "--replace", action="store_true", help="first hand the ledger over to a new key"
    )


def _key(arguments: Arguments) -> None:
    if arguments.checkpoint:
        verifier = do(arguments, operations.GetCheckpointKey)
        output.print_either(arguments.json, {"checkpoint_key": verifier}, verifier)
        return
    if arguments.replace:
        do(arguments, operations.ReplaceKey)
    output.print_public_key(arguments.json, do(arguments, operations.GetKey))
