import pytest

from bgsub.media.live import is_live_address, redact
from bgsub.media.live.addresses import for_ffmpeg

PLACE = "127.0.0.1:554"


@pytest.mark.parametrize(
    ("template", "shown"),
    [
        ("rtsp://admin:hunter2@{}/a", "rtsp://admin:***@{}/a"),
        ("RTSP://:hunter2@{}", "RTSP://:***@{}"),
        ("rtsp://admin:h@un/t#e?r: 2@{}/a", "rtsp://admin:***@{}/a"),
        ("http://me@home:hunter2@{}/a", "http://me@home:***@{}/a"),
        ("http://hunter2@{}/a", "http://***@{}/a"),
        ("admin:hunter2@{}/a", "admin:***@{}/a"),
        ("rtsp:/admin:hunter2@{}/a", "rtsp:/admin:***@{}/a"),
        ("rtsp//admin:hunter2@{}/a", "rtsp//admin:***@{}/a"),
        ("http://{}/v.cgi?user=a&pwd=hunter2&rate=0", "http://{}/v.cgi?user=a&pwd=***&rate=0"),
        ("http://{}/v?pwd=hun@ter2", "http://{}/v?pwd=***"),
        ("http://admin:hun_key=ter2@{}/v", "http://admin:***"),
        ("http://{}/v?u=a&p=hunter2", "http://{}/v?u=a&p=***"),
        (
            "http://{}/v?loginpas=hunter2&access_token=x",
            "http://{}/v?loginpas=***&access_token=***",
        ),
        ("rtsp://{}/user=admin_password=hunter2_channel=1", "rtsp://{}/user=admin_password=***"),
        ("cannot read http://{}/?pwd=hunter2: refused", "cannot read http://{}/?pwd=***: refused"),
        ("error: unknown: 'rtsp://a:hunter2@{}' here", "error: unknown: 'rtsp://a:***@{}' here"),
    ],
)
def test_secrets_are_hidden(template, shown):
    assert redact(template.format(PLACE)) == shown.format(PLACE)
    assert redact(shown.format(PLACE)) == shown.format(PLACE)


@pytest.mark.parametrize(
    "text",
    [
        f"rtsp://{PLACE}/stream?channel=1",
        "cannot read clips/door@night.mp4: it is empty",
        r"C:\clips\door@night.mp4",
        "error: key=value.mp4 does not exist",
    ],
)
def test_other_text_is_left_alone(text):
    assert redact(text) == text


def test_only_a_password_that_breaks_the_url_is_escaped():
    assert for_ffmpeg(f"RTSP://admin:a/b#c@{PLACE}/x") == f"rtsp://admin:a%2Fb%23c@{PLACE}/x"
    assert for_ffmpeg(f"rtsp://admin:a@b/c@{PLACE}/x") == f"rtsp://admin:a%40b%2Fc@{PLACE}/x"
    assert for_ffmpeg(f"rtsp://admin:12#c@{PLACE}/x") == f"rtsp://admin:12%23c@{PLACE}/x"
    for url in (f"rtsp://admin:a%2Fb@{PLACE}/x", f"http://{PLACE}/me@home", f"http://{PLACE}"):
        assert for_ffmpeg(url) == url


def test_cameras_and_streams_are_told_from_files():
    assert all(map(is_live_address, ["0", "/dev/video2", "/dev/v4l/by-id/x", f"rtsp://{PLACE}"]))
    assert not any(map(is_live_address, ["./0", "0.mp4", "C://clips/a.mp4", "a:b.mp4"]))
