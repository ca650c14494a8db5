"""What tracks are measured against: the zones, and the size of a pixel."""

from bgsub._settings.scales import Scale
from bgsub.exports.sink import Request
from bgsub.measure.paths.tallies import Tallier
from bgsub.measure.paths.zones import Zone
from bgsub.media.covers import cover


def scale_of(request: Request) -> Scale:
    return request.settings.scale or request.video.scale or Scale()


def tallier_for(request: Request, *, binned: bool) -> Tallier:
    info, settings = request.video.info, request.settings
    zones = [Zone(name, cover(shape, info.width, info.height)) for name, shape in settings.zone]
    settings = settings if binned else settings.changed(time_bin=None)
    return Tallier(zones, settings, float(info.pixel_aspect))
