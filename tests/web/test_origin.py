import pytest

from tests.support.origin import HOUR, NOON, catch_up, issued, meter, plant
from tests.support.web import PHONE


@pytest.fixture
def number(web, bench):
    plant(bench, [1000], "--name", "<b>Sunny</b>")
    device = meter(bench, "garage", "driver")
    # A session takes 1,500 of the hour's 2,000 Wh.
    steps = ((0, 0, 0), (600, 500, 2), (1800, 2000, 2), (HOUR, 2000, 0))
    bench.send(device, *(device.record(wh * 1000, 0, NOON + s, kind=kind) for s, wh, kind in steps))
    for name in ("seller", "driver", "stranger"):
        web.account(name)
    catch_up(bench)
    return next(iter(issued(bench)))


def test_a_label_cancels_certificates_and_reveals_only_what_was_chosen(web, bench, number):
    path = f"certificates/{number}"
    order = {"to": "driver", "wh": 800, "request": "r"}
    web.call("stranger", "POST", f"{path}/transfers", 404, json=order)
    for _ in range(2):
        web.call("seller", "POST", f"{path}/transfers", json=order)
    assert web.get("driver", "certificates")["items"][0]["held_wh"] == {"driver": 800}
    assert web.get("stranger", "certificates")["items"] == []

    session = {"point": "garage", "start": NOON + 600, "end": NOON + 1800, "title": "A trip"}
    web.call("stranger", "POST", "labels", 404, json=session)
    label = "labels/" + web.call("driver", "POST", "labels", json=session).json()["subject"]
    assert web.get(None, label) == {
        "title": "A trip",
        "covered_ppm": 400_000,
        "sources": [{"plant": None, "technology": "solar", "covered_ppm": 400_000, "lost_ppm": 0}],
        **dict.fromkeys(("start", "end", "consumed_wh", "avoided_g", "grid_mix_ppm")),
    }
    assert web.call(None, "GET", f"{label}/qr.svg").text.count("<path") == 2
    assert "Withdraw it" in web.call("driver", "POST", "labels", 400, json=session).text
    web.get("seller", "coverage", 404, point="garage", start=NOON, end=NOON + HOUR)
    assert "garage" not in str(web.get("seller", f"{path}/disclosure"))
    assert "garage" in web.get("driver", f"{path}/file", 400)["error"]
    assert b"garage" not in web.call("seller", "GET", f"{path}/file?accept=true").content

    web.call("stranger", "DELETE", label, 404)
    web.call("driver", "DELETE", label)
    web.get(None, label, 404)
    again = web.call("driver", "POST", "labels", json=session | {"shows": ["amounts"]}).json()
    shown = web.get(None, f"labels/{again['subject']}")
    assert (shown["consumed_wh"], shown["avoided_g"]) == (1500, 240)
    assert bench.cli("audit", "--replay")["ok"]


@pytest.mark.slow
def test_from_a_transfer_to_a_public_label_in_the_browser(web, browser, number):
    browser.resize(PHONE)
    browser.open(web.url, "certificates", web.tokens["seller"])
    browser.click(number)
    browser.sees("Whoever gets that file learns")
    browser.fill(to="driver")
    browser.click("Transfer")
    browser.sees("Done: 1,000 Wh")
    browser.click("Accept and download")
    file = browser.downloaded("*.certificate")
    browser.click("Verify")
    browser.find("input[type=file]").send_keys(str(file))
    browser.sees("1,000 Wh of solar from <b>Sunny</b>")

    browser.open(web.url, "origin", web.tokens["driver"])
    browser.click("Make a label for garage")
    browser.fill(title="<i>Bread</i>", start="2026-06-30T12:00", end="2026-06-30T13:00")
    browser.find("[name=plants]").click()
    browser.click("Publish")
    browser.sees("Covered by")
    browser.open(web.url, browser.driver.current_url.partition("#/")[2])
    for text in ("<i>Bread</i>", "50.0 %", "<b>Sunny</b> (solar)"):
        browser.sees(text)
    assert "garage" not in browser.text()
    assert browser.is_tidy()
