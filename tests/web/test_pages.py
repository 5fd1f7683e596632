import pytest
from selenium.webdriver import ActionChains, Keys

from tests.support.web import DESKTOP, PHONE

pytestmark = pytest.mark.slow
MARKUP = "<script>alert(1)</script><b>"


def test_from_signing_in_by_keyboard_to_checking_a_proof(web, bench, browser):
    device = bench.device("flat")
    bench.send(device, *(device.record(detail={3: 1_500_000}) for _ in range(20)))
    web.account("ana", password="correct horse", owns=["flat"])
    browser.resize(PHONE)
    browser.open(web.url)
    browser.find("[name=name]").send_keys("ana", Keys.TAB, "correct horse", Keys.ENTER)
    browser.sees("1.50 kW")
    assert "Devices" not in browser.find("nav").text
    browser.find("main a").send_keys(Keys.ENTER)
    browser.sees("Signed readings")
    ActionChains(browser.driver).send_keys(Keys.TAB, Keys.END).perform()
    browser.sees("Power 1.500 kW")

    browser.driver.execute_script("document.activeElement.blur()")
    bench.send(device, device.record(detail={3: -250_000}))
    browser.sees("-250 W")

    browser.click("Record 19")
    file = browser.downloaded("*-19.proof")
    browser.click("Verify")
    browser.find("input[type=file]").send_keys(str(file))
    browser.sees("is valid")
    forged = file.with_name("forged")
    forged.write_bytes(file.read_bytes()[:-1] + b"?")
    browser.find("input[type=file]").send_keys(str(forged))
    browser.sees("NOT valid")
    assert browser.is_tidy()


def test_every_page_fits_and_shows_markup_as_text(web, bench, browser, tmp_path):
    device = bench.device(MARKUP)
    bench.send(device, *device.records(3), b"junk")
    web.account("boss", "operator")
    for size in (PHONE, DESKTOP):
        browser.resize(size)
        browser.open(web.url, "", web.tokens["boss"])
        for control, text in (
            ("Energy", MARKUP),
            (MARKUP, "Record 2"),
            ("Devices", "malformed"),
            ("Ledger", "no miners"),
            ("Block 1", "Merkle root"),
            ("boss", "Role: operator"),
            ("Import", "Import a meter file"),
        ):
            browser.click(control)
            browser.sees(text)
            assert browser.is_tidy(), control
            assert not browser.driver.find_elements("css selector", "main script, main b")
    sheet = tmp_path / "barn.csv"
    sheet.write_text("start;import (kWh)\n2026-03-01 00:00;1,5\n2026-03-01 01:00;2,25\n")
    browser.fill(file=sheet, point="barn")
    browser.click("Import")
    assert "--timezone" in browser.find(".notice.bad").text
    browser.click("Answers, if a message asks for a flag")
    browser.fill(timezone="Europe/Brussels", values="interval")
    browser.click("Import")
    browser.sees("3.750 kWh")
    browser.click("See them")
    browser.sees("3.75 kWh")
