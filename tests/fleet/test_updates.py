"""The sending side of an update, against a device that is played by a function."""

from contextlib import contextmanager
from types import SimpleNamespace

import cbor2
import pytest

from gtime.errors import GtimeError
from gtime.fleet import updates
from gtime.records.events import Outcome

BUNDLE = bytes(3000)


def send(monkeypatch, answer, verdicts=()):
    """`answer` is given each offset. Each look in the ledger finds the next verdict."""
    verdicts, offsets = iter(verdicts), []

    @contextmanager
    def connect(address, filters, on_message):
        def publish(topic, body, qos):
            offsets.append(body[9])
            on_message(filters[0], cbor2.dumps(answer(body[9])))

        yield SimpleNamespace(publish=publish)

    monkeypatch.setattr(updates, "_POLL_S", 0.001)
    monkeypatch.setattr(updates.broker, "connect", connect)
    monkeypatch.setattr(updates.downlink, "wrap", lambda key, body: body)
    monkeypatch.setattr(updates.tables, "count_entries", lambda connection: 0)
    outcomes = (said and Outcome(1, said, None) for said in verdicts)
    monkeypatch.setattr(updates.commands, "outcome", lambda *_: next(outcomes, None))
    device = SimpleNamespace(id=bytes(8), name="kitchen")
    updates.send(None, None, device, b"", (1, b"", BUNDLE), 0.3, lambda *_: None)
    return offsets


def refusing_from(first):
    return lambda offset: offset + 1024 if offset < first else "in whatever words"


def test_a_device_that_restarted_into_the_update_may_refuse_its_last_chunk_again(monkeypatch):
    assert send(monkeypatch, refusing_from(2048), [None, None, "done"]) == [0, 1024, 2048]


@pytest.mark.parametrize("first", [0, 2048])
def test_a_refusal_is_passed_on(monkeypatch, first):
    with pytest.raises(GtimeError, match="refused the update: 'in whatever words'"):
        send(monkeypatch, refusing_from(first))


def test_a_late_refusal_of_an_earlier_update_does_not_end_this_one(monkeypatch):
    answers = iter(["not newer", 1024, 2048, "not newer"])
    assert send(monkeypatch, lambda offset: next(answers), ["done"]) == [0, 0, 1024, 2048]


def test_an_update_that_was_rolled_back_fails(monkeypatch):
    with pytest.raises(GtimeError, match="went back"):
        send(monkeypatch, refusing_from(2048), ["rolled back"])
