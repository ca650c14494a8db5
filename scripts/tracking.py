"""How well tracks keep identity, in a file and live, beside trackpy on the same blobs.

    python scripts/tracking.py $BGSUB_FOOTAGE [NAME...]

trackpy (which needs pandas) gets the best of several ranges and memories for each video. If
motmetrics is installed, it scores the file's tracks too.
"""

import argparse
import itertools
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from identity import distances, identity, read_truth

import bgsub
from bgsub._settings import Settings
from bgsub.measure.tracks import Linker, Tracker
from bgsub.measure.tracks.blobs import find_blobs
from bgsub.media import open_video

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


def tracks_of(source, objects):
    """The file's, the live ones from the same masks, and each frame's blobs."""
    file, live, blobs = defaultdict(dict), defaultdict(dict), []
    gap = Settings().track_gap
    with open_video(source) as video:
        linker, tracker = (
            Linker((video.info.height, video.info.width), gap, objects),
            Tracker(gap, objects),
        )
        for frame, result in zip(video.frames(), bgsub.segment(source), strict=True):
            linker.add(frame, result.mask)
            for track, age, place, _ in tracker.follow(frame, result.mask).sightings:
                live[frame.index - age][track] = place
            for blob in find_blobs(frame.pixels, result.mask):
                corner, far = blob.box[:2], blob.box[2:]
                blobs.append((frame.index, *blob.centre, *corner, *(far - corner)))
    for located in linker.link():
        file[located.frame] = {each.track: each.place for each in located.sightings}
    return file, live, blobs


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
        scores = [identity(truth, file), identity(truth, live)]
        if find_spec("trackpy"):
            scores.append(max(identity(truth, found) for found in by_trackpy(blobs)))
        cells = [f"{each.idf1:.3f} ({each.switches}, {each.tracks})" for each in scores]
        if find_spec("motmetrics"):
            cells.append("{:.3f} ({:.0f})".format(*by_motmetrics(truth, file)))
        print(name, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
