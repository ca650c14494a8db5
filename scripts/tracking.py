"""How well tracks keep identity, in a file and live, beside trackpy on the same blobs.

    python scripts/tracking.py $BGSUB_FOOTAGE [NAME...]

trackpy (which needs pandas) gets the best of several ranges and memories for each video. If
motmetrics is installed, it scores the file's tracks too. On PETS 2009 it also gives the error in
counting crossings.
"""

import argparse
import itertools
from collections import Counter, defaultdict
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from identity import distances, identity, read_truth

import bgsub
from bgsub._settings import Settings
from bgsub.exports.tracking import OnlineTracks
from bgsub.measure.masked import Masked
from bgsub.measure.paths.crossings import CrossingFinder
from bgsub.measure.sightings import Located, Place, Sighting
from bgsub.measure.tracks import Linker
from bgsub.measure.tracks.blobs import find_blobs
from bgsub.media import open_video
from bgsub.runtime.progress import Monitor

OBJECTS = {
    "reports/wells": 24,
    "reports/shelter": 2,
    "reports/blinking": 4,
    "reports/shoal": 6,
    "reports/hyperstack": None,
    "tracks/pets09_s2l1": None,
    "tracks/tud_campus": None,
}
RANGES, MEMORIES, SHORTEST = (5, 10, 20, 30, 45), (0, 3, 10, 100), (3, 20)
# Seven upright lines and three level ones, right across the 768x576 of PETS 2009.
PETS_LINES = [f"x{x}={x},0 {x},576" for x in range(96, 768, 96)]
PETS_LINES += [f"y{y}=0,{y} 768,{y}" for y in (216, 288, 360)]


def tracks_of(source, objects):
    """The file's located frames, the live ones from the same masks, and each frame's blobs."""
    settings, live, blobs = Settings(objects=objects), [], []
    past = OnlineTracks(settings)
    with open_video(source) as video:
        linker = Linker((video.info.height, video.info.width), settings.track_gap, objects)
        for frame, result in zip(video.frames(), bgsub.segment(source), strict=True):
            linker.add(frame, result.mask)
            live += past.add(Masked(frame, result.mask))[1]
            for blob in find_blobs(frame.pixels, result.mask):
                corner, far = blob.box[:2], blob.box[2:]
                blobs.append((frame.index, *blob.centre, *corner, *(far - corner)))
    return [*linker.link()], [*live, *past.flush(Monitor())], blobs


def places_of(frames):
    return {at.frame: {each.track: each.place for each in at.sightings} for at in frames}


def counts_of(frames):
    """Count the crossings of each line in each direction."""
    finder = CrossingFinder(Settings(line=PETS_LINES).line, None)
    crossings = [each for located in frames for each in finder.add(located)] + finder.end()
    return Counter((each.line, each.direction) for each in crossings)


def counting_error(truth, frames):
    """Compare the crossings with those of the true boxes' centres, by line and direction."""

    def sighting(number, x, y, width, height):
        place = Place(x + width / 2, y + height / 2, x, y, width, height, width * height)
        return Sighting(number, 0, place)

    true = counts_of(
        Located(frame, 0, [sighting(number, *box) for number, box in boxes.items()], [])
        for frame, boxes in sorted(truth.items())
    )
    found = counts_of(frames)
    few, many = (true - found).total(), (found - true).total()
    return f"{(few + many) / true.total():.1%} ({few} too few, {many} too many, of {true.total()})"


def by_trackpy(blobs):
    import pandas
    import trackpy

    trackpy.quiet()
    table = pandas.DataFrame(blobs, columns=["frame", "x", "y", "left", "top", "width", "height"])
    for reach, memory in itertools.product(RANGES, MEMORIES):
        try:
            linked = trackpy.link(table, reach, memory=memory, adaptive_stop=1, adaptive_step=0.8)
        except trackpy.SubnetOversizeException:
            continue
        for shortest in SHORTEST:
            found = defaultdict(dict)
            for frame, *place, track in trackpy.filter_stubs(linked, shortest).values.tolist():
                found[int(frame)][track] = place
            yield from filter(None, [found])


def by_motmetrics(truth, found):
    import motmetrics

    counts = motmetrics.MOTAccumulator(auto_id=True)
    for frame in sorted({*truth, *found}):
        true, seen = truth.get(frame, {}), found.get(frame, {})
        costs = distances([*true.values()], [*seen.values()]) if true and seen else np.zeros((0, 0))
        counts.update([*true], [*seen], np.where(np.isinf(costs), np.nan, costs))
    return motmetrics.metrics.create().compute(counts, metrics=["idf1", "num_switches"]).values[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("footage", type=Path)
    parser.add_argument("names", nargs="*", default=[*OBJECTS])
    arguments = parser.parse_args()
    print("IDF1 (switches, tracks) | file | live | trackpy | the file by motmetrics")
    for name in arguments.names:
        folder = arguments.footage / name
        truth = read_truth(folder)
        file, live, blobs = tracks_of(next(folder.glob("video.*")), OBJECTS.get(name))
        scores = [identity(truth, places_of(frames)) for frames in (file, live)]
        if find_spec("trackpy"):
            scores.append(max(identity(truth, found) for found in by_trackpy(blobs)))
        cells = [f"{each.idf1:.3f} ({each.switches}, {each.tracks})" for each in scores]
        if find_spec("motmetrics"):
            cells.append("{:.3f} ({:.0f})".format(*by_motmetrics(truth, places_of(file))))
        print(name, *cells, sep=" | ", flush=True)
        if name.endswith("pets09_s2l1"):
            errors = (counting_error(truth, frames) for frames in (file, live))
            print("its counting error", *errors, sep=" | ")


if __name__ == "__main__":
    main()
