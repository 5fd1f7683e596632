"""What each device's own TLS connection costs Mosquitto. The loads share a single plain one."""

import resource
import socket
import ssl
import subprocess
from collections.abc import Callable
from contextlib import ExitStack

import psutil

from gtime.fleet.broker import tls_context
from gtime.stack import certificates
from tests.support import servers

from . import mqtt, report
from .rig import Rig

_SPARE_FILES = 200
_PINGS = 3


def connections(rig: Rig) -> None:
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    count = min(rig.sizes.devices, most_files - _SPARE_FILES)
    with ExitStack() as stack:
        server = servers.Mosquitto()
        context = _start_with_tls(server)
        stack.callback(server.remove)
        process = psutil.Process(server.process.pid)
        links: list[ssl.SSLSocket] = []

        def cpu_us_each(work: Callable[[int], None], times: int) -> float:
            before = sum(process.cpu_times()[:2])
            for number in range(times):
                work(number)
            return 1e6 * (sum(process.cpu_times()[:2]) - before) / times

        def connect(number: int) -> None:
            plain = socket.create_connection(("127.0.0.1", server.port), 10)
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            links.append(
                stack.enter_context(context.wrap_socket(plain, server_hostname="127.0.0.1"))
            )
            mqtt.log_in(links[-1], b"%016x" % number, b"gtime/v1/%016x/down" % number)

        idle = process.memory_info().rss
        opening_us = cpu_us_each(connect, count)
        kilobytes = (process.memory_info().rss - idle) / count / 1000
        ping_us = cpu_us_each(lambda number: mqtt.ping(links[number % count]), _PINGS * count)
    report.figure(f"Each of {count:,} connections", f"{kilobytes:.0f} kB, besides the kernel's")
    report.figure("CPU µs of Mosquitto", f"{opening_us:,.0f} to connect, {ping_us:.0f} a ping")


def _start_with_tls(server: servers.Mosquitto) -> ssl.SSLContext:
    certificates.issue(server.folder, "127.0.0.1")
    subprocess.run(["chown", "-R", f"--reference={server.folder}", server.folder], check=True)
    server.start(
        f"certfile {server.inside}/server.pem\nkeyfile {server.inside}/server.key\n"
        "allow_anonymous true\nset_tcp_nodelay true\nconnection_messages false"
    )
    return tls_context(ssl.PEM_cert_to_DER_cert((server.folder / "ca.pem").read_text()))
