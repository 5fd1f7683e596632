import pytest

from gtime.metering.rules import reports
from gtime.records.filings.ocpp import Report, Sample, Transaction

BEGUN = Transaction(time=0, subject="bay", start=100, end=101, station="yard", name="1")


def ended(*samples):
    report = Report(
        time=0,
        subject="7",
        start=900,
        end=901,
        event="ended",
        digest="",
        signed=[],
        replayed=[],
        meter_key=None,
        tag=None,
        account=None,
        samples=[Sample(*sample) for sample in samples],
    )
    return reports.session_of(7, BEGUN, {8: report})


@pytest.mark.parametrize(
    "samples",
    [
        [(100, 5000, "begin")],
        [(900, 5000, "end")],
        [(100, 5000, "begin"), (900, 0, "end")],
        [(100, 5000, "begin"), (900, 10**15, "end")],
    ],
)
def test_a_transaction_with_one_credible_value_is_not_billed_as_zero(samples):
    assert ended(*samples).source is None


@pytest.mark.parametrize("stop_s", [100, 900])
def test_a_transaction_that_drew_nothing_is_known_to_be_zero(stop_s):
    charge = ended((100, 5000, "begin"), (stop_s, 5000, "end"))
    assert (charge.source, charge.mwh) == ("imported", 0)
