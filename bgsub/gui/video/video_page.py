"""The page for a video file or a folder of pictures: learn, preview and export."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from bgsub._settings import SETTINGS, Output, Settings
from bgsub._text import quick_note
from bgsub.gui.kit import dialogs
from bgsub.gui.kit.controls import Action, Button, counted
from bgsub.gui.kit.layout import lay_out
from bgsub.gui.kit.page import Menus
from bgsub.gui.kit.workers import LatestOnly, Task
from bgsub.gui.tuning.choices import values_of
from bgsub.gui.tuning.fields import SettingsForm
from bgsub.gui.tuning.labels_panel import LabelsPanel
from bgsub.gui.tuning.mask_page import MaskPage
from bgsub.gui.video.activity_scan import ActivityScan, left_out_text
from bgsub.gui.video.background_panel import BackgroundPanel
from bgsub.gui.video.export_dialog import ExportDialog
from bgsub.gui.video.model_dialog import ModelDialog
from bgsub.gui.video.player import Player
from bgsub.gui.video.preview import Preview, Previewer
from bgsub.jobs.fit import learn_background
from bgsub.jobs.run import RunResult, run
from bgsub.masking.inputs import stated_rate
from bgsub.masking.learning import Learned
from bgsub.media.read.frame_ranges import frame_span
from bgsub.scene import Model

_MODEL_GROUPS = ("range", "source", "learning")
_NOT_ONLINE = (
    "A preview of any frame needs a fixed background, so “online” was left off. "
    "To see that method on this file, use: bgsub live FILE"
)


class VideoPage(MaskPage):
    """The page for a video file.

    Its settings always describe the model in use: new learning settings take effect only once their
    model is ready. This keeps the preview, an export and the copied command consistent.
    """

    pictures = ("Input", "Background", "Mask", "Overlay")
    main_settings = ("sensitivity", "min_area", "shadows")
    more_settings: ClassVar = {
        "Background": ("camera", "rank", "noise", "sampling"),
        "Mask": ("threshold", "hold"),
        "Events": ("event_area", "event_gap", "event_length"),
        "Input": ("input_fps", "channel", "slice"),
        "Tracks": ("objects", "track_gap", "scale", "jitter"),
        "Speed": ("threads", "reader"),
    }

    def __init__(self, previewer: Previewer) -> None:
        super().__init__(Settings())
        self._previewer, self.video = previewer, previewer.video
        self.path, info = self.video.path, self.video.info
        self.title = self.path.name
        self.learned: Learned | None = None
        self.preview: Preview | None = None
        self.previews = LatestOnly(self._show_preview, self._show_no_preview)
        self.player = Player(info.frame_count, self.video.seconds_at)
        self.scan = ActivityScan(self.video, self.player)
        self.labels_panel = LabelsPanel(self.choices)
        self.scan.troubled.connect(self.labels_panel.show_trouble)
        self.export_dialog = ExportDialog(self, self.path, info.frame_count)
        self.cutout_form = SettingsForm(["feather"], self.choices.change)
        self.choices.changed.connect(lambda: self.cutout_form.show_settings(self.settings))
        self.view_bar.add_view("Cut-out", self.cutout_form)
        self._stopped = False
        self._inspections: list[Task] = []

        self._export = Action(self, "&Export…", self._offer_export, "Ctrl+E", icon="export")
        self._inspect = Action(self, "See &What Was Learned…", self._show_model, "Ctrl+I")
        self._inspect.setIconText("Inspect")
        self._scanning = Action(self, "Find E&vents", self._refresh, checkable=True)
        self._scanning.setChecked(True)
        self._model_actions = [self._inspect, self.load_model_action, self.save_model_action]
        self.background = BackgroundPanel(self.player.timeline, self._learn, self._model_actions)
        lay_out(
            self,
            [self.view_bar, self.viewer, self.player],
            {
                "Background": self.background,
                "Mask": self.form,
                "Regions": self.region_panel,
                "Labels": self.labels_panel,
                "Measuring": self.measuring_panel,
            },
            Button(self._export),
            self.jobs,
        )
        self.viewer.set_frame_size(info.width, info.height, float(info.pixel_aspect))
        self.player.moved.connect(self._request_preview)
        self.player.paused.connect(self._settle_preview)
        self.viewer.shown_changed.connect(self._request_preview)
        self.choices.changed.connect(self._refresh)
        self.jobs.changed.connect(self._refresh)
        self.export_dialog.requested.connect(self._start_export)
        self._learn()

    def menus(self) -> Menus:
        menus = super().menus()
        return menus | {
            "&File": [self._export, None, *menus["&File"]],
            "&Background": [*self.background.sources, None, *self._model_actions],
            "&Playback": [*self.player.menu_actions(), None, self._scanning],
        }

    def begin(self) -> None:
        if damage := self.video.damage:
            dialogs.show_notice(self, "Part of this video is lost", dialogs.sentence(damage))

    def may_leave(self) -> bool:
        return self.jobs.kind != "export" or dialogs.confirm(
            self,
            "Stop the export?",
            "Its unfinished files will be removed.",
            "Stop",
            "Keep Exporting",
        )

    def stop(self) -> None:
        self._stopped = True
        self.player.pause()
        self.jobs.stop()
        self.scan.pause()
        self.previews.cancel()
        self._previewer.interrupt()
        for task in self._inspections:
            task.cancel()

    @property
    def busy(self) -> bool:
        inspecting = any(task.running for task in self._inspections)
        return self.jobs.busy or self.scan.busy or self.previews.busy or inspecting

    def release(self) -> None:
        self._previewer.close()

    def adopt(self, settings: Settings) -> None:
        if settings.online:
            dialogs.show_notice(self, "One setting does not apply here", _NOT_ONLINE)
        others = {each.group for each in SETTINGS.values()} - {*_MODEL_GROUPS}
        self.choices.change(**values_of(settings, *others) | {"online": False})
        if (wanted := values_of(settings, *_MODEL_GROUPS)) != values_of(
            self.settings, *_MODEL_GROUPS
        ):
            self._learn(**wanted)

    def load_model(self, path: Path) -> None:
        self._learn(model=path.absolute())

    def save_model(self, path: Path) -> None:
        assert self.learned
        model = self.learned.model
        assert isinstance(model, Model)
        self.jobs.start(
            "save",
            lambda _: model.save(path),
            lambda _: self.jobs.say(f"Saved {path.name}.", path.parent),
            doing="Saving the model",
            failure="The model could not be saved",
        )

    def command(self) -> str:
        self.export_dialog.prepare(self.settings, self.player.timeline.stretch)
        return self.export_dialog.command()

    def suggested_name(self, suffix: str) -> Path:
        return self.path.with_name(self.path.stem + suffix)

    def inputs(self) -> list[Path]:
        return [self.path, *super().inputs()]

    def _learn(self, **changes: Any) -> None:
        """Learn or load a model on a worker, and adopt the changed settings if that succeeds."""
        settings = self.settings.changed(**changes)

        def work(task: Task) -> Learned:
            timed = copy(self.video)  # keep the window's video unchanged until the model is ready
            timed.retime(stated_rate(settings))
            frame_span(timed, settings.start, settings.end)  # raises if the range is past the end
            progress, cancel = self.jobs.reporter(task), task.cancelled.is_set
            return learn_background(self.path, settings, progress=progress, cancel=cancel)

        def use(learned: Learned) -> None:
            self.learned = learned
            self.video.retime(stated_rate(settings))
            self.export_dialog.camera_moves = learned.camera_moves
            self.choices.change(**values_of(settings, *_MODEL_GROUPS))
            self.background.describe(learned, settings)
            if settings.start or settings.end:  # from a settings file
                self.player.timeline.mark(frame_span(self.video, settings.start, settings.end))
            damage = learned.damage and dialogs.sentence(learned.damage)
            self.jobs.say(
                damage or "The background is ready. Play the video, adjust the mask, then export."
            )

        if self.may_leave():
            verb = "loaded" if settings.model else "learned"
            failure = f"The background could not be {verb}"
            self.jobs.start("learn", work, use, doing="Reading the scene", failure=failure)

    def _show_model(self) -> None:
        """Open the dialog that shows the model in use."""
        assert self.learned
        is_own = self.learned.source == self.path
        dialog = ModelDialog(self, self.learned, self.settings, of_this_video=is_own)
        dialog.frame_chosen.connect(self.player.seek)
        self._inspections.append(dialog.task)
        dialogs.open_once(dialog)

    def _offer_export(self) -> None:
        """Pause, and open the export dialog."""
        self.player.pause()
        self.export_dialog.prepare(self.settings, self.player.timeline.stretch)
        self.export_dialog.open()

    def _start_export(
        self, outputs: Sequence[Output], settings: Settings, overwrite: Sequence[Path]
    ) -> None:
        assert self.learned
        self.choices.change(
            **values_of(settings, "exports"), padding=settings.padding, time_bin=settings.time_bin
        )
        job = partial(
            run, self.path, outputs, settings, model=self.learned.model, overwrite=overwrite
        )
        self.jobs.start(
            "export",
            lambda task: job(
                progress=self.jobs.reporter(task, "Exporting. "), cancel=task.cancelled.is_set
            ),
            self._show_exported,
            doing="Exporting",
            failure="The export failed",
        )

    def _show_exported(self, result: RunResult) -> None:
        names = ", ".join(output.path.name for output in result.outputs)
        frames = counted(len(result.frames), "frame")
        quick = "" if result.unseen_frames is None else f"; {quick_note(result.unseen_frames)}"
        notes = quick + left_out_text(result)
        self.jobs.say(f"Exported {frames}: {names}{notes}", result.outputs[0].path.parent)
        if result.damage:
            headline = f"{frames} exported, but the video is damaged"
            dialogs.show_notice(self, headline, dialogs.sentence(result.damage))
        elif result.warnings:
            text = " ".join(map(dialogs.sentence, result.warnings))
            dialogs.show_notice(self, f"{frames} exported, with a warning", text)

    def _refresh(self) -> None:
        """Update the actions, the activity scan and the preview for the model and the job."""
        job = self.jobs.kind
        has_model = self.learned is not None and isinstance(self.learned.model, Model)
        self._inspect.setEnabled(has_model)
        self.save_model_action.setEnabled(has_model and job is None)
        self._export.setEnabled(self.learned is not None and job is None)
        self.load_model_action.setEnabled(job != "export")
        self.background.allow_learning(job != "export")
        if self.learned is None:
            self.background.state.setText("Learning…" if job else "Not learned yet.")
        if self._stopped:
            return
        if not self._scanning.isChecked():
            self.scan.clear()
        elif self.learned and job in (None, "save"):
            self.scan.follow(self.learned.model, self.settings)
        else:
            self.scan.pause()
        self._request_preview()

    def _request_preview(self) -> None:
        """Have a worker render the current frame, in place of any earlier request."""
        model = self.learned.model if self.learned else None
        wanted = self.player.position, model, self.settings, self.viewer.shown
        self._previewer.supersede()
        self.previews.request(partial(self._previewer.render, *wanted))

    def _settle_preview(self) -> None:
        """Request the exact mask for the shown preview, unless the video is playing."""
        preview, is_free = self.preview, not (self.previews.busy or self.player.playing)
        if preview and not preview.is_settled and self.learned and is_free and not self._stopped:
            wanted = preview, self.learned.model, self.settings
            self.previews.request(partial(self._previewer.settle, *wanted))

    def _show_preview(self, preview: Preview) -> None:
        self.preview, self.player.shown = preview, preview.frame
        self.viewer.show_pictures(preview.pictures)
        self._settle_preview()
        if self.learned:
            self.viewer.set_placeholder("")
        elif self.jobs.kind:
            self.viewer.set_placeholder("Learning the background…")
        else:
            self.viewer.set_placeholder("No background yet. Choose “Learn from” on the right.")

    def _show_no_preview(self, error: Exception) -> None:
        """Empty the panes, and show in them why the frame could not be previewed."""
        # In the panes and not in a dialog, as playing may meet one damaged frame after another.
        self.preview, self.player.shown = None, self.player.position
        self.viewer.show_pictures({})
        self.viewer.set_placeholder(dialogs.explain(error))
