"""Archives that are filled from given masks, and servers of other makes on loopback."""

import csv
import re
import socket
import subprocess
from contextlib import contextmanager
from datetime import datetime, timedelta

from live_rig.scenes import wait_until
from visit_clips import RATE, draw, truth

from bgsub._settings import Settings
from bgsub.exports.archive.rows import Row
from bgsub.jobs.live import LiveResult
from bgsub.jobs.live.journal import Journal

NOON = datetime.fromisoformat("2024-06-01T12:00:00+02:00")


def result_at(index):
    """The yard's two visits, again and again."""
    return LiveResult(draw(index % 100), truth(index % 100), index, index / RATE)


def journal_for(archive=None, listener=lambda _: None, command=(), **settings):
    settings = Settings(**{"padding": 0.2, "event_gap": 0.2, **settings})
    journal = Journal({}, result_at(0), settings, "camera 0", command, listeners=[listener])
    journal.record_to(archive)
    return journal


def play(journal, indices):
    for index in indices:
        journal.add(result_at(index))
    return journal


def add_event(archive, hours=0.0, size=1000, **facts):
    """An event that began this long after noon, with a stand-in for a picture and no clip."""
    row = Row(0, NOON + timedelta(hours=hours), 2.0, 100, (160, 120), (8, 8, 24, 24))
    row = archive.begin(row._replace(**facts))
    archive.save_picture(row, b"x" * size)
    return archive.finish(row)


def archived_rows(folder):
    tables = sorted(folder.glob("*/events.csv"))
    return [
        row | {"day": table.parent}
        for table in tables
        for row in csv.DictReader(table.read_text().splitlines())
    ]


def numbers(folder):
    """The events' numbers, on which the tables, the days' pages and the index must agree."""
    found = [int(row["event"]) for row in archived_rows(folder)]
    pages = "".join(page.read_text("utf-8") for page in sorted(folder.glob("*/index.html")))
    assert [int(each) for each in re.findall(r'id="event-(\d+)"', pages)] == found
    counts = re.findall(r'data-events="(\d+)"', (folder / "index.html").read_text("utf-8"))
    assert sum(map(int, counts)) == len(found)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def serving(words, port):
    """Run a server until the end of the block, which begins once it listens."""

    def listens():
        assert process.poll() is None, process.stderr.read()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(list(map(str, words)), stderr=subprocess.PIPE) as process:
        try:
            wait_until(listens)
            yield process
        finally:
            process.kill()
