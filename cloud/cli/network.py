"""gtime network"""

from . import output
from .allocate import add_network_file
from .arguments import Arguments, Commands, add_period, between, ledger_of

_CONNECTION = "(grid connection)"


def register(commands: Commands) -> None:
    group = commands.group("network", "share a network's losses and costs among its points")
    add = group.add("add", "enter a network's buses and lines, or replace them", _add)
    add.add_argument("name", metavar="NAME", help="what you call the network")
    add_network_file(add)
    add.add_argument("--currency", metavar="CODE", help="of the lines' cost_per_h, such as EUR")
    allocate = group.add("allocate", "share a billing period, from metered energy", _allocate)
    allocate.add_argument("name", metavar="NAME", help="the network")
    add_period(allocate)
    allocate.add_argument(
        "--power-factor",
        type=between(float, 0.5, 1),
        default=0.95,
        metavar="PF",
        help="assumed of all consumption, lagging (default: 0.95)",
    )
    allocate.add_argument(
        "--generator-fraction",
        type=between(float, 0, 1),
        default=0.5,
        metavar="F",
        help="the part, of 1, that generators and the importing grid bear (default: 0.5)",
    )


def _add(arguments: Arguments) -> None:
    from .. import money
    from ..grid import casefiles
    from ..origin import network_models

    currency = money.currency(arguments.currency) if arguments.currency else None
    case = casefiles.read(arguments.file, arguments.lines, arguments.base_mva, arguments.encoding)
    model = network_models.describe(arguments.name, case.network, currency)
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        network_models.enter(writer, model)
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
    from dataclasses import asdict

    from ..inputs import times
    from ..ledger import points
    from ..ledger.filings import Past
    from ..origin import network_charges
    from ..origin.network_models import as_text
    from ..origin.network_period import Terms

    with ledger_of(arguments, for_writing=True) as ledger:
        zone = points.zone(Past(ledger.connection))
        terms = Terms(
            arguments.name,
            times.instant(arguments.start, zone),
            times.instant(arguments.end, zone),
            as_text(arguments.power_factor),
            as_text(arguments.generator_fraction),
        )
        with output.progress("Allocating", "steps") as progress:
            result = network_charges.allocate(ledger, terms, progress)
    body = asdict(result)
    del body["time"], body["basis"]
    body = {"network": body.pop("subject"), "provisional": result.provisional} | body
    if arguments.json:
        output.print_json(body)
        return
    shares = [
        [one["point"] or _CONNECTION, one["loss_wh"], one["cost"]] for one in body.pop("shares")
    ]
    output.print_result(False, body, zone)
    print()
    output.print_table(["Point", ">Loss Wh", ">Cost"], shares)
