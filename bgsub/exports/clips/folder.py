"""A folder with a clip of each event: of a file, a pipe or a camera."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bgsub._errors import OutputError
from bgsub._settings import Output, Settings
from bgsub._staging import (
    claim,
    discard,
    members_of,
    partial_name,
    put_folder_in_place,
    writing,
)
from bgsub._text import counted
from bgsub.exports.clips.padding import clip_frames
from bgsub.exports.clips.recorder import CLIP_NAMES, ClipRecorder, clip_name
from bgsub.exports.clips.signature import signature_of
from bgsub.exports.overwriting import Target
from bgsub.exports.pictures.frame_sink import sound_warning
from bgsub.exports.sink import Ending, Exporter, LiveRequest, Request, Sink
from bgsub.measure.events import EventNews
from bgsub.measure.masked import Masked
from bgsub.media import PlayableWriter, Video, to_bgr8
from bgsub.media.write.alignment import Alignment, align_cuts
from bgsub.media.write.remux import CannotCopy, copy_frames, copyable_frames
from bgsub.runtime.cores import core_count
from bgsub.runtime.progress import CLIPPING


class _ClipWriter(PlayableWriter):
    def _container_options(self) -> dict[str, str]:
        # FFmpeg would state the length in milliseconds, which is too coarse for a signature.
        return super()._container_options() | {"movie_timescale": str(self._tick.denominator)}


class _FolderOfClips(Sink):
    """A sink that writes clips into a temporary folder, and moves them into place on `close`."""

    needs_activity = True

    def __init__(self, path: Path, video: Video, settings: Settings) -> None:
        self.path, self._video, self._settings = path, video, settings
        with writing(path):
            if path.exists() and not path.is_dir():
                raise OutputError(f"cannot write clips into {path}: it is not a folder")
            self._partial = partial_name(path / "clips" if path.is_dir() else path)
            self._partial.mkdir()

    def _writer(
        self, path: Path, seconds: float, alignment: Alignment | None = None
    ) -> PlayableWriter:
        """Open the encoder of a clip that starts `seconds` into the input."""
        return _ClipWriter(
            path,
            rate=self._video.info.rate,
            pixel_aspect=self._video.info.pixel_aspect,
            alignment=alignment,
            threads=core_count(self._settings.threads),
            created=self._video.clock.time_of_day(seconds),
        )

    @contextmanager
    def _errors_by_final_names(self) -> Iterator[None]:
        """Make error messages name the output folder, and not the temporary one."""
        try:
            yield
        except OutputError as error:
            raise OutputError(str(error).replace(str(self._partial), str(self.path))) from error

    def finish(self, ending: Ending) -> None:
        with writing(self.path):
            for number, event in enumerate(ending.events, 1):
                signature_of(self._video, event).sign(self._partial / clip_name(number))

    def close(self, *, overwrite: bool = False) -> None:
        put_folder_in_place(self._partial, self.path, CLIP_NAMES, overwrite=overwrite)

    def abort(self) -> None:
        discard(self._partial)


class ClipSink(_FolderOfClips):
    """Cuts a file's clips at the end of the run.

    Reading the frames again needs no buffer, and gives the clips their sound.
    """

    def finish(self, ending: Ending) -> None:
        with self._errors_by_final_names():
            self._cut(ending)
        super().finish(ending)

    def _cut(self, ending: Ending) -> None:
        """Write each event's clip, by copying packets if that is asked for and possible."""
        video = self._video
        spans = [clip_frames(video, event, self._settings) for event in ending.events]
        done, total = 0, sum(map(len, spans))
        refusals: list[CannotCopy] = []
        for number, span in enumerate(spans, 1):
            path = self._partial / clip_name(number)
            if self._settings.clip_copy:
                try:
                    self._copy(span, path, ending)
                except CannotCopy as refusal:
                    refusals.append(refusal)
                    discard(path)
                else:
                    done += len(span)
                    ending.monitor.report(CLIPPING, done, total)
                    continue
            place = align_cuts(video, [span]) if self._settings.audio else None
            writer = self._writer(path, video.seconds_at(span.start), place)
            with writer, closing(video.frames(span.start, span.stop)) as frames:
                for frame in frames:
                    writer.write(to_bgr8(frame.pixels, video.tone), frame.seconds)
                    done += 1
                    ending.monitor.report(CLIPPING, done, total)
            self.warning = self.warning or sound_warning(writer)
        if refusals:
            note = f"{len(refusals)} of {counted(len(spans), 'clip')} had to be encoded, not copied"
            self.warning = "; ".join(filter(None, [f"{note}, because {refusals[0]}", self.warning]))

    def _copy(self, span: range, path: Path, ending: Ending) -> None:
        """Write the clip of `span` by copying the input's packets, without encoding them."""
        video, sound = self._video, self._settings.audio
        frames = copyable_frames(video, span)
        warning = copy_frames(video, frames, path, sound=sound, check=ending.monitor.check)
        self.warning = self.warning or warning


class PipeClipSink(_FolderOfClips):
    """Records a pipe's clips as the frames go by."""

    def __init__(self, path: Path, video: Video, settings: Settings) -> None:
        super().__init__(path, video, settings)
        self.linger = settings.padding
        self._recorder = ClipRecorder(self._partial, self.linger, self._writer, video.tone)
        if settings.clip_copy:
            self.warning = "the clips had to be encoded, not copied, because a pipe is read once"

    def add(self, masked: Masked) -> None:
        with self._errors_by_final_names():
            self._recorder.add(masked)

    def announce(self, news: EventNews) -> None:
        with self._errors_by_final_names():
            self._recorder.announce(news)

    def abort(self) -> None:
        self._recorder.abort()
        super().abort()


class LiveClipSink(ClipRecorder, Sink):
    """Records each clip under its own name. With `overwrite`, earlier clips are removed first."""

    def __init__(self, request: LiveRequest) -> None:
        def open_writer(path: Path, seconds: float) -> PlayableWriter:
            if not request.overwrite and (claimed := claim(path, request.warn)) != path:
                self._renamed[path] = path = claimed
            time_of_day = request.heading.time_of_day
            created = time_of_day(seconds) if time_of_day else None
            return PlayableWriter(path, rate=request.rate(), in_place=True, created=created)

        self.path = folder = request.path
        self._renamed: dict[Path, Path] = {}
        super().__init__(folder, request.settings.padding, open_writer)
        with writing(folder):
            folder.mkdir(exist_ok=True)
            for name in members_of(folder, CLIP_NAMES) if request.overwrite else ():
                (folder / name).unlink()

    def clip_of(self, number: int) -> Path:
        """Return the file in which the event with this number is recorded."""
        path = self.path / clip_name(number)
        return self._renamed.get(path, path)

    def close(self, *, overwrite: bool = False) -> None:
        """Abort a clip that is still open. It has failed, as clips close when their events end."""
        self.abort()


def _open(request: Request) -> Sink:
    sink = ClipSink if request.video.seekable else PipeClipSink
    return sink(request.output.path, request.video, request.settings)


def _target(output: Output, settings: Settings) -> Target:
    """Return the folder and the names that clips take. Refuse a video file's name."""
    is_video = output.path.suffix.lower() in PlayableWriter.suffixes
    if is_video and not (output.slashed or os.path.isdir(output.path)):
        raise OutputError(f"cannot write {output.path}: --clips takes a folder's name")
    return Target(output.path, CLIP_NAMES)


EXPORTER = Exporter(_open, _target, LiveClipSink)
