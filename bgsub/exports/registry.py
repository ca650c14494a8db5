"""Opening the sink of a declared export. Nothing here is specific to one export."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module

from bgsub._settings import EXPORTS, Output, Settings
from bgsub.exports.overwriting import Target
from bgsub.exports.publishing import IsolatedSink
from bgsub.exports.sink import Exporter, Home, LiveRequest, Request, Sink
from bgsub.media import Video
from bgsub.runtime.progress import Cancel


def target_of(output: Output, settings: Settings) -> Target:
    """Return what this output would replace. Raise OutputError if its name does not suit."""
    return _exporter(output.kind).target(output, settings)


@contextmanager
def open_sinks(
    outputs: Sequence[Output],
    video: Video,
    span: range,
    settings: Settings,
    cancel: Cancel | None,
    home: Home | None = None,
) -> Iterator[list[IsolatedSink]]:
    """Open a sink for each output. Those not published by the end of the block are removed."""
    with ExitStack() as stack:
        sinks = []
        for output in outputs:
            request = Request(output, video, span, settings, cancel, outputs, home)
            sink = _exporter(output.kind).open(request)
            sinks.append(IsolatedSink(sink))
            stack.callback(sink.abort)
        yield sinks


def open_live_sink(kind: str, request: LiveRequest) -> Sink:
    open_live = _exporter(kind).open_live
    assert open_live is not None
    return open_live(request)


def _exporter(kind: str) -> Exporter:
    """Import an export's module, and return its `EXPORTER`."""
    return import_module(f"bgsub.exports.{EXPORTS[kind].module}").EXPORTER
