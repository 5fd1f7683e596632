"""A certificate as a file, and what that file discloses."""

from .claims import Book


def disclosures(book: Book, account: str | None) -> list[str]:
    certificate, plant = book.certificate, book.plant
    always = [
        f"The plant {plant.name!r}: its point {plant.subject!r}, capacity and location",
        f"The account that it was issued to: {certificate.owner or 'the installation'}",
        "The plant's meter: its name, key, MAC address and every point that it measures",
        "Two of its readings, with their lifetime import and export registers, power and voltage",
    ]
    return always + [
        f"That {claim.holder or 'the installation'} cancelled {claim.covered_wh:,} Wh against the "
        f"consumption of {claim.subject!r} in that hour"
        + (f", under the agreement {claim.agreement!r}" if claim.agreement else "")
        for claim in book.claims_of(account).values()
    ]


def entries(book: Book, account: str | None) -> list[int]:
    """Return the positions of what the file holds."""
    certificate = book.certificate
    return [book.number, certificate.plant, *certificate.readings, *book.claims_of(account)]
