"""One clip for each event."""

from contextlib import closing
from pathlib import Path

from bgsub._errors import OutputError
from bgsub._settings import Settings, Time
from bgsub.jobs.activity import Event
from bgsub.jobs.cores import core_count
from bgsub.jobs.exports.sink import Ending, Sink
from bgsub.jobs.progress import CLIPPING
from bgsub.jobs.spans import frame_number
from bgsub.media import PlayableWriter, Video
from bgsub.media.staging import discard, partial_name, put_folder_in_place, writing

CLIP_NAMES = r"event-[0-9]{4,}\.mp4"


class ClipSink(Sink):
    """Reads the events' frames again at the end, as holding the padding would take gigabytes."""

    needs_activity = True

    def __init__(self, path: Path, video: Video, settings: Settings) -> None:
        self.path, self._video, self._settings = path, video, settings
        with writing(path):
            if path.exists() and not path.is_dir():
                raise OutputError(f"cannot write clips into {path}: it is not a folder")
            self._partial = partial_name(path / "clips" if path.is_dir() else path)
            self._partial.mkdir()

    def finish(self, ending: Ending) -> None:
        info = self._video.info
        spans = [self._padded(event) for event in ending.events]
        done, total = 0, sum(map(len, spans))
        for number, span in enumerate(spans, 1):
            writer = PlayableWriter(
                self._partial / f"event-{number:04d}.mp4",
                rate=info.rate,
                pixel_aspect=info.pixel_aspect,
                threads=core_count(self._settings.threads),
            )
            with writer, closing(self._video.frames(span.start, span.stop)) as frames:
                for frame in frames:
                    writer.write(frame.pixels, frame.seconds)
                    done += 1
                    ending.monitor.report(CLIPPING, done, total)

    def _padded(self, event: Event) -> range:
        padding = self._settings.padding
        start = frame_number(self._video, Time(event.start_seconds - padding))
        stop = frame_number(self._video, Time(event.end_seconds + padding))
        return range(min(start, event.first_frame), max(stop, event.last_frame + 1))

    def close(self) -> None:
        put_folder_in_place(self._partial, self.path, CLIP_NAMES)

    def abort(self) -> None:
        discard(self._partial)
