"""The sink that writes a cut list, as an EDL or as OpenTimelineIO."""

from bgsub._errors import OutputError
from bgsub.exports.cuts.cuts import cuts_of
from bgsub.exports.cuts.edl import MOST_CUTS, edl_text
from bgsub.exports.cuts.otio import otio_text
from bgsub.exports.sink import Ending, Request
from bgsub.exports.text_sink import TextSink


class CutListSink(TextSink):
    needs_activity = True

    def __init__(self, request: Request) -> None:
        path, self._video = request.output.path, request.video
        if not self._video.seekable:
            raise OutputError(f"cannot write {path}: a cut list needs a file to cut")
        super().__init__(path)

    def compose(self, ending: Ending) -> str:
        cuts, title = [*cuts_of(self._video, ending.events)], f"Events of {self._video.path.name}"
        if self.path.suffix.lower() == ".otio":
            return otio_text(title, cuts)
        for cut in cuts:
            if cut.timecode.base != cuts[0].timecode.base:
                raise OutputError(
                    f"cannot write {self.path}: an EDL has one frame rate, but {cut.path.name} "
                    f"and {cuts[0].path.name} differ; use .otio"
                )
        if len(cuts) > MOST_CUTS:
            self.warning = f"{self.path} has over {MOST_CUTS} cuts, which some editors refuse"
        return edl_text(title, cuts)
