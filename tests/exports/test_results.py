"""From exact masks of discs to the tables that a laboratory takes away."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest
from exports.given import rows, run_given
from media_clips import encode
from moving_discs import Disc, draw, through
from PIL import Image

from bgsub.exports.pictures.marks import LINE_COLOUR, ZONE_COLOUR
from bgsub.jobs.run import OutputsFailed
from bgsub.runtime import spool

pytestmark = pytest.mark.usefixtures("in_berlin")

WALK = [Disc(through((0, 40, 120), (80, 280, 120)))]
ARENA = {"zone": "nest=0,0 100,240", "line": "gate=200,0 200,240", "scale": "4px/mm"}


def run_discs(discs, names, **settings):
    frames = [draw(discs, index)[0] for index in range(len(discs[0].path))]
    video = encode("arena.mp4", frames, rate=20, options={"preset": "ultrafast"})
    return run_given(video, names, lambda index: draw(discs, index)[1], **settings)


@pytest.mark.parametrize("online", [False, True])
def test_a_disc_leaves_its_nest_and_passes_the_gate(online):
    names = [("track_summary", "s.csv"), ("crossings", "c.csv"), ("tracks", "t.csv")]
    assert run_discs(WALK, names, online=online, **ARENA).warnings == ()
    assert Path("s.csv").read_text().splitlines() == [
        "track,first_seconds,last_seconds,frames,distance_mm,mean_speed_mm_per_s,seconds_at_rest,"
        "seconds_unseen,seconds_in_nest,entries_nest,first_entry_seconds_nest,crossings_gate",
        "1,0.0,4.0,81,60.0,15.0,0.0,0.0,1.0,1,0.0,1",
    ]
    assert Path("c.csv").read_text() == "track,line,direction,frame,seconds\n1,gate,right,54,2.7\n"
    assert [*rows("t.csv")[0].items()][-2:] == [("centre_x_mm", "10.0"), ("centre_y_mm", "30.0")]


def test_bins_in_pixels_with_names_that_stay_text():
    names = [("track_summary", "s.json"), ("crossings", "c.csv")]
    run_discs(WALK, names, time_bin=1.5, line='=HYPERLINK("Tür,1")=200,0 200,240')
    bins = json.loads(Path("s.json").read_text())["tracks"]
    figures = [(each["bin_start_seconds"], each["distance_px"]) for each in bins]
    assert figures == [(0, 90), (1.5, 90), (3, 60)]
    assert rows("c.csv")[0]["line"] == '\'=HYPERLINK("Tür,1")'


def test_estimates_are_marked_and_missing_objects_told():
    discs = [
        Disc(through((0, 100, 120), (40, 220, 120))),
        Disc(through((0, 220, 126), (40, 100, 126))),
    ]
    (warning,) = run_discs(discs, [("tracks", "t.csv")], objects=3).warnings
    assert "--objects is 3, but only 2 objects" in warning
    marked = [int(row["frame"]) for row in rows("t.csv") if row["estimated"] == "1"]
    assert marked == sorted([*range(17, 24)] * 2)


def test_the_overlay_has_the_marks_and_the_numbers_of_the_whole_file():
    path = through((0, 40, 120), (15, 85, 120), (60, 250, 60), (75, 295, 60), hidden=range(16, 60))
    run_discs([Disc(path)], [("overlay", "o/")], trails=True, objects=1, **ARENA)
    first, last = (np.asarray(Image.open(f"o/{at:06}.png"))[..., ::-1] for at in (0, 70))
    assert (tuple(last[200, 99]), tuple(last[200, 200])) == (ZONE_COLOUR, LINE_COLOUR)
    # The first frame has its number already, and the tag after the absence is the same.
    assert np.array_equal(first[95:107, 35:45], last[35:47, 275:285])
    assert first[95:107, 35:45].std() > 50


def test_a_full_disk_while_linking_costs_only_the_tracks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    real = spool.tempfile.TemporaryFile

    def full(**options):
        file = real(**options)
        return type("Full", (), {"seek": file.seek, "close": file.close, "write": refuse})()

    monkeypatch.setattr(spool.tempfile, "TemporaryFile", full)
    with pytest.raises(OutputsFailed, match=r"cannot write t.csv: .*No space left.*wrote b.csv"):
        run_discs(WALK, [("tracks", "t.csv"), ("boxes", "b.csv")])
    assert sorted(path.name for path in Path().iterdir()) == ["arena.mp4", "b.csv"]
