"""An archive's pages in the browser."""

import threading
from contextlib import closing
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from exports.report.browsing import click, find, played, shown, wait_for
from live_rig.watching import add_event, journal_for, play
from selenium.webdriver.support.ui import Select

from bgsub.exports.archive.store import Archive


@pytest.fixture
def archive(tmp_path):
    with closing(Archive(tmp_path / "<b>door", pytest.fail)) as archive:
        yield archive


def test_a_phone_goes_from_the_days_to_a_clip(archive, phone):
    add_event(archive)
    play(journal_for(archive), range(100)).close()
    phone.get((archive.folder / "index.html").as_uri())
    assert (find(phone, "h1").text, shown(phone, "dataset.events")) == ("<b>door", ["2", "1"])
    click(phone, ".card")
    wait_for(phone, "document.querySelector('#cards img')?.naturalWidth === 160")
    assert (shown(phone), find(phone, "#count").text) == ([3, 2], "2")
    assert phone.execute_script("return document.documentElement.scrollWidth") <= 390
    click(phone, "#event-3")
    assert played(phone).endswith("event-000003.mp4")
    click(phone, "#next")
    assert played(phone).endswith("event-000002.mp4")

    phone.get((archive.folder / "index.html").as_uri() + "#find=1 june 2024")
    assert shown(phone, "dataset.firstDay") == ["2024-06-01"]


def test_a_served_page_shows_a_new_event_and_keeps_its_filter(archive, browser):
    for label in ("person", "animal", "<i>"):
        add_event(archive, label=label)
    handler = partial(SimpleHTTPRequestHandler, directory=archive.folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            browser.get(f"http://127.0.0.1:{server.server_port}/2024-06-01/")
            assert find(browser, "#event-3 .label").text == "<i>"
            Select(find(browser, "#label")).select_by_value("person")
            assert shown(browser) == [1]
            wait_for(browser, "shownVersion")
            add_event(archive, label="vehicle", other_labels="person")
            browser.execute_script("refresh()")
            wait_for(browser, "document.querySelector('#event-4') && byId('count').textContent")
            assert shown(browser) == [4, 1]
            click(browser, "#event-4")
            assert find(browser, "#player-note").text == "This event has no clip."
            add_event(archive, 24, label="animal")
            browser.get(f"http://127.0.0.1:{server.server_port}/#label=person")
            assert shown(browser, "dataset.firstDay") == ["2024-06-01"]
        finally:
            browser.get("about:blank")
            server.shutdown()
