"""gtime network"""

from ..agreements.operations import networks
from ..grid import casefiles
from . import output
from .allocate import add_network_file
from .arguments import Arguments, Commands, add_period, do, zone_of

_CONNECTION = "(grid connection)"


def register(commands: Commands) -> None:
    group = Commands(commands.listed("network"))
    add = group.add("add", "enter a network's buses and lines, or replace them", _add)
    add.add_argument("name", metavar="NAME", help="what you call the network")
    add_network_file(add)
    add.add_argument("--currency", metavar="CODE", help="of the lines' cost_per_h, such as EUR")
    allocate = group.add("allocate", "share a billing period, from metered energy", _allocate)
    allocate.add_argument("name", metavar="NAME", help="the network")
    add_period(allocate)
    allocate.add_argument(
        "--power-factor",
        type=float,
        default=0.95,
        metavar="PF",
        help="assumed of all consumption, lagging (default: 0.95)",
    )
    allocate.add_argument(
        "--generator-fraction",
        type=float,
        default=0.5,
        metavar="F",
        help="the part, of 1, that generators and the importing grid bear (default: 0.5)",
    )


def _add(arguments: Arguments) -> None:
    case = casefiles.read(arguments.file, arguments.lines, arguments.base_mva, arguments.encoding)
    model = do(arguments, networks.AddNetwork, network=case.network)
    output.print_result(
        arguments.json,
        {
            "name": model.subject,
            "buses": len(model.buses),
            "lines": len(model.lines),
            "connection_bus": model.connection_bus,
        },
    )


def _allocate(arguments: Arguments) -> None:
    charges = do(arguments, networks.AllocateNetwork)
    hidden = ("time", "basis", "subject")
    shown = {"network": charges.subject, "provisional": charges.provisional}
    shown |= {name: value for name, value in vars(charges).items() if name not in hidden}
    if arguments.json:
        output.print_json(shown)
        return
    del shown["shares"]
    output.print_result(False, shown, zone_of(arguments))
    print()
    output.print_table(
        ["Point", ">Loss Wh", ">Cost"],
        ([share.point or _CONNECTION, share.loss_wh, share.cost] for share in charges.shares),
    )
