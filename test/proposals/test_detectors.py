import hashlib
import struct
import zipfile
from importlib.util import find_spec

import cv2
import numpy as np
import pytest

from msbp_ros import Frame, InputError, create_tracker, open_source
from msbp_ros.bench import scoring
from msbp_ros.cli.main import main
from msbp_ros.formats.tracks import parse_rows
from msbp_ros.proposals import detectors, pose_models
from msbp_ros.proposals.yolo import Yolo

MODELS = [b"finder", b"reader"]


def field(number, value):
    """One field of a protocol buffer."""

    def varint(whole):
        return bytes([whole]) if whole < 128 else bytes([whole & 127 | 128]) + varint(whole >> 7)

    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    value = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(value)) + value


def onnx_file(path, candidates, **notes):
    """A network on 64 x 64 pixels that gives `candidates` (n, rows) for a white image, and zeros for a black one."""
    output = np.zeros((len(candidates[0]), 100), "<f4")
    output[:, : len(candidates)] = np.transpose(candidates)

    def tensor(name, shape, kind, data):
        return field(5, b"".join(field(1, side) for side in shape) + field(2, kind) + field(8, name) + field(9, data))

    def node(kind, inputs, name, attributes=b""):
        return field(1, b"".join(field(1, each) for each in inputs) + field(2, name) + field(4, kind) + attributes)

    def port(number, name, shape):
        sides = b"".join(field(1, field(1, side)) for side in shape)
        return field(number, field(1, name) + field(2, field(1, field(1, 1) + field(2, sides))))

    kernel = field(5, field(1, "kernel_shape") + field(8, 1) * 2 + field(20, 7))
    graph = node("GlobalMaxPool", ["images"], "top") + node("Conv", ["top", "weights"], "flat", kernel)
    graph += node("Reshape", ["flat", "shape"], "output0") + port(11, "images", (1, 3, 64, 64))
    graph += tensor("weights", (output.size, 3, 1, 1), 1, np.repeat(output / 3, 3).tobytes())
    graph += tensor("shape", (3,), 7, struct.pack("<3q", 1, *output.shape)) + port(12, "output0", (1, *output.shape))
    entries = (field(14, field(1, key) + field(2, str(value))) for key, value in {"imgsz": [64, 64], **notes}.items())
    path.write_bytes(field(1, 7) + field(7, graph) + field(8, field(2, 12)) + b"".join(entries))
    return path


def test_a_yolo_file_gives_named_boxes_without_repeats(tmp_path):
    candidates = [(20, 10, 8, 6, 0.9, 0), (20.5, 10, 8, 6, 0.8, 0), (20, 10, 8, 6, 0, 0.6)]
    model = Yolo(onnx_file(tmp_path / "boxes.onnx", candidates, names={0: "cup", 1: "sports ball"}))
    found = model(np.full((320, 640, 3), 255, np.uint8))
    assert [each.label for each in found] == ["cup", "sports ball"]
    assert found[0].box == pytest.approx((160, 70, 80, 60)) and found[0].score == pytest.approx(0.9)
    assert model(np.zeros((64, 64, 3), np.uint8)) == []


def test_a_yolo_pose_file_gives_joints(tmp_path):
    keypoints = [value for index in range(17) for value in (index, 2 * index, 0.8)]
    model = Yolo(onnx_file(tmp_path / "pose.onnx", [(20, 20, 30, 30, 0.9, *keypoints)]))
    (person,) = model(np.full((128, 128, 3), 255, np.uint8))
    assert len(person.joints) == 13 and person.joints["r_wrist"] == pytest.approx((19.5, 39.5, 0.8))


@pytest.mark.parametrize(
    ("named", "words"),
    [
        ("mediapipe", 'extra `mediapipe`: run pip install "ai-edge-litert.* "numpy<'),
        ("yolo", "unknown detector"),
        ("absent.onnx", "check the path"),
        ("junk.onnx", "OpenCV cannot run"),
        ("absent:detect", "cannot be loaded"),
        ("math:pi", "not a function"),
    ],
)
def test_a_bad_detector_is_refused_and_changes_nothing(named, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(detectors, "find_spec", lambda name: None)
    (tmp_path / "junk.onnx").write_text("junk")
    tracker = create_tracker("color")
    with pytest.raises(InputError, match=words):
        tracker.configure({"detector": named})
    assert tracker.settings.detector == ""


def test_the_command_line_runs_a_function_from_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "corner_finder.py").write_text("def find(image):\n    return [(8, 8, 20, 20)]\n")

    for index in range(3):
        cv2.imwrite(
            f"{index}.png", cv2.resize(np.random.default_rng(0).integers(0, 256, (8, 8, 3), np.uint8), (64, 64))
        )
    assert main(["track", ".", "--model", "color", "--set", "detector=corner_finder:find"]) == 0
    with open("tracks.csv") as file:
        assert [(row.name, round(row.width)) for row in parse_rows(file)] == [("object_0", 20)] * 3


def test_the_pose_model_is_fetched_by_pip_once_and_checked(tmp_path, monkeypatch):
    for name, value in {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": tmp_path, "PIP_DISABLE_PIP_VERSION_CHECK": "1"}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(pose_models, "find_spec", lambda name: None)
    monkeypatch.setattr(pose_models, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(pose_models, "cache_candidates", lambda: [tmp_path])
    with pytest.raises(InputError, match="on any computer run `pip download"):
        pose_models.default_models()
    wheel = tmp_path / "mediapipe-0.10.21-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("mediapipe-0.10.21.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n")
        archive.writestr(
            "mediapipe-0.10.21.dist-info/METADATA", "Metadata-Version: 2.1\nName: mediapipe\nVersion: 0.10.21\n"
        )
        for name, model in zip(pose_models.IN_PACKAGE, MODELS, strict=True):
            archive.writestr(name, model)
    with pytest.raises(InputError, match="not MediaPipe"):
        pose_models.default_models()
    monkeypatch.setattr(pose_models, "DIGESTS", tuple(hashlib.sha256(model).hexdigest() for model in MODELS))
    assert pose_models.default_models() == MODELS
    wheel.unlink()
    assert pose_models.default_models() == MODELS


needs_extra = pytest.mark.skipif(not find_spec("ai_edge_litert"), reason="the extra `mediapipe` is not installed")


@needs_extra
@pytest.mark.clips
def test_mediapipe_follows_a_person_from_behind_alike_in_every_run(data):
    clip, trackers = (
        data / "articulated" / "pullup",
        [create_tracker("articulated", detector="mediapipe") for _ in "ab"],
    )
    frames = list(open_source(clip))
    first, again = ([tracker.update(frame) for frame in frames] for tracker in trackers)
    assert all(np.array_equal(one.uv, other.uv) for one, other in zip(first, again, strict=True))
    # The networks first take this silhouette for somebody who faces us. Seen from behind, left is on the left.
    sides = [{part.name: part.uv[0] for part in result.parts} for result in first[30:]]
    assert all(each["l_wrist"] < each["head"] < each["r_wrist"] for each in sides)
    assert scoring.score_clip(clip, first)["hit"] > 0.65


@needs_extra
@pytest.mark.clips
def test_mediapipe_follows_two_people_at_once(data):
    tracker = create_tracker("articulated", detector="mediapipe")
    for left, right in zip(*(open_source(data / "articulated" / n) for n in ("sign_book", "sign_night")), strict=False):
        result = tracker.update(Frame(left.stamp, np.hstack([left.image, right.image])))
    heads = [part for part in result.parts if part.name == "head"]
    assert [part.id for part in heads] == [0, 1] and {part.uv[0] < 640 for part in heads} == {True, False}
