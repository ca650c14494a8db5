import pytest

from bgsub._errors import InputError
from bgsub._settings import Settings, load_settings, settings_to_toml
from bgsub.cli import main


@pytest.mark.parametrize(
    "text",
    [
        "4px/mm",
        "4 Pixels per millimetre",
        "0.25mm/px",
        "0,25 mm / pixel",
        "2.5e-1mm",
        "100px=25mm",
        "25 mm = 100 px",
    ],
)
def test_a_scale_as_people_write_it(text):
    assert Settings(scale=text).scale == (0.25, "mm")


@pytest.mark.parametrize("unit", ["um", "\u00b5m", "\u03bcm", "microns"])
def test_micrometres_are_spelt_in_plain_letters(unit):
    assert Settings(scale=f"0.65{unit}/px").scale == (0.65, "um")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"scale": "4px/furlong"}, "unknown unit 'furlong'"),
        ({"scale": "1,250px/m"}, "write 1250 or 1.250"),
        *(({"scale": text}, "such as 4px/mm") for text in ("4", "4px", "0px/mm", "mm/cm", "px/mm")),
        ({"zone": "0,0 9,9"}, "a name and a region"),
        ({"zone": "a\nb=0,0 9,9"}, "one line of text"),
        ({"line": "gate=0,0 9,9 0,9"}, "two different ends"),
        ({"line": "gate=5,5 5,5"}, "two different ends"),
        ({"zone": "a=0,0 9,9", "line": "a =0,0 9,9"}, "'a' is used twice"),
    ],
)
def test_what_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**values)


def test_a_zones_picture_goes_with_its_settings_file(tmp_path):
    settings = Settings(zone=[("door", tmp_path / "door.png")])
    (file := tmp_path / "s.toml").write_text(settings_to_toml(settings, tmp_path))
    assert '"door=door.png"' in file.read_text()
    assert load_settings(file) == settings


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--zone", "far=500,0 600,90"], "the zone 'far' covers no pixel of the 160x120 frame"),
        (["--line", "far=500,0 600,90"], "the line 'far' lies outside"),
        (["--crossings", "c.csv"], "crossings need a line"),
        (["--channel", "2"], "no channels to choose from"),
    ],
)
def test_one_line_before_the_work(flags, cause, visits, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["run", str(visits), "--track-summary", "s.csv", *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())
