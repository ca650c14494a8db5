"""Score `--labels` on clips whose content is known.

python -m scripts.label_scores FOLDER...            as files
python -m scripts.label_scores FOLDER... --online   from the past alone, as a camera's
python -m scripts.label_scores FOLDER... --live     through `bgsub live` in real time, with delays

A clip whose name starts with person-, vehicle- or animal- shows that. Any other shows none of them.
"""

import argparse
import csv
import json
import shlex
import statistics
import subprocess
import sys
import time
from collections import Counter
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from bgsub._settings import Output, Settings
from bgsub._settings.label_names import KNOWN_LABELS
from bgsub.jobs import run as job

_HOOK = """[ $BGSUB_EVENT = end ] || echo $BGSUB_START_TIME $(date +%s.%N) >> starts.txt"""


class CountingDetector:
    """Wraps the detector of a run, to count its crops and its processor time."""

    def __init__(self, settings: Settings) -> None:
        self._detector = job.load_detector(settings)
        self.crops, self.seconds = 0, 0.0

    def __call__(self, picture):
        began = time.thread_time()
        found = self._detector(picture)
        self.crops, self.seconds = self.crops + 1, self.seconds + time.thread_time() - began
        return found


def main_label(table: Path) -> str | None:
    """Return the label that the clip's events have for the longest time."""
    seconds: Counter[str] = Counter()
    with table.open(newline="") as file:
        for row in csv.DictReader(file):
            seconds[row["label"]] += float(row["duration_seconds"])
    return next((label for label, _ in seconds.most_common() if label in KNOWN_LABELS), None)


def watch(clip: Path, folder: Path) -> tuple[dict, list[float]]:
    """Play a clip live. Return its summary, and how long each event waited for its label."""
    # With --only, an event's start is announced as soon as it has a label, however late that is.
    words = ["live", clip.absolute(), "--no-window", "--json", "--only", ",".join(KNOWN_LABELS)]
    words += ["--events", "events.csv", "--on-event", f"sh -c {shlex.quote(_HOOK)}"]
    (folder / "starts.txt").touch()
    summary = subprocess.check_output([sys.executable, "-m", "bgsub", *words], cwd=folder)
    starts = (line.split() for line in (folder / "starts.txt").read_text().splitlines())
    delays = [float(told) - datetime.fromisoformat(start).timestamp() for start, told in starts]
    return json.loads(summary), delays


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m scripts.label_scores",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("folders", nargs="+", type=Path)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--online", action="store_true")
    mode.add_argument("--live", action="store_true")
    arguments = parser.parse_args()
    settings = Settings(labels=True, online=arguments.online, threads=1)
    detector = CountingDetector(settings)
    job.load_detector = lambda *_: detector

    verdicts: Counter[str] = Counter()
    delays: list[float] = []
    frames = dropped = 0
    for clip in (clip for folder in arguments.folders for clip in sorted(folder.iterdir())):
        with TemporaryDirectory() as scratch:
            table, before = Path(scratch, "events.csv"), detector.crops
            if arguments.live:
                summary, own = watch(clip, Path(scratch))
                delays += own
                frames, dropped = frames + summary["frames"], dropped + summary["dropped"]
                note = f"{summary['dropped']} dropped; " + " ".join(f"{s:.1f} s" for s in own)
            else:
                job.run(clip, [Output("events", table)], settings)
                note = f"{detector.crops - before} crops"
            found = main_label(table)
        if (truth := clip.name.partition("-")[0]) in KNOWN_LABELS:
            verdict = "right" if found == truth else "wrong" if found else "missed"
        else:
            verdict = "empty with a label" if found else "empty without"
        verdicts[verdict] += 1
        print(f"{clip.name:28}{found or 'none':9}{verdict:20}{note}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.items()))
    if detector.crops:
        print(f"{detector.crops} crops of {detector.seconds / detector.crops:.2f} s of processor")
    if arguments.live:
        print(f"{frames} frames masked, and {dropped} dropped")
    if delays:
        timely, median = sum(delay <= 2 for delay in delays), statistics.median(delays)
        print(f"{timely} of {len(delays)} labels within 2 s; the median is {median:.1f} s")


if __name__ == "__main__":
    main()
