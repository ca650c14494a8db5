"""Choosing each output's sink, and giving the finished outputs their names."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from bgsub._errors import OutputError
from bgsub._settings import EXPORTS, Output, Settings
from bgsub._settings.exports import EXACT_SUFFIXES, STILL_SUFFIXES
from bgsub.jobs.cores import core_count
from bgsub.jobs.exports.clips import CLIP_NAMES, ClipSink
from bgsub.jobs.exports.pictures import FrameSink, StillSink
from bgsub.jobs.exports.sink import Ending, Masked, Sink
from bgsub.jobs.exports.tables import BoxSink, EventSink, Heading, TrackSink
from bgsub.jobs.guards import Target
from bgsub.jobs.pictures import cutout, overlay, side_by_side
from bgsub.media import AlphaWriter, MaskWriter, PictureFolderWriter, PlayableWriter, Video, Writer


def target_of(output: Output, settings: Settings) -> Target:
    """What this output would replace. A name that does not suit the export is refused."""
    export, suffix = EXPORTS[output.kind], output.path.suffix.lower()
    if output.kind == "clips":
        if suffix in PlayableWriter.suffixes and not (output.slashed or os.path.isdir(output.path)):
            raise OutputError(f"cannot write {output.path}: --clips takes a folder's name")
        return Target(output.path, CLIP_NAMES)
    if output.is_folder:
        prefix = "bin" if output.kind == "masks" and settings.cdnet_names else ""
        return Target(output.path, prefix + r"[0-9]{6,}\.png")
    if suffix not in export.suffixes:
        *others, last = export.suffixes
        folder = ", or in / for a folder" if export.folder else ""
        raise OutputError(
            f"cannot write {output.path}: "
            f"{export.flag} takes a name that ends in {', '.join(others)} or {last}{folder}"
        )
    if output.kind == "cutout" and suffix == ".mp4" and not settings.cutout_color:
        raise OutputError(
            f"cannot write {output.path}: MP4 has no alpha, so use .mov or .webm, "
            "or choose a colour with --cutout-color"
        )
    return Target(output.path)


@contextmanager
def open_sinks(
    outputs: Sequence[Output], video: Video, span: range, settings: Settings
) -> Iterator[list[Sink]]:
    """Whatever has not been published by the end of the block is removed."""
    with ExitStack() as stack:
        sinks = []
        for output in outputs:
            sinks.append(_sink(output, video, span, settings))
            stack.callback(sinks[-1].abort)
        yield sinks


def publish(sinks: Sequence[Sink], ending: Ending) -> None:
    for sink in sinks:
        sink.finish(ending)
    ending.monitor.check()
    failures, written = [], []
    for sink in sinks:  # each on its own: one that fails must not cost the others
        try:
            sink.close()
        except OutputError as error:
            failures.append(str(error))
        else:
            written.append(str(sink.path))
    if failures:
        raise OutputError("; ".join(failures + [f"wrote {', '.join(written)}"] * bool(written)))


def _sink(output: Output, video: Video, span: range, settings: Settings) -> Sink:
    kind, path = output.kind, output.path
    if kind == "boxes":
        return BoxSink(path, Heading.of(video))
    if kind == "tracks":
        return TrackSink(path, Heading.of(video))
    if kind == "events":
        return EventSink(path, Heading.of(video))
    if kind == "clips":
        return ClipSink(path, video, settings)
    if kind == "plot":
        from bgsub.jobs.exports.plot import PlotSink  # only a plot waits for Pillow's fonts

        return PlotSink(path, video, span)
    if path.suffix.lower() in STILL_SUFFIXES and not output.is_folder:
        return StillSink(path)
    return FrameSink(
        open_writer(output, video, span, settings),
        _drawing(kind, settings),
        needs_background=kind in ("background", "side_by_side"),
    )


def _drawing(kind: str, settings: Settings) -> Callable[[Masked], np.ndarray]:
    def background(masked: Masked) -> np.ndarray:
        assert masked.background is not None
        return masked.background

    drawings: dict[str, Callable[[Masked], np.ndarray]] = {
        "masks": lambda each: each.mask,
        "overlay": lambda each: overlay(each.frame.pixels, each.mask),
        "cutout": lambda each: cutout(each.frame.pixels, each.mask, settings.cutout_color),
        "background": background,
        "side_by_side": lambda each: side_by_side(each.frame.pixels, background(each), each.mask),
    }
    return drawings[kind]


def open_writer(output: Output, video: Video, span: range, settings: Settings) -> Writer:
    kind, path = output.kind, output.path
    suffix = path.suffix.lower()
    if output.is_folder:
        cdnet = kind == "masks" and settings.cdnet_names
        return PictureFolderWriter(path, cdnet=cdnet, first_index=span.start)
    writer: Callable[..., Writer] = PlayableWriter
    if kind == "masks" and suffix in EXACT_SUFFIXES:
        writer = MaskWriter
    elif kind == "cutout" and not settings.cutout_color:
        writer = AlphaWriter
    elif suffix == ".webm":
        raise OutputError(f"cannot write {path}: a cut-out on a colour goes in .mp4, .mov or .mkv")
    return writer(
        path,
        rate=video.info.rate,
        pixel_aspect=video.info.pixel_aspect,
        threads=max(1, core_count(settings.threads) // 2),
    )
