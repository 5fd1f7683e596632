"""A charger with terms, in a ledger that is only a list."""

from gtime.inputs import tariffs, times
from gtime.records.filings.charging import ChargingTerms, Outlet
from tests.support.entries import Entries

EVENING, HOUR = 1_782_849_600, 3600  # 20:00 UTC
NIGHT = tariffs.tariff("0.30", ["21:00-06:00=0.10"], times.UTC)


def with_a_charger():
    ledger = Entries(EVENING - HOUR)
    ledger.charger = ledger.device("box", "ann", "charger")
    ledger.file(
        Outlet(
            time=0,
            subject="box",
            substation="street",
            max_ma=16_000,
            phases=1,
            volts=250,
            safe_ma=0,
        ),
        ChargingTerms(time=0, currency="EUR", tariff=NIGHT, discount_pct=20, tolerance_pct=25),
    )
    return ledger


def charge(ledger, *kwh, quality=0, ends=True):
    """Take so much in each hour from the evening on."""
    charger, number, mwh = ledger.charger, ledger.charger.sequence, 0
    ledger.send(charger.record(0, 0, EVENING, kind=2, detail={0: 0, 1: number}))
    for hours, amount in enumerate(kwh, 1):
        mwh += amount * 10**6
        ledger.send(charger.record(mwh, 0, EVENING + hours * HOUR, quality=quality))
    ledger.now = EVENING + len(kwh) * HOUR
    if ends:
        ledger.send(charger.record(mwh, 0, ledger.now, kind=2, detail={0: 1, 1: number}))
