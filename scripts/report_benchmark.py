"""What the report costs a run, how it fares with many events, and its picture for the README.

    python scripts/report_benchmark.py cost VIDEO...
    python scripts/report_benchmark.py many VIDEO --events 2000
    python scripts/report_benchmark.py picture PAGE docs/pictures/report.png

The README's page is that of `videos/demo.mp4 --event-area 6200 --event-gap 0.2`.
The last two need Chromium and its driver. POSIX only.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import cv2
import numpy as np
from PIL import Image
from selenium import webdriver

from bgsub._settings import Output, Settings
from bgsub.exports.delivery import Delivery
from bgsub.exports.registry import open_sinks
from bgsub.exports.sink import Ending
from bgsub.measure.masked import Masked
from bgsub.media import Frame, open_video
from bgsub.runtime.progress import Monitor

EVENT_FRAMES, SECONDS_APART = 8, 40
# Each is timed until the browser has drawn its result.
ACTIONS = {
    "open": "",
    "sort": "sort('-area')",
    "box": "filter({box: {left: 0, top: 0, right: 0.5, bottom: 0.5}})",
    "clear": "clearFilters()",
    "last": "goTo(Infinity)",
}


def cpu_seconds(*words):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "bgsub", "run", *map(str, words)], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def cost(arguments, scratch):
    for video in arguments.videos:
        plain = video, "-q", "--overwrite", "--events", scratch / "e.csv"
        pairs = [
            (cpu_seconds(*plain), cpu_seconds(*plain, "--report", scratch / "r.html"))
            for _ in range(arguments.rounds)
        ]
        ratio = median(both / alone for alone, both in pairs)
        print(
            f"{video}: {min(pairs)[0]:.1f} s of CPU for --events, {ratio:.2f} times with --report"
        )


def many(arguments, scratch):
    """Discs on one frame of the video, at times of their own: the page sees no difference."""
    page, settings, rng = scratch / "many.html", Settings(), np.random.default_rng(0)
    with open_video(arguments.video) as video:
        scene, span = video.frame_at(0).pixels, range(video.info.frame_count)
        height, width = scene.shape[:2]
        with open_sinks([Output("report", page)], video, span, settings, None) as (sink,):
            with Delivery([sink], settings, depth=0) as delivery:
                for event in range(arguments.events):
                    place, pace = rng.uniform(0, (width, height)), rng.normal(0, height / 50, 2)
                    radius = int(rng.uniform(0.02, 0.15) * height)
                    for step in range(EVENT_FRAMES + 1):
                        mask, pixels = np.zeros((height, width), np.uint8), scene.copy()
                        if step < EVENT_FRAMES:
                            cv2.circle(mask, np.int32(place + step * pace), radius, 255, -1)
                            cv2.copyTo(scene[::-1], mask, pixels)
                        seconds = event * SECONDS_APART + step / 10
                        frame = Frame(pixels, event * (EVENT_FRAMES + 1) + step, seconds)
                        delivery.add(Masked(frame, mask), seconds + 0.1)
                delivery.finish()
            # Their frames are not the video's, so each is said to play its first.
            events = [e._replace(first_frame=0, last_frame=0) for e in delivery.finder.events]
            sink.finish(Ending(span, events, lambda: scene, Monitor()))
            sink.close(overwrite=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{len(events)} events: {page.stat().st_size / 1e6:.1f} MB, made in {peak:.0f} MB")
    with open_browser(page) as browser:
        before = 0.0
        for name, action in ACTIONS.items():
            browser.execute_async_script(
                f"{action}; requestAnimationFrame(() => setTimeout(arguments[0]))"
            )
            metrics = browser.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
            (spent,) = (each["value"] for each in metrics if each["name"] == "TaskDuration")
            print(f"{name}: {1000 * (spent - before):.0f} ms of the page's thread")
            before = spent
    if arguments.keep:
        shutil.copy(page, arguments.keep)


def picture(arguments, scratch):
    with open_browser(arguments.page) as browser:
        size = {"width": 1200, "height": 780, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.refresh()
        browser.save_screenshot(scratch / "page.png")
    Image.open(scratch / "page.png").save(arguments.output, optimize=True)


def open_browser(page):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "--headless --disable-background-networking --disable-component-update --disable-gpu"
    for flag in [*flags.split(), "--window-size=1400,1000", *["--no-sandbox"] * (not os.geteuid())]:
        options.add_argument(flag)
    browser = webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
    browser.execute_cdp_cmd("Performance.enable", {"timeDomain": "threadTicks"})
    browser.get(page.absolute().as_uri())
    return browser


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    added = {}
    for work in cost, many, picture:
        (command := commands.add_parser(work.__name__)).set_defaults(work=work)
        added[work] = command.add_argument
    added[cost]("videos", nargs="+")
    added[cost]("--rounds", type=int, default=5)
    added[many]("video")
    added[many]("--events", type=int, default=2000)
    added[many]("--keep", help="save the page here")
    added[picture]("page", type=Path)
    added[picture]("output")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        arguments.work(arguments, Path(scratch))


if __name__ == "__main__":
    main()
