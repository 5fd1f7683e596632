"""The OCMF record that the charger signs for each session."""

import json
from datetime import datetime

from gtime.ocmf import transaction
from gtime.records.record import Event, Kind


def signed(bench, count):
    """Wait for this many records, and return each one's payload and judgement."""
    bench.until(lambda: len(bench.events(Event.OCMF_SIGNED)) >= count, 99)
    found = []
    for _, payload, signature in bench.events(Event.OCMF_SIGNED):
        record = f'OCMF|{payload}|{{"SD":"{signature.hex()}"}}'.encode()
        judgement = transaction.judge([record], bench.backend.public_key)
        assert judgement.signature == "valid"
        found.append((json.loads(payload), judgement))
    assert len(found) == count
    return found


def test_a_sessions_ocmf_record_has_its_energy_times_and_tag(bench):
    tag = 'flat|2 "<ü>"\\\n\uffff🚗'
    bench.wait(10)
    bench.command("start", None, tag)
    bench.charge()
    bench.wait(5)
    bench.set(vehicle="A")
    ((payload, judgement),) = signed(bench, 1)
    ends = [r for r in bench.backend.records if r.kind == Kind.SESSION]
    assert [judgement.begin_mwh, judgement.end_mwh] == [r.import_mwh for r in ends]
    times = [datetime.fromisoformat(reading["TM"][:-2]).timestamp() for reading in payload["RD"]]
    assert times == [r.time for r in ends]
    for reading, end in zip(payload["RD"], ends, strict=True):
        assert (reading["TM"][-1], reading["EF"]) == (("U", "t") if end.clock == 2 else ("S", ""))
    assert (payload["PG"], payload["ID"]) == ("T1", tag)
    assert judgement.energy_wh > 0


def test_a_session_through_a_power_cut_is_an_estimate_and_the_next_is_not(bench):
    bench.charge()
    bench.power_cycle()
    for vehicle in ("auto", "A", "auto", "A"):
        bench.set(vehicle=vehicle)
        bench.wait(10)
    (cut, refused), (_, accepted) = signed(bench, 2)
    assert cut["RD"][1]["ST"] == "S"
    assert "E" in cut["RD"][1]["EF"]
    assert (refused.billable, accepted.billable) == (False, True)
