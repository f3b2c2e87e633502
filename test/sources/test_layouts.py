"""Recordings as other programs leave them."""

import json
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest

from msbp_ros import Camera, InputError, open_source
from msbp_ros.formats.calibration import save_calibration

CAMERA = Camera.pinhole(32, 24, 30, 31, 16, 12)
COLOURS = [np.full((24, 32, 3), 10 * index, np.uint8) for index in range(3)]
MILLIMETRES = [np.arange(768, dtype=np.uint16).reshape(24, 32) + 1000 * (index + 1) for index in range(3)]
METRES = [(each / 1000).astype(np.float32) for each in MILLIMETRES]
OPEN3D = json.dumps({"width": 32, "height": 24, "intrinsic_matrix": CAMERA.k.T.ravel().tolist()})
MATRIX = "30 0 16\n0 31 12\n0 0 1\n"


def save(folder, pattern, arrays):
    for index, values in enumerate(arrays):
        file = folder / pattern.format(index)
        file.parent.mkdir(parents=True, exist_ok=True)
        if file.suffix == ".npz":
            np.savez_compressed(file, K=CAMERA.k, depth=values)
        elif file.suffix == ".npy":
            np.save(file, values)
        else:
            assert cv2.imwrite(str(file), values)


def assert_whole(frames, coloured=True):
    assert np.allclose([frame.depth for frame in frames], METRES, atol=1e-3)
    assert np.array_equal([frame.image for frame in frames], COLOURS if coloured else [None] * 3)


@pytest.mark.parametrize(
    ("suffix", "depths"),
    [
        *((".npy", np.array(MILLIMETRES, kind)) for kind in ("u2", ">u2", "i8", "u4", "f8")),
        *((".npy", np.array(METRES, kind)) for kind in ("f2", "f4", "f8")),
        (".npy", np.array(METRES)[..., None]),
        (".npy", [np.asfortranarray(each) for each in METRES]),
        (".npz", MILLIMETRES),
        (".tiff", METRES),
        (".pfm", METRES),
        (".pfm", [np.dstack([each] * 3) for each in METRES]),
    ],
)
def test_depth_is_read_from_arrays_and_float_images(tmp_path, suffix, depths):
    save(tmp_path, "rgb/{}.png", COLOURS)
    save(tmp_path, f"depth/{{}}{suffix}", depths)
    assert_whole(list(open_source(tmp_path)))


def test_depth_is_read_from_exr_with_no_variable_set(tmp_path):
    """In processes, since OpenCV looks at the variable only once."""
    (tmp_path / "depth").mkdir()
    write = "import cv2, numpy; cv2.imwrite('depth/0.exr', numpy.full((6, 8, 3), (0, 0, 1.5), 'f4'))"
    if subprocess.call([sys.executable, "-c", write], cwd=tmp_path, env=os.environ | {"OPENCV_IO_ENABLE_OPENEXR": "1"}):
        pytest.skip("this OpenCV has no EXR")
    read = "import msbp_ros, sys; print([f.depth.mean().item() for f in msbp_ros.open_source(sys.argv[1])])"
    assert subprocess.check_output([sys.executable, "-c", read, tmp_path], text=True) == "[1.5]\n"


@pytest.mark.parametrize(
    ("colour", "depth", "lens", "text"),
    [
        ("color/{:06}.png", "depth/{:06}.png", "camera_intrinsic.json", OPEN3D),
        ("image/{:06}.png", "depth/{:06}.png", "intrinsic.json", OPEN3D),
        ("color/{}.png", "depth/{}.png", "intrinsic/intrinsic_color.txt", MATRIX),
        ("rgb/{}.png", "depth/{}.png", "cam_K.txt", MATRIX),
        ("Color_Images/c{}.png", "Depth_Images/d{}.npy", "calibration.json", OPEN3D),
        ("frame-{:06}.color.png", "frame-{:06}.depth.png", "camera-intrinsics.txt", MATRIX),
        ("results/frame{:06}.png", "results/depth{:06}.png", "cam_params.json", OPEN3D),
        ("frames/rgb_{}.png", "frames/depth_{}.npy", "K.txt", MATRIX),
        ("left{:06}.png", "depth{:06}.png", "camera_matrix.csv", MATRIX.replace(" ", ",")),
        ("{}.png", "depth/{}.png", "camera.json", OPEN3D),
    ],
)
def test_other_programs_folders_are_clips(tmp_path, caplog, colour, depth, lens, text):
    save(tmp_path, colour, COLOURS)
    save(tmp_path, depth, MILLIMETRES)
    (tmp_path / lens).parent.mkdir(exist_ok=True)
    for name in ("intrinsic_depth.txt", "camera_pose.txt"):
        (tmp_path / lens).with_name(name).write_text(MATRIX.replace("30", "20"))
    (tmp_path / lens).write_text(text)
    assert_whole(frames := list(open_source(tmp_path)))
    assert frames[0].camera.same_as(CAMERA) and not caplog.text


def test_one_array_may_hold_every_frame(tmp_path):
    save(tmp_path, "rgb/{}.png", COLOURS)
    np.save(tmp_path / "depth.npy", MILLIMETRES)
    assert_whole(list(open_source(tmp_path)))
    assert_whole(list(open_source(tmp_path / "depth.npy")), coloured=False)


def test_a_folder_of_arrays_is_depth_alone(tmp_path):
    save(tmp_path, "{}.npy", METRES)
    np.save(tmp_path / "intrinsics.npy", CAMERA.k)
    assert_whole(frames := list(open_source(tmp_path)), coloured=False)
    assert frames[0].camera.same_as(CAMERA)


def test_arrays_are_taken_before_their_previews_and_a_damaged_one_is_left_out(tmp_path, caplog):
    save(tmp_path, "depth/{}.npy", METRES)
    save(tmp_path, "depth/{}.png", COLOURS)
    assert_whole(list(open_source(tmp_path)), coloured=False)
    (tmp_path / "depth/1.npy").write_bytes((tmp_path / "depth/1.npy").read_bytes()[:200])
    assert len(list(open_source(tmp_path))) == 2 and "1.npy: leaving out" in caplog.text


def test_the_depths_unit_comes_with_the_lens_unless_it_is_set(tmp_path):
    save(tmp_path, "depth/{}.png", [4 * each for each in MILLIMETRES])
    (tmp_path / "intrinsic.json").write_text(json.dumps(json.loads(OPEN3D) | {"depth_scale": 4000}))
    assert_whole(list(open_source(tmp_path)), coloured=False)
    assert next(iter(open_source(tmp_path, depth_scale_m=0.0005))).depth[0, 0] == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("depth/0.png", COLOURS[0], "8-bit picture of the depth"),
        ("depth/0.npy", np.zeros((24, 32, 3)), r"shape \(24, 32, 3\)"),
        ("depth/0.npz", np.zeros((9000, 2), np.uint16), "2x9000"),
        ("depth/0.npy", np.zeros((24, 32), bool), "holds bool"),
    ],
)
def test_depth_that_holds_no_distances_is_refused(tmp_path, name, values, cause):
    save(tmp_path, name, [values])
    with pytest.raises(InputError, match=cause):
        list(open_source(tmp_path))


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("depth.mp4", "", "depth.mp4 is not read"),
        ("depth_colormap/0.png", "", "depth_colormap is not read"),
        ("depth_images/0.png", "", "depth_images is not read"),
        ("calibration.json", "{serial: 7}", "calibration.json: there is no"),
        ("intrinsic.json", OPEN3D.replace("32", "64"), "intrinsic.json is for 64x24 but the images are 32x24"),
    ],
)
def test_what_is_not_read_is_named_and_the_colour_still_plays(tmp_path, caplog, name, text, said):
    save(tmp_path, "rgb/{}.png", COLOURS)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(text.encode() or cv2.imencode(".png", COLOURS[1])[1].tobytes())
    if text:
        (tmp_path / "intrinsic_depth.txt").write_text(MATRIX)
    assert [(frame.depth, frame.camera) for frame in open_source(tmp_path)] == [(None, None)] * 3
    assert said in caplog.text


@pytest.mark.parametrize(
    ("name", "source", "cause"), [("depth/0.raw", "", r"only \.raw files"), ("a.svo2", "a.svo2", "ZED")]
)
def test_a_vendors_own_format_is_named(tmp_path, name, source, cause):
    (tmp_path / "depth").mkdir()
    (tmp_path / name).write_bytes(bytes(100))
    with pytest.raises(InputError, match=cause):
        open_source(tmp_path / source)


def test_a_stale_calibration_file_is_scaled_with_a_warning(tmp_path, caplog):
    save(tmp_path, "rgb/{}.png", COLOURS)
    save_calibration(tmp_path / "camera.yaml", Camera(32, 24, CAMERA.resized(16, 12).k))
    assert np.allclose(next(iter(open_source(tmp_path))).camera.k, CAMERA.k)
    assert "middle of 16x12" in caplog.text


def element(mark, *content):
    body = b"".join(content)
    return bytes.fromhex(mark) + (len(body) | 1 << 28).to_bytes(4, "big") + body


def kinect_mkv(path, names):
    """Laid out as the Azure Kinect's recorder does: MJPEG colour, and 16-bit grey in Windows' form."""
    size = element("e0", element("b0", b"\x20"), element("ba", b"\x18"))
    grey = element("63a2", np.array([40, 32, 24, 16 << 16 | 1], "<u4").tobytes(), b"b16g", bytes(20))
    tracks, blocks = [], []
    for number, name in enumerate(names, 1):
        codec = element("86", b"V_MJPEG") if name == "COLOR" else element("86", b"V_MS/VFW/FOURCC") + grey
        tracks.append(
            element("ae", element("d7", bytes([number])), b"\x83\x81\x01", element("536e", name.encode()), codec, size)
        )
        data = cv2.imencode(".jpg", COLOURS[1])[1] if name == "COLOR" else MILLIMETRES[0].astype(">u2")
        blocks.append(element("a3", bytes([0x80 | number, 0, 0, 0x80]), data.tobytes()))
    info, cluster = (
        element("1549a966", element("2ad7b1", b"\x03\xe8")),
        element("1f43b675", element("e7", b"\0"), *blocks),
    )
    segment = element("18538067", info, element("1654ae6b", *tracks), cluster)
    path.write_bytes(element("1a45dfa3", element("4282", b"matroska")) + segment)
    return path


def test_an_azure_kinects_depth_is_not_dropped_without_a_word(tmp_path, caplog):
    assert len(list(open_source(kinect_mkv(tmp_path / "colour.mkv", ["COLOR"])))) == 1 and not caplog.text
    (frame,) = open_source(kinect_mkv(tmp_path / "both.mkv", ["COLOR", "DEPTH", "IR"]))
    assert np.array_equal(frame.image, COLOURS[1])
    assert "its depth is left out" in caplog.text and "azure_kinect_mkv_reader.py" in caplog.text


def test_a_lossless_video_of_16_bits_is_depth(tmp_path):
    if cv2.__version__.startswith(("4.5.", "4.6.")):
        pytest.skip("this OpenCV has no video of 16 bits")
    options = cv2.VIDEOWRITER_PROP_DEPTH, cv2.CV_16U, cv2.VIDEOWRITER_PROP_IS_COLOR, 0
    video = cv2.VideoWriter(
        str(tmp_path / "depth.mkv"), cv2.CAP_FFMPEG, cv2.VideoWriter.fourcc(*"FFV1"), 30, (32, 24), options
    )
    for each in MILLIMETRES:
        video.write(each)
    video.release()
    save(tmp_path, "rgb/{}.png", COLOURS)
    assert_whole(list(open_source(tmp_path)))


def test_a_video_under_a_loose_name_is_named_but_not_taken_for_the_colour(tmp_path, caplog):
    save(tmp_path, "depth/{}.png", MILLIMETRES)
    kinect_mkv(tmp_path / "frames.mkv", ["COLOR"])
    assert_whole(list(open_source(tmp_path)), coloured=False)
    assert "frames.mkv is not read" in caplog.text
