"""High dynamic range video is known as such, and shown at an ordinary screen's levels."""

import numpy as np
import pytest
from media_clips import drawn, encode, tagged

from bgsub.media import open_video, to_bgr8


def shown(signal, hdr, dtype=np.uint16):
    pixels = np.round(np.array([signal]) * np.iinfo(dtype).max).astype(dtype)
    return to_bgr8(pixels, hdr)[0].astype(int)


@pytest.mark.parametrize(("transfer", "hdr"), [(16, "pq"), (18, "hlg"), (1, None)])
def test_the_transfer_is_reported(tmp_path, transfer, hdr):
    tags = tagged(color_trc=transfer, color_primaries=9, colorspace=9)
    path = encode(tmp_path / "a.mp4", drawn(2), layout="yuv420p10le", adjust=tags)
    with open_video(path) as video:
        assert video.info.hdr == hdr
        assert video.frame_at(1).pixels.dtype == np.uint16


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(("hdr", "card", "paper"), [("pq", 0.38, 0.58), ("hlg", 0.38, 0.75)])
def test_a_grey_card_and_white_paper_land_at_their_levels(hdr, card, paper, dtype):
    """They give 26 and 203 nits. The card is below the knee, and paper at 3/4 of the light."""
    levels = shown([[level] * 3 for level in (0, card, paper)], hdr, dtype)
    expected = [0, 255 * (26 / 203) ** (1 / 2.4), 255 * 0.75 ** (1 / 2.4)]
    assert np.abs(levels - np.array(expected)[:, None]).max() <= 2


@pytest.mark.parametrize("hdr", ["pq", "hlg"])
def test_highlights_are_squeezed_and_not_cut(hdr):
    ramp = shown(np.linspace(0, 1, 21), hdr)[:, 0]
    assert (np.diff(ramp) >= 0).all()
    assert (np.diff(ramp[:17]) > 0).all()
    assert ramp[-1] >= 248


def test_the_wide_gamut_is_brought_to_the_ordinary_one():
    """BT.709's pure red has some green and blue in BT.2020."""
    light = 50 * np.array([0.0164, 0.0691, 0.6274]) / 10_000
    power = light**0.1593017578125
    signal = ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
    red = 255 * (50 / 203) ** (1 / 2.4)
    assert shown([signal], "pq")[0].tolist() == pytest.approx([0, 0, red], abs=4)
