"""Wrappers that hide the differences between the supported versions of PyAV."""

import warnings
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

_MAJOR = int(av.__version__.split(".")[0])
# Until 19, a title that is not UTF-8 would keep a file from opening.
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "ignore"} if _MAJOR < 19 else {}
# From 17, a conversion follows the frame's colour tags by itself, and starts threads unless told.
_FOLLOWS_TAGS = _MAJOR >= 17
# FFmpeg 8.0, in PyAV 16 and 17, overflows in highlights when it converts directly to 16-bit BGR.
_OVERFLOWS = (9, 0) <= av.library_versions["libswscale"] < (9, 5)
_UNSPECIFIED_MATRIX = 2
_UNUSED_OPTION: type[Warning] | None = getattr(av.error, "UnusedOptionWarning", None)


def open_input(source: Any, **options: Any) -> InputContainer:
    """Call `av.open` for reading, tolerating metadata that is not UTF-8."""
    if _UNUSED_OPTION:
        # Which options apply shows only on opening, as after a redirection to HTTPS. The filter
        # stays, since `catch_warnings` is not safe on threads.
        warnings.filterwarnings("ignore", category=_UNUSED_OPTION, module=r"bgsub\.")
    container: InputContainer = av.open(source, "r", **options, **_ANY_METADATA)
    return container


def known_size(container: InputContainer) -> int | None:
    """Return the input's size in bytes, or None. For unknown, older PyAV gives an error code."""
    return size if (size := container.size or 0) > 0 else None


def probing_options(options: dict[str, str]) -> dict[str, Any]:
    """Return arguments for `open_input` that pass these options to the probing decoders."""
    # Before 18 they crash on a container that finds its streams late, as FLV does.
    return {"options": dict(options)} if _MAJOR >= 18 else {}


def as_fraction(ratio: Any) -> Fraction | None:
    """Convert a PyAV rate, time base or aspect ratio to a Fraction, or to None if it is unset.

    From PyAV 19 they have a class of their own.
    """
    return Fraction(ratio.numerator, ratio.denominator) if ratio else None


def convert(
    reformatter: VideoReformatter, frame: av.VideoFrame, layout: str, **options: Any
) -> av.VideoFrame:
    """Convert a frame to the pixel format `layout`, using its own colour matrix and range.

    The conversion runs on the calling thread alone.
    """
    if _MAJOR < 18 and frame.format.name == layout and frame.planes[0].line_size < 0:
        # `to_ndarray` would misread rows that are stored bottom up; any conversion rights them.
        frame = convert(reformatter, frame, "gray16be" if "gray" in layout else "rgb24")
    if _OVERFLOWS and layout == "bgr48le" and not frame.format.is_rgb:
        frame = convert(reformatter, frame, "gbrp16le", **options)
    if _FOLLOWS_TAGS:
        return reformatter.reformat(frame, format=layout, threads=1, **options)
    if frame.format.name.startswith(("yuv", "nv", "p0", "uyvy", "yuyv")):
        # The tags are applied only if those of the two sides differ.
        full = frame.color_range == ColorRange.JPEG or frame.format.name.startswith("yuvj")
        other = Colorspace.ITU709 if frame.colorspace == _UNSPECIFIED_MATRIX else None
        tags = {
            "src_color_range": ColorRange.JPEG if full else ColorRange.MPEG,
            "dst_colorspace": other or _UNSPECIFIED_MATRIX,
        }
        options = tags | options
    return reformatter.reformat(frame, format=layout, **options)
