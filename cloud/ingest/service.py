"""The ingestor. It keeps no state, so any number may share one subscription."""

import threading
from collections.abc import Callable

from ..fleet import broker
from ..fleet.credentials import Credentials
from ..ledger.store import Ledger
from ..records import downlink, topics
from .batch import ingest
from .inbox import Inbox

_POLL_S = 0.2


def run(
    ledger: Ledger,
    credentials: Credentials,
    address: broker.Address,
    shared: bool,
    ready: Callable[[], None],
    stop: threading.Event,
) -> None:
    inbox = Inbox()
    prefix = f"$share/{credentials.service_name()}/" if shared else ""
    with broker.connect(address, [prefix + topics.of_all(topics.UP)], inbox.put) as client:
        ready()
        while not stop.is_set():
            messages = inbox.take(_POLL_S)
            for receipt in ingest(ledger, messages) if messages else ():
                link_key = credentials.link_key(receipt.device_id)
                body = downlink.receipt(link_key, receipt.next_sequence, receipt.previous)
                client.publish(topics.of_device(receipt.device_id, topics.DOWN), body, qos=1)
