import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image
from visit_clips import HEIGHT, WIDTH, draw

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.masking.maskers import FixedMasker, OnlineMasker
from bgsub.media import Frame
from bgsub.media.regions import check_regions, watched_area

pytestmark = pytest.mark.usefixtures("by_threshold")


def test_ignoring_wins_over_watching():
    expected = np.zeros((20, 30), np.uint8)
    expected[2:10, 4:30] = expected[15:, :5] = 255
    expected[:, 10:12] = 0
    settings = Settings(watch=["99,10 4,2", "-9,15 5,99"], ignore="10,0 12,20")
    np.testing.assert_array_equal(watched_area(settings, 30, 20), expected)


@pytest.mark.parametrize("seed", range(10))
def test_a_polygon_covers_the_pixels_whose_centres_it_holds(seed):
    corners = np.random.default_rng(seed).uniform(-10, 40, (7, 2)).astype(np.float32)
    expected = [
        [cv2.pointPolygonTest(corners, (x + 0.5, y + 0.5), False) > 0 for x in range(30)]
        for y in range(20)
    ]
    np.testing.assert_array_equal(
        watched_area(Settings(watch=corners.tolist()), 30, 20) > 0, expected
    )


@pytest.mark.parametrize(
    "white", [np.uint8(255), np.uint8(1), np.uint16(65535), np.uint16(255), np.uint16(1)]
)
def test_a_mask_picture(white, tmp_path):
    picture = np.zeros((20, 30), white.dtype)
    picture[5:9] = white
    cv2.imwrite(str(tmp_path / "mask.png"), picture)
    watched = watched_area(Settings(ignore=tmp_path / "mask.png"), 30, 20)
    np.testing.assert_array_equal(watched == 0, picture > 0)
    with pytest.raises(InputError, match="is 30x20, but the frames are 31x20"):
        check_regions(Settings(watch=tmp_path / "mask.png"), 31, 20)


@pytest.mark.parametrize(
    "form",
    [
        "rgba.png",
        "faint.png",
        "deep.png",
        "grey.png",
        "palette.png",
        "turned.png",
        "a.tif",
        "a.webp",
        "a.gif",
    ],
)
def test_what_is_transparent_is_outside_the_region(form, tmp_path):
    pixels = np.full((20, 30, 4), (255, 255, 255, 0), np.uint8)
    pixels[5:9, 2:12, 3] = 100 if form == "faint.png" else 255
    expected, path = pixels[..., 3] > 0, tmp_path / form
    picture = Image.fromarray(pixels)
    if form == "deep.png":
        cv2.imwrite(str(path), pixels * np.uint16(257))
    elif form == "turned.png":
        (exif := Image.Exif())[ExifTags.Base.Orientation] = 6
        picture.transpose(Image.Transpose.ROTATE_90).save(path, exif=exif)
    else:
        mode = {"grey.png": "LA", "palette.png": "P"}.get(form, "RGBA")
        picture.convert(mode).save(path, lossless=True, exact=True)
    np.testing.assert_array_equal(watched_area(Settings(watch=path), 30, 20) > 0, expected)


def test_a_picture_that_is_all_transparent_is_refused(tmp_path):
    Image.new("RGBA", (30, 20), (255, 255, 255, 0)).save(tmp_path / "a.png")
    with pytest.raises(InputError, match="no opaque white"):
        check_regions(Settings(watch=tmp_path / "a.png"), 30, 20)


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ({"watch": "50,50 60,60"}, "covers no pixel of the 30x20 frame"),
        ({"ignore": "0.1,0.1 0.9,0.9"}, "in pixels"),
        ({"watch": "2,2 5,5", "ignore": "0,0 9,9"}, "cover everything"),
        ({"watch": "missing.png"}, "missing.png is neither a file nor corners"),
    ],
)
def test_regions_that_must_be_mistakes(regions, message):
    with pytest.raises(InputError, match=message):
        check_regions(Settings(**regions), 30, 20)


def test_both_maskers_apply_regions(yard_model):
    settings = Settings(ignore=f"0,0 {WIDTH},28")
    online = OnlineMasker(Settings(), yard_model)
    assert online.mask(Frame(draw(15), 0, 0.0))[:28].any()
    online.update(settings)
    for mask in (
        FixedMasker(yard_model, settings).mask(Frame(draw(16), 0, 0.0)),
        online.mask(Frame(draw(16), 1, 0.04)),
    ):
        assert mask[28:].any()
        assert not mask[:28].any()


def test_regions_follow_a_stream_that_changes_size():
    online = OnlineMasker(Settings(ignore=f"0,0 {WIDTH},28"))
    online.mask(Frame(draw(0), 0, 0.0))
    for index in range(1, 45):
        larger = cv2.resize(draw(index + 29), (2 * WIDTH, 2 * HEIGHT))
        online.mask(Frame(larger, index, index / 25))
    mask = online.mask(Frame(cv2.resize(draw(20), (2 * WIDTH, 2 * HEIGHT)), 45, 1.8))
    assert mask[56:80].any()
    assert not mask[:56].any()
