"""The page of a node that runs only some of the charts."""

import os

from playwright.sync_api import expect

from tests.support.browser import Tab
from tests.support.designs import COUNT, SIGNAL


def test_it_shows_another_nodes_alarm_and_says_when_nobody_watches(browser, floor, store_keys):
    charts = {"here": {"design": COUNT}, "there": {"design": COUNT, "shard": "hall-b"}}
    near = floor.daemon(charts, store=store_keys).start(flags=["--shard", "main"])
    far = floor.daemon(charts, store=store_keys, retention="9d").start(flags=["--shard", "hall-b"])
    page = (tab := Tab(browser, near.address)).open()
    floor.client().send("spc/there/sample", SIGNAL)
    expect(page.locator("main")).to_contain_text("Too many defects: 25")
    expect(page.locator("#problems")).to_contain_text("plant or design files differ")
    if folder := os.environ.get("SCREENS"):
        page.screenshot(path=f"{folder}/nodes-differ.png")
    far.kill()
    expect(page.locator("#problems")).to_contain_text("Shard hall-b has no owner")
    if folder:
        page.screenshot(path=f"{folder}/nodes-no-owner.png")
    assert tab.errors == []
