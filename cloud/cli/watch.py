"""gtime alerts, gtime stream"""

from pathlib import Path

from . import output
from .arguments import Arguments, Commands, between, home_of, ledger_of

_OFF = "off"


def register(commands: Commands) -> None:
    alerts = commands.add("alerts", "list what needs attention, and say where to send it", _alerts)
    alerts.add_argument("--webhook", metavar="URL", help=f"post alerts there, or `{_OFF}`")
    for name, what in (
        ("silent", "a device is silent (at first 3600)"),
        ("stalled", "the chain is stalled (at first 600)"),
    ):
        alerts.add_argument(
            f"--{name}-after",
            type=between(int, 1, 10**8),
            metavar="S",
            help=f"after how many seconds {what}",
        )
    stream = commands.add("stream", "publish readings as plain JSON, for Home Assistant", _stream)
    stream.add_argument("url", metavar="URL", help=f"mqtt://user:password@host, or `{_OFF}`")
    stream.add_argument(
        "--point", action="append", default=[], help="only this one; may be repeated"
    )
    stream.add_argument(
        "--broker-ca",
        type=Path,
        metavar="FILE",
        help="the CA's certificate, for an mqtts:// broker",
    )


def _alerts(arguments: Arguments) -> None:
    from ..jobs import webhook
    from ..ledger import alerts

    if url := arguments.webhook:
        home_of(arguments).remember(webhook=None if url == _OFF else webhook.check(url))
    wanted = {"silent_device": arguments.silent_after, "stalled_chain": arguments.stalled_after}
    with ledger_of(arguments) as ledger:
        for alert, seconds in wanted.items():
            if seconds:
                alerts.set_patience(ledger.connection, alert, seconds)
        firing = alerts.firing(ledger.connection)
    if arguments.json:
        output.print_json(firing)
    elif firing:
        output.print_table(
            ("Since (UTC)", "Alert", "Of", "Detail"),
            ((output.utc(a["since"]), a["name"], a["subject"], a["detail"]) for a in firing),
        )
    else:
        print("Nothing needs attention.")


def _stream(arguments: Arguments) -> None:
    from ..fleet import broker
    from ..ledger import points

    home = home_of(arguments)
    if arguments.url == _OFF:
        home.remember(stream=None)
        output.print_result(arguments.json, {"streaming": False})
        return
    with ledger_of(arguments) as ledger:
        for point in arguments.point:
            points.require(ledger.connection, point)
    ca = broker.read_ca(arguments.broker_ca) if arguments.broker_ca else None
    address = broker.Address.parse(arguments.url, ca)
    with broker.connect(address):
        home.remember(
            stream={"url": arguments.url, "ca": (ca or b"").hex(), "points": arguments.point}
        )
    output.print_result(arguments.json, {"streaming": True, "broker": address.url()})
