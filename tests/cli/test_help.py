"""The short help, and the hint after a run whose masks look wrong."""

import re
import shlex

import cv2
import numpy as np
import pytest
from visit_clips import HEIGHT, WIDTH, draw, save_visits, yard

from bgsub._settings import Output, Settings
from bgsub.cli.entry import build_parser
from bgsub.cli.parsing import settings_from
from bgsub.jobs.hints import CoverageCheck
from bgsub.measure.masked import Masked
from bgsub.media import Frame

pytestmark = pytest.mark.usefixtures("by_threshold")


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text))


@pytest.mark.parametrize("name", ["run", "live", "batch"])
def test_the_short_help_fits_a_screen_and_is_true(command, name):
    code, short, _ = command(name, "-h")
    lines = short.splitlines()
    assert code == 0 and len(lines) <= 45 and max(map(len, lines)) < 80
    assert flags_in(short) < flags_in(command(name, "--help").out)
    assert f"bgsub {name} --help" in short and f"({Settings().sensitivity})" in short
    examples = [line for line in lines if line.startswith("  bgsub ")]
    assert len(examples) == 3
    for example in examples:
        settings_from(build_parser().parse_args(shlex.split(example)[1:]))


def hints(finished):
    assert finished.code == 0
    return [line for line in finished.err.splitlines() if line.startswith("bgsub: hint: ")]


def test_empty_masks_get_a_hint_but_a_quiet_scan_does_not(command, here):
    save_visits("quiet.mkv", range(35, 60))
    (hint,) = hints(command("run", "quiet.mkv"))
    assert "every mask is empty" in hint and "--sensitivity" in hint and "--watch" not in hint
    assert not hints(command("run", "quiet.mkv", "--events", "e.csv", "--heat-map", "h.png"))
    assert command("run", "quiet.mkv", "--overwrite", "--quiet") == (0, "", "")
    assert not hints(command("run", "yard.mkv"))


def test_the_hint_names_the_users_own_restrictions(command, here):
    flags = ["--watch", "0,90 160,120", "--min-area", 9000, "--threshold", 200]
    (hint,) = hints(command("run", "yard.mkv", "--boxes", "b.csv", *flags))
    assert flags_in(hint) == {"--watch", "--min-area", "--threshold", "--background"}


def test_the_background_of_another_scene_gets_a_hint_even_in_a_scan(command, here):
    cv2.imwrite("other.png", 255 - yard())
    (hint,) = hints(command("run", "yard.mkv", "--background", "other.png", "--events", "e.csv"))
    assert "over half full" in hint and "same view" in hint


@pytest.mark.parametrize(
    ("areas", "value", "symptom"),
    [
        ([0, 0, 1, 0], 255, None),
        ([WIDTH * HEIGHT] * 3, 127, "empty"),  # shadows are not foreground
        ([WIDTH * HEIGHT, 9, 9], 255, None),  # somebody passes close to the lens
        ([WIDTH * HEIGHT * 2 // 5] * 3, 255, None),
        ([WIDTH * HEIGHT * 3 // 5] * 2 + [0], 255, "full"),
    ],
)
def test_what_counts_as_empty_or_full(areas, value, symptom, tmp_path):
    check = CoverageCheck([Output("masks", tmp_path)], Settings())
    for index, area in enumerate(areas):
        mask = np.zeros((HEIGHT, WIDTH), np.uint8)
        mask.flat[:area] = value
        check.add(Masked(Frame(draw(0), index, index / 25), mask))
    assert symptom in check.hint if symptom else check.hint is None
