"""gtime alerts, gtime stream"""

from ..alerts.operations import ListAlerts, SetAlerts
from ..dashboards.operations import SetStream
from . import output
from .arguments import Arguments, Commands, add_broker_ca, do

_OFF = "off"


def register(commands: Commands) -> None:
    alerts = commands.listed("alerts", _alerts)
    alerts.add_argument("--webhook", metavar="URL", help=f"post alerts there, or `{_OFF}`")
    for name, what in (
        ("silent", "a device is silent (at first 3600)"),
        ("stalled", "the chain is stalled (at first 600)"),
    ):
        alerts.add_argument(
            f"--{name}-after", type=int, metavar="S", help=f"after how many seconds {what}"
        )
    stream = commands.listed("stream", _stream)
    stream.add_argument("url", metavar="URL", help=f"mqtt://user:password@host, or `{_OFF}`")
    stream.add_argument(
        "--point", action="append", default=[], help="only this one; may be repeated"
    )
    add_broker_ca(stream)


def _alerts(arguments: Arguments) -> None:
    from ..backoffice.operations.quality import ReviewNews

    do(arguments, SetAlerts)
    do(arguments, ReviewNews)
    firing = do(arguments, ListAlerts)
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
    url = do(arguments, SetStream)
    output.print_result(
        arguments.json, {"streaming": True, "broker": url} if url else {"streaming": False}
    )
