"""Measures the cloud on the servers in GTIME_TEST_SERVERS, which `make servers` makes."""

import argparse
import signal
import time

from tests.support import servers

from . import baselines, commands, connections, ingest, rig, scale
from .fleet import CORES

PARTS = {
    "backlog": ingest.backlog,
    "live": ingest.live,
    "audit": commands.audit,
    "startup": commands.startup,
    "steady": ingest.steady,
    "overload": ingest.overload,
    "connections": connections.connections,
    "scale": scale.scale,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.ledger", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (all)")
    for flag, default, what in (
        ("--devices", 10_000, "how many send"),
        ("--ingestors", CORES, "as for `gtime up`"),
        ("--seconds", 15, "how long a load lasts at its target rate; every device sends"),
        ("--steady-seconds", 600, "how long `steady` lasts"),
        ("--stored", 10_000_000, "the records that `scale` ends with"),
    ):
        parser.add_argument(
            flag, type=int, default=default, metavar="N", help=f"{what} ({default})"
        )
    options = vars(parser.parse_args())
    chosen = options.pop("parts") or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    if min(options.values()) < 1:
        parser.error("every size must be at least 1")
    if not servers.ROOT:
        parser.error("set GTIME_TEST_SERVERS to the root that `make servers` makes")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the servers are stopped

    sizes, ceiling = rig.Sizes(**options), baselines.ceiling()
    print(f"The ceiling: {ceiling:,.0f} P-256 verifications a second on {CORES} cores", flush=True)
    # `scale` has a ledger to itself, since the others together store more than it starts from.
    shared = [name for name in PARTS if name in chosen and name != "scale"]
    if shared:
        _run(shared, sizes, ceiling)
    if "scale" in chosen:
        _run(["scale"], sizes, ceiling)


def _run(names: list[str], sizes: rig.Sizes, ceiling: float) -> None:
    began = time.monotonic()
    with rig.running(sizes, ceiling) as ready:
        took = time.monotonic() - began
        print(
            f"\n{sizes.devices:,} devices and {sizes.ingestors} ingestors, set up in {took:.0f} s"
        )
        for name in names:
            print(f"\n{name}", flush=True)
            PARTS[name](ready)


if __name__ == "__main__":
    main()
