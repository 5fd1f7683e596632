"""gtime up, gtime demo"""

import argparse
import shlex
import signal
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from . import audit, output
from .arguments import Arguments, Commands, add_broker_ca, between, home_of

if TYPE_CHECKING:
    from ..stack.home import Home
    from ..stack.supervisor import Options

_DEMO_HOME = "gtime-demo"
_TICK_S = 0.1


def register(commands: Commands) -> None:
    _add_options(commands.listed("up", _up), 60)
    demo = commands.listed("demo", _demo)
    demo.add_argument(
        "--seconds",
        type=between(float, 0, 10**9),
        metavar="S",
        help="stop after this long, with an audit",
    )
    _add_options(demo, 5)


def _add_options(parser: argparse.ArgumentParser, block_seconds: int) -> None:
    remembered = "instead of the embedded one; the home remembers it"
    parser.add_argument("--database", metavar="URL", help=f"PostgreSQL or TimescaleDB {remembered}")
    parser.add_argument("--broker", metavar="URL", help=f"an MQTT broker {remembered}")
    add_broker_ca(parser)
    parser.add_argument(
        "--manage-broker",
        action=argparse.BooleanOptionalAction,
        help="keep Mosquitto's logins and rights in step with enrolment; the home remembers it",
    )
    parser.add_argument(
        "--listen",
        metavar="ADDRESS",
        help="open the embedded broker to devices by TLS, at this machine's HOST[:PORT], "
        "or `off`; the home remembers it",
    )
    for name, what in (
        ("cert", "a certificate for --listen (default: one from a CA made in the home)"),
        ("key", "that certificate's key"),
        ("ca", "the certificate of the CA that signed it"),
    ):
        parser.add_argument(f"--tls-{name}", type=Path, metavar="FILE", help=what)
    parser.add_argument(
        "--port",
        type=between(int, 0, 65535),
        metavar="N",
        help="the web port; 0 for any free one (default: 8420 if free)",
    )
    parser.add_argument(
        "--web-on-network",
        action="store_true",
        help="open the web port beyond loopback; it is plain HTTP, so put a TLS proxy before it",
    )
    parser.add_argument(
        "--ingestors",
        type=between(int, 1, 64),
        metavar="N",
        help="how many take records in (default: with --broker one per core, up to 4; else 1)",
    )
    parser.add_argument(
        "--block-seconds",
        type=between(float, 0.01, 86_400),
        default=block_seconds,
        metavar="S",
        help="how often to cut a block (default: %(default)s)",
    )


def _options(arguments: Arguments) -> "Options":
    from ..stack.certificates import Identity
    from ..stack.supervisor import Options

    tls_files = (arguments.tls_cert, arguments.tls_key, arguments.tls_ca)
    if any(tls_files) and not all(tls_files):
        raise InputError("Give --tls-cert, --tls-key and --tls-ca together, or none of them.")
    return Options(
        arguments.database,
        arguments.broker,
        arguments.port,
        arguments.block_seconds,
        arguments.ingestors,
        arguments.broker_ca,
        arguments.manage_broker,
        arguments.listen,
        Identity(*tls_files) if all(tls_files) else None,
        arguments.web_on_network,
    )


def _stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:
            signal.signal(number, lambda *_: stop.set())
    return stop


def _as_typed(home: "Home") -> str:
    """Return how to reach this home from a terminal in which no environment is activated."""
    script = Path(sys.executable).with_name("gtime")
    program = [str(script)] if script.exists() else [sys.executable, "-m", "gtime"]
    return shlex.join([*program, "--home", str(home.path)])


def _up(arguments: Arguments) -> None:
    from ..stack import supervisor

    home, stop = home_of(arguments), _stop_on_signals()
    with supervisor.running(home, _options(arguments)) as stack:
        if arguments.json:
            output.print_json(stack.endpoints)
        else:
            output.print_fields(
                {
                    "Home": home.path,
                    "Broker": home.device_broker().url(),
                    "Web": stack.endpoints["web"],
                }
            )
        if not home.accounts().listing():
            output.note(
                f"Make a login for the pages with: {_as_typed(home)} user add NAME --role operator"
            )
        output.note("GTIME is running. Press Ctrl-C to stop it.")
        while not stop.is_set():
            stack.keep_alive()
            time.sleep(_TICK_S)


def _demo(arguments: Arguments) -> int:
    from ..demo import running, site

    home, stop = home_of(arguments, _DEMO_HOME), _stop_on_signals()
    say = output.note if arguments.json else lambda text: print(text, flush=True)
    say(f"Starting a simulated site in {home.path}")
    with running.started(home, _options(arguments), say) as demo:
        say(
            f"Open {demo.web_url} and sign in as {site.OPERATOR}, or as {site.MEMBER} "
            f"for a household with a car, with the password {site.password(home)}"
        )
        say(f"From another terminal, try: {_as_typed(home)} readings house")
        demo.run(stop, arguments.seconds)
        if arguments.seconds is None:
            return 0
        with output.progress("Auditing", "entries") as progress:
            audited = demo.finish(progress)
        return audit.show(audited, arguments)
