"""Every contract that an installation runs, or checks when it replays its ledger."""

from ..agreements.rules import agreements, issuing, network_charges
from ..charging.rules import billing, bookings, plans
from ..community.rules import statements
from ..origin.rules import claims, labels

ALL = (
    issuing.CONTRACT,
    claims.CONTRACT,
    labels.CONTRACT,
    agreements.CONTRACT,
    network_charges.CONTRACT,
    plans.CONTRACT,
    bookings.CONTRACT,
    billing.CONTRACT,
    statements.CONTRACT,
)
