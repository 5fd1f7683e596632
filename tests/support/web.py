"""The web application on a test's own ledger, for an HTTP client or a real browser."""

import shutil
import threading
from contextlib import contextmanager

import httpx
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from gtime.accounts.rights import Role
from gtime.records.filings.site import Ownership
from gtime.stack import database
from gtime.stack.child import free_port
from gtime.web import app, server
from gtime.web.context import COOKIE, Context

PHONE, DESKTOP = (390, 844), (1280, 900)


class Site:
    def __init__(self, bench, context, url):
        self.bench, self.context, self.url = bench, context, url
        self.tokens = {}

    def account(self, name, role="member", password=None, owns=(), since=0):
        self.bench.home.accounts().add(name, Role(role), password)
        self.tokens[name] = self.bench.home.accounts().issue_token(name, "test", 3600)
        with self.bench.ledger.filing() as writer:
            for point in owns:
                writer.declare(Ownership(time=0, subject=point, start=since, owner=name))

    def request(self, who, method, path, **options):
        headers = {"Authorization": f"Bearer {self.tokens[who]}"} if who else {}
        path = path if path.startswith("/") else f"/api/v1/{path}"
        return self.client.request(method, path, headers=headers, **options)

    def call(self, who, method, path, status=None, **options):
        answer = self.request(who, method, path, **options)
        assert answer.status_code == status if status else answer.is_success, answer.text
        return answer

    def get(self, who, path, status=None, **parameters):
        return self.call(who, "GET", path, status, params=parameters).json()


@contextmanager
def serving(bench):
    port, ready, stop = free_port(), threading.Event(), threading.Event()
    with database.pooled(bench.home, bench.service_url(), server.MAX_AT_ONCE) as open_ledger:
        context = Context(bench.home, open_ledger)
        arguments = ("127.0.0.1", port, lambda: app.create(context), ready.set, stop)
        thread = threading.Thread(target=server.serve, args=arguments)
        thread.start()
        try:
            assert ready.wait(30)
            site = Site(bench, context, f"http://127.0.0.1:{port}")
            with httpx.Client(base_url=site.url, timeout=60, trust_env=False) as site.client:
                yield site
        finally:
            stop.set()
            thread.join()


class Browser:
    def __init__(self, downloads):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "no-proxy-server"):
            options.add_argument(f"--{flag}")
        options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.downloads = downloads
        self.driver = webdriver.Chrome(
            options, webdriver.ChromeService(shutil.which("chromedriver"))
        )

    def resize(self, size):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def open(self, url, page="", token=None):
        self.driver.get("about:blank")
        self.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})
        if token:
            cookie = {"name": COOKIE, "value": token, "url": url}
            self.driver.execute_cdp_cmd("Network.setCookie", cookie)
        self.driver.get(f"{url}/#/{page}")
        self.find("main[aria-busy=false]")

    def until(self, condition):
        ignored = [StaleElementReferenceException]
        return WebDriverWait(self.driver, 30, 0.05, ignored).until(lambda _: condition())

    def find(self, selector):
        return self.until(lambda: self.driver.find_element(By.CSS_SELECTOR, selector))

    def text(self):
        return self.find("main").text

    def sees(self, text):
        try:
            self.until(lambda: text in self.text())
        except Exception:
            raise AssertionError(f"{text!r} is not in {self.find('body').text!r}") from None

    def click(self, text):
        path = f"//*[self::a or self::button or self::summary][normalize-space()='{text}']"
        self.until(lambda: self.driver.find_element(By.XPATH, f"({path})[last()]").click() or True)

    def fill(self, **values):
        for name, value in values.items():
            field = self.find(f"[name='{name}']")
            if field.get_attribute("type") in ("datetime-local", "time", "date", "select-one"):
                self.driver.execute_script("arguments[0].value = arguments[1]", field, value)
                continue
            if field.get_attribute("type") != "file":
                field.clear()
            field.send_keys(str(value))

    def downloaded(self, pattern):
        return self.until(lambda: next(self.downloads.glob(pattern), None))

    def is_tidy(self):
        """No script failed, no rule of the content policy was broken, and nothing sticks out."""
        errors = [line for line in self.driver.get_log("browser") if line["source"] != "network"]
        assert errors == []
        root = "document.documentElement"
        return self.driver.execute_script(f"return {root}.scrollWidth <= {root}.clientWidth")
