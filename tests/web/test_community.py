import pytest

from gtime.community import jobs
from tests.support import months
from tests.support.community import HOURS, MIDNIGHT, neighbours, settle
from tests.support.web import DESKTOP, PHONE

PLACE = {"community": "lane", "point": "flat"}


@pytest.fixture
def statements(web, bench):
    neighbours(bench, until=None)
    for name in ("finn", "rita"):
        web.account(name)
    return settle(bench)


def test_a_member_sees_and_sets_only_their_own(web, bench, statements):
    jobs.clear(bench.ledger)
    day = {"start": MIDNIGHT, "end": MIDNIGHT + HOURS * 3600}
    seen = web.get("finn", "community/trades", **PLACE, **day)
    assert [trade["local_wh"] for trade in seen["trades"]] == [2000] * HOURS
    assert "volume_wh" not in seen["prices"][0]
    web.get("rita", "community/trades", 404, **PLACE, **day)
    assert [one["point"] for one in web.get("finn", "community/statements")["items"]] == ["flat"]
    path = f"community/statements/{statements['flat']['id']}"
    for view in (path, f"{path}/csv"):
        assert "roof" not in web.call("finn", "GET", view).text
        web.get("rita", view, 404)
    web.call("rita", "PUT", "community/limits", 404, json=PLACE | {"max_buy": "0"})
    times = {"earliest_minute": 600, "usual_minute": 600, "done_by_minute": 660}
    wash = {"name": "wash", "power_w": 2000, "minutes": 120, "in_one_piece": True, **times}
    refusal = web.call(
        "finn", "PUT", "community/household", 400, json=PLACE | {"appliances": [wash]}
    )
    assert "'wash' does not fit" in refusal.text


@pytest.mark.slow
def test_a_member_sets_limits_gets_a_schedule_and_reads_a_statement(
    web, bench, browser, statements
):
    browser.resize(PHONE)
    browser.open(web.url, "community", web.tokens["finn"])
    browser.fill(max_buy="0,25")
    browser.click("Save the limits")
    browser.sees("from the next interval")
    browser.click("What can be moved")
    browser.fill(name="<b>Wash")
    browser.click("Add")
    browser.until(lambda: web.get("finn", "community/memberships")[0]["household"])
    jobs.advise(bench.ledger)
    browser.open(web.url, "community", web.tokens["finn"])
    browser.sees("<b>Wash\n19:00")
    assert browser.find("[name=max_buy]").get_attribute("value") == "0.25"
    assert browser.is_tidy()
    browser.click("Oct 2026")
    for text in ("Provisional", "11.00 EUR", "50.000 kWh"):
        browser.sees(text)
    browser.click("Every interval, as CSV")
    assert "provisional" in browser.downloaded("statement*.csv").read_text()

    web.account("boss", "operator")
    browser.resize(DESKTOP)
    browser.open(web.url, "community", web.tokens["boss"])
    browser.sees("Settlements, in EUR")
    assert browser.is_tidy()


@pytest.mark.slow
def test_a_correction_shows_on_the_statements_the_point_and_the_quality_page(web, bench, browser):
    months.found(bench.cli, "--minutes", 60)
    months.hourly_member(bench, "flat", exports=True)
    months.hourly_member(bench, "shop", hours=700)
    old = months.settle(bench.cli)["flat"]
    bench.cli("correction", "add", "flat", *months.MONTH, "--swap", "--reason", "<b>Clamp reversed")
    months.settle(bench.cli)
    web.account("boss", "operator")
    token = bench.home.accounts().issue_token("flat", "test", 600)

    browser.resize(PHONE)
    browser.open(web.url, f"statement?id={old['id']}", token)
    assert "The community pays you" not in browser.text()
    browser.click("Replaced by revision 2")
    for text in (
        "To pay to the community",
        "216.00 EUR, billed by your own supplier",
        "<b>Clamp reversed",
    ):
        browser.sees(text)
    assert browser.is_tidy()
    browser.click("See why")
    browser.sees("Import and export change places")
    assert browser.is_tidy()
    for size in (PHONE, DESKTOP):
        browser.resize(size)
        browser.open(web.url, f"quality?month={12 * 2026 + 10}", web.tokens["boss"])
        for text in ("Data quality, Nov 2026", "720.0 kWh", "20 h between", "there is no reading"):
            browser.sees(text)
        assert browser.is_tidy()
