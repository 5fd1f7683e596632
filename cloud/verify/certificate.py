"""The verdict on a certificate's file, down to the meter's signatures."""

from itertools import pairwise

from ..common import display
from ..common.spans import SLACK_S
from ..origin.rules import production
from ..origin.rules.production import Export
from ..records.dossier import Opened
from ..records.encoding import MalformedError
from ..records.filings.origin import HOUR_S, Cancellation, Certificate, Plant
from ..records.proof import require
from ..records.record import Clock, is_estimate
from . import proof
from .verdict import Verdict


def check(opened: Opened) -> Verdict:
    certificate = opened.statements(Certificate)[opened.about]
    plant = opened.statements(Plant).get(certificate.plant)
    if plant is None or plant.subject != certificate.subject:
        raise MalformedError("it lacks the plant's entry")
    _check_production(opened, certificate, plant)
    claims = list(opened.statements(Cancellation).values())
    _check_claims(opened, certificate, claims)
    result, lines = proof.provenance(opened.issuer, min(opened.placements, key=lambda p: p.final))
    return Verdict(
        {
            "type": "certificate",
            "id": opened.about,
            "plant": plant.name,
            "technology": plant.technology,
            "start": certificate.start,
            "end": certificate.end,
            "wh": certificate.wh,
            "avoided_g": certificate.avoided_g,
            "claims": [
                {"point": claim.subject, "covered_wh": claim.covered_wh, "lost_wh": claim.lost_wh}
                for claim in claims
            ],
            **result,
        },
        {
            **lines,
            "Certificate": f"{opened.about}: {certificate.wh:,} Wh of {plant.technology} "
            f"from {plant.name}, as its meter signed",
            "Hour (UTC)": display.utc(certificate.start),
            "Avoided CO2": f"{certificate.avoided_g:,} g, at {plant.avoided_g_per_kwh} g/kWh "
            f"({plant.factor_source})",
            "Claimed for": "; ".join(
                f"{claim.subject}: {claim.moved_wh:,} Wh injected = {claim.lost_wh:,} lost "
                f"+ {claim.covered_wh:,} consumed"
                for claim in claims
            )
            or "no claim is shown in this file",
        },
    )


def _check_production(opened: Opened, certificate: Certificate, plant: Plant) -> None:
    edges = (certificate.start, certificate.end)
    require(edges[1] - edges[0] == HOUR_S and len(certificate.readings) == 2, "it is not hourly")
    first, last = (opened.record(position, plant.subject) for position in certificate.readings)
    require(first.envelope.signer == last.envelope.signer, "its readings are of two devices")
    for reading, edge in zip((first, last), edges, strict=True):
        on_time = reading.clock != Clock.UNKNOWN and abs(reading.time - edge) <= SLACK_S
        require(on_time, "its readings are not those of its hour")
    require(not is_estimate(last.quality), "the meter marked its energy as an estimate")
    exports = [Export(reading.time, reading.export_mwh) for reading in (first, last)]
    require(production.whole_wh(exports) == certificate.wh, "the meter signed another amount")
    avoided_g = certificate.wh * plant.avoided_g_per_kwh // 1000
    require(avoided_g == certificate.avoided_g, "its CO2 does not follow from the plant's factor")
    if objection := production.objection(plant, exports, last.geo):
        raise MalformedError(objection)


def _check_claims(opened: Opened, certificate: Certificate, claims: list[Cancellation]) -> None:
    for claim in claims:
        ours = (claim.certificate, claim.start) == (opened.about, certificate.start)
        require(ours and claim.covered_wh >= 0, "a claim is not one on this certificate")
    runs = sorted((run.first, run.first + run.wh) for claim in claims for run in claim.runs)
    apart = all(end <= start for (_, end), (start, _) in pairwise([*runs, (certificate.wh, 0)]))
    require(apart, "its claims overlap, or exceed it")
