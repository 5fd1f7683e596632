import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.street import HOUR, Street
from tests.support.web import DESKTOP, PHONE

ALWAYS = [{"day": day, "start_minute": 0, "end_minute": 0} for day in range(7)]


@pytest.fixture
def street(web, bench):
    bench.cli("charge", "terms", "--currency", "EUR", "--price", "0.30", "--from", "2026-01-01")
    for name in ("ana", "ben", "eva"):
        web.account(name)
    return Street(bench, 3680, now=int(time.time()))


def charge(street, point, kwh):
    """A session of a minute, which ends before a record would count as dated ahead."""
    car = street.chargers[point]
    car.plug_in()
    street.now, car.mwh = street.now + 60, car.mwh + kwh * 10**6
    car.unplug()
    return street.bills()[0]


def test_two_drivers_cannot_book_the_same_time_nor_see_each_other(web, bench, street):
    street.charger("box", "eva")
    offer = {"point": "box", "windows": ALWAYS, "where": "Mill Lane", "fee_per_kwh": "0.05"}
    web.call("ana", "PUT", "charging/opening", 404, json=offer)
    web.call("eva", "PUT", "charging/opening", json=offer)
    start = street.now + 300 - street.now % 300

    def book(who, offset=0):
        wish = {"point": "box", "start": start + offset, "end": start + offset + HOUR}
        return web.request(who, "POST", "charging/bookings", json=wish).status_code

    with ThreadPoolExecutor(2) as pool:
        answers = dict(zip(pool.map(book, ("ana", "ben")), ("ana", "ben"), strict=True))
    guest, other = answers[200], answers[400]
    assert [book(guest), book(other, HOUR - 300), book(other, HOUR)] == [200, 400, 200]
    (public,) = web.get(other, "charging/public", near="mill")["items"]
    assert len(public["booked"]) == 2
    assert guest not in str([public, web.get(other, "charging/bookings")])
    web.call(other, "DELETE", f"charging/bookings?point=box&start={start}", 400)

    street.settle(1)
    street.now = start
    bill = charge(street, "box", 2)
    assert (bill.account, bill.total) == (guest, "0.70")
    assert [one["energy_mwh"] for one in web.get(guest, "charging/sessions")["items"]] == [2e6]
    for who in (other, "eva"):
        assert web.get(who, "charging/sessions")["items"] == []
        web.get(who, f"charging/sessions/{bill.subject}/receipt", 404)
    assert web.get(guest, "charging/chargers") == []
    assert guest not in str(web.get("eva", "charging/chargers"))
    for path, body in (("routine", {"windows": ALWAYS}), ("immediate", {"immediate": True})):
        web.call(other, "PUT", f"charging/{path}", 404, json={"point": "box", **body})
    assert bench.cli("audit", "--replay")["ok"]


def test_a_link_code_serves_once(web, bench, street):
    street.charger("box")
    link = {"point": "box", "code": bench.cli("charge", "code", "box")["link_code"].lower()}
    web.call("ana", "POST", "charging/links", 400, json=link | {"code": "0000-0000-0000"})
    web.call("ana", "POST", "charging/links", json=link)
    web.call("ben", "POST", "charging/links", 400, json=link)
    assert [one["point"] for one in web.get("ana", "charging/chargers")] == ["box"]


@pytest.mark.slow
def test_from_linking_a_charger_to_its_receipt(web, bench, street, browser):
    street.charger("<b>box")
    browser.resize(PHONE)
    browser.open(web.url, "charging", web.tokens["ana"])
    browser.fill(point="<b>box", code=bench.cli("charge", "code", "<b>box")["link_code"])
    browser.click("Link")
    browser.sees("When is the vehicle plugged in?")
    browser.fill(need=600, unit="km")
    browser.click("Save")
    browser.sees("Saved.")
    street.now = int(time.time())
    street.settle()
    for text in ("<b>box", "100.0 kWh", "will be missing", "schedule confirmed"):
        browser.sees(text)
    browser.click("Charge now")
    browser.sees("Immediate:")
    assert browser.is_tidy()

    charge(street, "<b>box", 3)
    browser.click("Sessions")
    browser.sees("0.90 EUR")
    browser.click("Receipt")
    file = browser.downloaded("*.receipt")
    browser.click("Verify")
    browser.find("input[type=file]").send_keys(str(file))
    browser.sees("is valid")
    browser.sees("3.000000 kWh, as the meter signed")

    web.account("grid", "dispatcher")
    browser.resize(DESKTOP)
    browser.open(web.url, "", web.tokens["grid"])
    browser.sees("The whole fleet")
    browser.fill(start="2027-01-01T00:00", values="1,5 2")
    browser.click("Enter")
    browser.sees("planned again")
    assert browser.is_tidy()
