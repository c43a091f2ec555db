"""Headless Chromium, and tabs that remember what they fetched and complained of."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.needs import missing

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_PATIENCE = 30_000
"""Milliseconds. It only ends a hang; nothing is timed."""


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, _NAMES)), None) or missing(
        "chromium is not installed"
    )
    expect.set_options(timeout=_PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    """By default in another time zone than any plant of the tests."""

    def __init__(self, browser, origin, **options):
        self.origin = origin
        self.requests = []
        self.errors = []
        defaults = {"viewport": {"width": 1440, "height": 900}, "timezone_id": "America/Lima"}
        self.page = browser.new_page(**defaults | options)
        self.page.set_default_timeout(_PATIENCE)
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._on_console)

    def _on_console(self, message):
        if message.type in ("error", "warning"):
            self.errors.append(message.text)

    def open(self, place=""):
        self.page.goto(f"{self.origin}/#{place}")
        return self.page

    @property
    def foreign_requests(self):
        return [url for url in self.requests if not url.startswith(self.origin + "/")]

    def close(self):
        self.page.close()
