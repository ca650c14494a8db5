"""Labels on the page of a recording, and on the page over several."""

import pytest
from exports.report.browsing import find, press, shown
from recognition.colours import run_labelled, save
from selenium.webdriver import Keys
from selenium.webdriver.support.ui import Select

from bgsub.exports.report.index import index_text


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled")
    source = save(folder / "yard.mkv")
    choices = {"all": {"labels": True, "line": "gate=40,0 40,120"}, "none": {"only": "animal"}}
    for name, settings in choices.items():
        run_labelled(source, [("report", folder / f"{name}.html")], **settings)
    return {name: folder / f"{name}.html" for name in choices}


def test_the_filter_shows_the_events_with_any_chosen_label(browser, pages):
    browser.get(pages["all"].as_uri())
    assert find(browser, "#labels").text.split() == ["Person", "2", "Vehicle", "2", "Unknown", "1"]
    assert find(browser, "#event-4 .labels").get_attribute("textContent") == "Vehicle 90%Person 90%"
    assert find(browser, "#tracks [data-track='2'] td").text == "Vehicle 90%"
    for label, expected in ("person", [1, 4]), ("unknown", [1, 3, 4]), ("person", [3]):
        find(browser, f"#labels [value={label}]").click()
        assert shown(browser) == expected
    assert find(browser, "[aria-pressed=true]").text.startswith("Unknown")
    press(browser, Keys.ESCAPE)
    assert shown(browser) == [1, 2, 3, 4]
    find(browser, "#event-1").click()
    assert "Person 90%" in find(browser, "#player-details").text


def test_a_page_counts_what_was_left_out(pages):
    text = pages["none"].read_text("utf-8")
    assert "4 events (2 vehicle, 1 person, 1 unknown)" in text and "Nothing happened" not in text


def test_the_index_finds_the_videos_with_a_label(browser, pages):
    folder = pages["all"].parent
    (folder / "index.html").write_text(index_text(folder, pages, {}), "utf-8")
    browser.get((folder / "index.html").as_uri())
    name = "querySelector('b').textContent"
    assert shown(browser, name) == ["all", "none"]
    Select(find(browser, "#label")).select_by_value("person")
    browser.refresh()
    assert shown(browser, name) == ["all"]
