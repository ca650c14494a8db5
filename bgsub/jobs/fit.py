"""The fit job: learning a background model, and saving it."""

import os
from contextlib import ExitStack
from pathlib import Path

from bgsub._errors import InputError, OutputError
from bgsub._settings import Settings
from bgsub._staging import check_writable, staged
from bgsub.exports.overwriting import Target, check_targets
from bgsub.masking.inputs import open_input_file, refuse_stream
from bgsub.masking.learning import Learned, model_for
from bgsub.runtime.compiling import compiling_beside
from bgsub.runtime.cores import core_count
from bgsub.runtime.progress import COMPILING, Cancel, Monitor, Progress
from bgsub.scene import Model, needs_compiling


def learn_background(
    source: str | os.PathLike[str],
    settings: Settings,
    *,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    fixed_view: bool = False,
) -> Learned:
    """Return the model that a run of `source` with these settings would use.

    With `fixed_view`, a fixed model is learned even if the camera is found to move.
    """
    refuse_stream(source)
    with open_input_file(source, settings) as video, ExitStack() as stack:
        monitor = Monitor(progress, cancel)
        if needs_compiling():
            monitor.report(COMPILING)
            stack.enter_context(compiling_beside(video.info, core_count(settings.threads)))
        return model_for(video, settings, monitor, fixed_view)


def fit(
    source: str | os.PathLike[str],
    output: Path,
    settings: Settings,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Learned:
    """Learn the background and save its model."""
    check_targets([Target(output)], [Path(source), *settings.files()], overwrite=overwrite)
    if output.suffix.lower() != ".npz":
        raise OutputError(f"cannot write {output}: a model's name must end in .npz")
    if settings.camera == "moving":
        raise InputError("--camera moving has no model to save, as a model is of one fixed view")
    check_writable(output)
    learned = learn_background(source, settings, progress=progress, cancel=cancel, fixed_view=True)
    assert isinstance(learned.model, Model)
    Monitor(cancel=cancel).check()
    with staged(output, overwrite=overwrite) as partial:
        learned.model.save(partial)
    return learned
