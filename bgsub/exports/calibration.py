"""What tracks are measured against: the zones, and the size of a pixel."""

from bgsub._errors import InputError
from bgsub._settings.scales import PIXELS, Scale
from bgsub.exports.sink import Request
from bgsub.measure.paths.tallies import Tallier
from bgsub.measure.paths.zones import Zone
from bgsub.media.covers import cover


def scale_of(request: Request) -> Scale:
    """Return a pixel's height, as the user states it or else as the recording's files do."""
    mismatch = request.video.pixel_mismatch
    if mismatch and mismatch.in_size and not request.settings.scale:
        raise InputError(f"{mismatch.in_size}: measure them apart, or give --scale px")
    return request.settings.scale or request.video.scale or Scale()


def aspect_of(request: Request) -> float:
    """Return the pixel aspect ratio (width over height) to measure with."""
    video, stated = request.video, request.settings.scale
    mismatch = video.pixel_mismatch and video.pixel_mismatch.in_shape
    if stated and stated.unit == PIXELS and (video.scale or mismatch):
        return 1.0  # what the files state is set aside
    if mismatch:
        raise InputError(f"{mismatch}: measure them apart, or give --scale px")
    return float(video.info.pixel_aspect)


def tallier_for(request: Request, *, binned: bool) -> Tallier:
    """Return a Tallier for the request's zones and lines, with time bins only if `binned`."""
    info, settings = request.video.info, request.settings
    zones = [Zone(name, cover(shape, info.width, info.height)) for name, shape in settings.zone]
    settings = settings if binned else settings.changed(time_bin=None)
    return Tallier(zones, settings, aspect_of(request))
