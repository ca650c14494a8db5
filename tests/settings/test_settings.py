import codecs
import subprocess
import sys
from pathlib import Path

import pytest

from bgsub._errors import InputError
from bgsub._settings import (
    SETTINGS,
    Output,
    Settings,
    Stretch,
    Time,
    command_arguments,
    command_line,
    load_settings,
    settings_to_toml,
)
from bgsub._settings.command import split_command
from bgsub.cli.entry import build_parser
from bgsub.cli.parsing import settings_from

EVERYTHING = Settings(
    start=3,
    input_fps="1/60",
    recorded_at="2024-06-01 14:30:05.25 -03:30",
    end=Time(61.25),
    empty_range=Stretch(Time(0.5), 40),
    rank=3,
    noise=1.5,
    sampling="uniform",
    sensitivity=0.123456789,
    min_area=0,
    shadows=True,
    threshold=12,
    watch=[[(-5, 1e-7), (100.5, 2), (50, 80)], Path('/masks/é "1".png')],
    ignore=[[(0, 0), (10, 10)]],
    online=True,
    hold=5,
    event_area=20,
    event_gap=0,
    event_length=2,
    padding=0.5,
    labels=True,
    only="unknown,person",
    label_model=Path("/models/small.onnx"),
    cutout_color="green",
    cdnet_names=True,
    threads=1,
    camera="moving",
    track_gap=0.5,
    quick=True,
    trails=True,
    audio=False,
    clip_copy=True,
    feather=2.5,
    reader="ffmpeg",
    channel=2,
    slice=3,
    objects=4,
    zone=["it's $A = b=0,0 5,5", "door=/masks/door.png"],
    line="-gate=-2,0 2,9.5",
    scale="3px/um",
    jitter=0,
    time_bin=60,
)
SAMPLES = [
    Settings(),
    EVERYTHING,
    Settings(background=Path("/clips/it's \\ $HOME.mp4")),
    Settings(model=Path("/models/видео.npz")),
]
FOR_CAMERAS = Settings(size=(1280, 720), fps=7.5, strict_tls=True)


def load(tmp_path, content):
    path = tmp_path / "bgsub.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_settings(path)


def test_the_samples_cover_every_setting():
    chosen = {setting.name for each in (*SAMPLES, FOR_CAMERAS) for setting, _ in each.chosen()}
    assert chosen == set(SETTINGS)


@pytest.mark.parametrize("settings", [*SAMPLES, FOR_CAMERAS])
def test_settings_survive_their_file(settings, tmp_path):
    assert load(tmp_path, settings_to_toml(settings)) == settings


@pytest.mark.parametrize(
    "settings",
    [*SAMPLES, Settings(model=Path("none"), watch=[Path("12")]), Settings(background="-a.mp4")],
)
def test_settings_survive_their_command(settings):
    outputs = [Output("masks", Path("-m.mkv")), Output("overlay", Path("v1.x"), slashed=True)]
    arguments = build_parser().parse_args(command_arguments("-in.mp4", outputs, settings)[1:])
    assert settings_from(arguments) == settings
    assert (Path(arguments.input), arguments.outputs) == (Path("-in.mp4"), outputs)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_shell_takes_names_as_text():
    job = ("it's $(echo) `echo` *;.mp4", [Output("masks", Path("a b\n.mkv"))], EVERYTHING)
    script = "bgsub() { printf '%s\\0' bgsub \"$@\"; }; " + command_line(*job)
    printed = subprocess.run(["sh", "-c", script], capture_output=True, text=True, check=True)
    assert printed.stdout.split("\0")[:-1] == command_arguments(*job)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_command_is_split_as_a_shell_splits_it():
    line = r"""sh a\ b "c \$d \`e \\\$f \g \"" '"\$h"' \"\$i '' j#k"""
    printed = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {line}"], text=True)
    assert split_command(line)[1:] == printed.splitlines()[1:]


def test_powershell_quoting():
    line = command_line("it's $x.mp4", [], Settings(ignore="0,0 9,9"), powershell=True)
    assert line == "bgsub run 'it''s $x.mp4' --ignore '0,0 9,9'"


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("start", "250", 250),
        ("start", "2.5s", Time(2.5)),
        ("start", "90:05", Time(5405)),
        ("start", "1:02:03.5", Time(3723.5)),
        ("empty_range", "10s-", Stretch(Time(10), None)),
        ("min_area", "auto", None),
        ("cutout_color", "00B140", "#00b140"),
        ("watch", "1,2,3,4", (((1, 2), (3, 4)),)),
        ("watch", "(1, 2); (3, 4)", (((1, 2), (3, 4)),)),
        ("watch", [[1, 2], [3, 4]], (((1, 2), (3, 4)),)),
        ("watch", "1.png", (Path("1.png"),)),
    ],
)
def test_ways_to_type_a_value(name, text, value):
    assert getattr(Settings(**{name: text}), name) == value


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("start", "2.5"),  # frames or seconds?
        ("start", "1:75"),
        ("start", -1),
        ("sensitivity", "nan"),
        ("sensitivity", "0,5,"),
        ("sensitivity", True),
        ("sensitivity", 1.01),
        ("rank", 2.5),
        ("hold", 10**400),
        ("shadows", "no"),
        ("model", 3),
        ("empty_range", "9-3"),
        ("watch", "1,2 3"),
        ("watch", "1,2"),
        ("watch", {"x": 1}),
        ("cutout_color", "#12345"),
        ("size", "1280"),
        ("size", "0x720"),
        ("size", "12.5x7"),
        ("camera", "shaky"),
    ],
)
def test_a_wrong_value_is_named(name, value):
    with pytest.raises(InputError, match=f"{SETTINGS[name].key} must be"):
        Settings(**{name: value})


def test_one_source_for_the_background():
    with pytest.raises(InputError, match="not background and model"):
        Settings(background="a.mp4", model="b.npz")
    assert Settings(background="a.mp4").changed(model="b.npz") == Settings(model="b.npz")


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
    ],
)
def test_a_file_from_a_windows_editor_reads_the_same(mark, encoding, tmp_path):
    text = "# réglages\r\nmin_area = 7\r\nmodel = 'café.npz'\r\n"
    expected = Settings(min_area=7, model=tmp_path / "café.npz")
    assert load(tmp_path, mark + text.encode(encoding)) == expected


def test_a_legacy_code_page_is_not_guessed_at(tmp_path):
    assert load(tmp_path, "# réglages\nrank = 2".encode("cp1252")).rank == 2
    with pytest.raises(InputError, match="save the file as UTF-8"):
        load(tmp_path, "model = 'café.npz'".encode("cp1252"))


def test_paths_go_with_the_file(tmp_path):
    (tmp_path / "masks").mkdir()
    (tmp_path / "masks" / "door.png").touch()
    settings = load(tmp_path, "watch = ['masks\\door.png']")
    assert settings.watch == (tmp_path / "masks" / "door.png",)
    assert str(tmp_path) not in settings_to_toml(settings, tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sensitivty = 0.5", "'sensitivty': did you mean 'sensitivity'"),
        ("sensitivity = 2", "sensitivity must be a number from 0 to 1, not 2"),
        ("\nsensitivity = 0,5", "line 2.*with a point"),
        ("sensitivity =", "not valid TOML"),
        ("shadows = True", "small letters"),
        ("sampling = uniform", "in quotes"),
        ("sampling = \u201cuniform\u201d", "straight quotes"),
        ('model = "C:\\Users\\m.npz"', "single quotes"),
        ('model = "models\\new.npz"', "single quotes"),
        ("min-area = 1\nmin_area = 2", "set twice"),
        ("[run]\nrank = 2", "no sections"),
        ("overlay = 'a.mp4'", "--overlay on the command line"),
        ("on-event = 'sh'", "--on-event on the command line"),
        ("version = 2\nnew-thing = 1", "update bgsub"),
        (b"\0\0\0 ftypisom", "not a text file"),
    ],
)
def test_a_wrong_file_is_explained(content, message, tmp_path):
    with pytest.raises(InputError, match=rf"bgsub\.toml: .*{message}"):
        load(tmp_path, content)


def test_a_first_version_file_keeps_its_meaning(tmp_path):
    text = """
        version = 1
        start = 00:01:05
        end = "1:30"
        empty-range = [0, 50]
        threshold = "auto"
        watch = [[[0, 0], [640, 0], [320, 360]], "10,10 20,20"]
    """
    assert load(tmp_path, text) == Settings(
        start=Time(65),
        end=Time(90),
        empty_range=Stretch(0, 50),
        watch=(((0, 0), (640, 0), (320, 360)), ((10, 10), (20, 20))),
    )
