"""Gives the demo a simulated past, so that its charts are not empty."""

from ..fleet import enrolment, registry
from ..ledger.store import Ledger
from ..records.filings.site import Ownership, Site
from ..records.keys import PrivateKey
from ..site import history

MEMBER = "member"
_MEMBERS_POINTS = ("house", "solar", "garage")


def enter(ledger: Ledger) -> None:
    with ledger.filing() as writer:
        now = writer.now_s
        writer.declare(Site(time=now, zone=history.ZONE.key, simulated=True))
        for meter in history.METERS:
            key, name = PrivateKey(), f"simulated-history-{meter.point}"
            applicant = enrolment.Applicant(name, "meter", key.public_key, (meter.point,))
            enrolment.admit(writer, [applicant])
            for record in history.records(meter, key, now):
                writer.append(record)
            writer.flush()
            device = registry.find(writer.connection, name)
            enrolment.revoke(writer, device, "the simulated history ends here")
        for point in _MEMBERS_POINTS:
            writer.declare(Ownership(time=now, subject=point, owner=MEMBER))
