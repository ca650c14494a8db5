"""The Help menu, the view of the cut-out, and the export dialog's folded rows."""

import re
from pathlib import Path

import numpy as np
import pytest
from gui.desk import click
from visit_clips import read_video

from bgsub._settings import EXPORTS
from bgsub.gui.help import ADVICE, HelpDialog

pytestmark = pytest.mark.usefixtures("by_threshold")


def help_text(desk):
    dialog = desk.dialog(HelpDialog)
    assert not dialog.isModal()
    return " ".join(dialog.text.toPlainText().split())


def test_help_has_advice_for_each_symptom_of_the_manual(desk):
    manual = (Path(__file__).parents[2] / "docs/troubleshooting.md").read_text("utf-8")
    symptoms = re.findall(r"^## (.*)", manual, re.MULTILINE)
    assert symptoms == list(ADVICE)
    desk.key("F1")
    assert all(symptom in help_text(desk) for symptom in symptoms)
    desk.window.close()
    assert not desk.dialogs(HelpDialog)


def test_the_keys_are_those_of_the_page_on_show(desk, page):
    desk.choose("Keys")
    assert all(row in help_text(desk) for row in ("Space Play", "5 Cut-out", "Ctrl+E Export"))
    desk.choose("Close")
    desk.choose("Keys")
    assert "Ctrl+O Open Video" in help_text(desk) and "Space" not in help_text(desk)


def test_the_cut_out_on_show_is_the_one_that_is_exported(desk, page, clip):
    desk.go_to(20)
    assert not page.cutout_form.isVisible()
    desk.key("5")
    hard = desk.shown("Cut-out")
    assert page.cutout_form.isVisible() and page.viewer.shown == ("Cut-out",)
    page.cutout_form.fields["feather"].setValue(3)
    soft = desk.shown("Cut-out")
    assert not np.array_equal(hard, soft)

    dialog = desk.begin_export()
    dialog.ticks["cutout"].setChecked(True)
    dialog.formats["cutout"].setCurrentText("Transparent video (.mkv)")
    click(dialog, "Export")
    desk.settle()
    exported = read_video(clip.with_name("yard-cutout.mkv"), "bgra")[20]
    alpha = exported[..., 3:] / 255
    assert ((alpha > 0) & (alpha < 1)).any()
    desk.go_to(50)  # nothing is in view, so this is the bare checkerboard
    board = desk.shown("Cut-out")
    assert len(np.unique(board)) == 2
    assert np.abs(alpha * exported[..., :3] + (1 - alpha) * board - soft).max() <= 1


def test_rare_outputs_are_folded_away_unless_they_are_ticked(desk, page):
    def on_show():
        ticks = [(tick.y(), kind) for kind, tick in dialog.ticks.items() if tick.isVisible()]
        return [kind for _, kind in sorted(ticks)]

    dialog = desk.begin_export()
    common, height = on_show(), dialog.height()
    assert common == ["masks", "overlay", "cutout", "events", "clips", "report"]
    click(dialog, "More outputs")
    assert on_show()[:6] == common and set(on_show()) == set(EXPORTS)
    click(dialog, "More outputs")
    assert on_show() == common and dialog.height() == height
    click(dialog, "More outputs")
    click(dialog, "Heat map")
    click(dialog, "More outputs")
    assert on_show() == [*common, "heat_map"]
