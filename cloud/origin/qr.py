"""The address of a label's page, and its QR code."""

import io

from ..records.filings.origin import Label


def address(base_url: str, label: Label) -> str:
    return f"{base_url.rstrip('/')}/#/label?id={label.subject}"


def svg(base_url: str, label: Label) -> bytes:
    import segno

    image = io.BytesIO()
    segno.make_qr(address(base_url, label), error="m").save(image, "svg", scale=4, light="#fff")
    return image.getvalue()
