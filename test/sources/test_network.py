import subprocess
import sys
import time

import pytest
from stream_servers import PASSWORD, Camera

from msbp_ros import InputError, open_source
from msbp_ros.core.addresses import environment_for, redacted
from msbp_ros.sources import live, network

SECRET = PASSWORD[:4]


@pytest.fixture(params=["http", "rtsp"])
def camera(request, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(live, "RETRY_S", 0.02)
    with Camera(request.param) as server:
        yield server


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def shows(frames, level):
    return abs(int(next(frames).image[9, 9, 1]) - level) <= 2


def test_a_slow_reader_gets_the_newest_picture_past_damaged_ones(camera):
    with open_source(camera.url) as source:
        frames = iter(source)
        assert source.live and shows(frames, 50)
        camera.damage, camera.level = 2, 120
        eventually(lambda: any(abs(int(s.pixels["image"][9, 9, 1]) - 120) <= 2 for s in list(source._images[0])))
        assert shows(frames, 120) and abs(next(frames).stamp - time.time()) < 20 and not source.fault


@pytest.mark.parametrize("state", ["off", "stalled"])
def test_a_camera_that_hangs_up_or_stalls_is_reported_and_comes_back(camera, monkeypatch, caplog, capfd, state):
    monkeypatch.setattr(network, "TIMEOUT_S", 1.5)
    with open_source(camera.url) as source:
        camera.state = state
        eventually(lambda: source.fault)
        said, frames = source.fault, iter(source)
        camera.level, camera.state = 200, "on"
        eventually(lambda: not source.fault and shows(frames, 200))
    assert "admin:***@127.0.0.1" in said and SECRET not in said + caplog.text + "".join(capfd.readouterr())


def test_a_wrong_password_and_a_closed_port_are_told_apart(camera):
    with pytest.raises(InputError, match="the user name and the password") as wrong:
        open_source(camera.url.replace("p#ss", "word"))
    camera.__exit__()
    with pytest.raises(InputError, match="does not answer") as closed:
        open_source(camera.url)
    assert SECRET not in f"{wrong.value}{closed.value}"


def test_the_environment_may_hold_the_password(camera, monkeypatch):
    for name, value in environment_for(camera.url).items():
        monkeypatch.setenv(name, value)
    with open_source(redacted(camera.url)) as source:
        assert shows(iter(source), 50)


@pytest.mark.parametrize("words", [["track", "rtps://{}"], ["track", "0", "rtsp://{}"], ["rtsp://{}"]])
def test_a_mistyped_command_does_not_repeat_the_password(words):
    command = [sys.executable, "-m", "msbp_ros", *(word.format(f"me:{PASSWORD}@127.0.0.1/a") for word in words)]
    said = subprocess.run(command, capture_output=True, text=True).stderr
    assert "me:***@" in said and SECRET not in said


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("http://h/video.cgi?user=me&pwd=abc&size=2", "http://h/video.cgi?user=me&pwd=***&size=2"),
        ("rtsp://h:554/user=me_password=abc_channel=1", "rtsp://h:554/user=me_password=***"),
        ("https://abc@h/v", "https://***@h/v"),
        ("rtsp://me@example.org:abc@h/v", "rtsp://***@h/v"),
        ("rtsp://h:554/v", "rtsp://h:554/v"),
    ],
)
def test_passwords_are_hidden_wherever_cameras_take_them(address, shown):
    assert redacted(address) == shown
