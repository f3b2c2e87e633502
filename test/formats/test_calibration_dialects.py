import json

import numpy as np
import pytest

from msbp_ros import InputError
from msbp_ros.formats.calibration import load_calibration, load_depth_unit_m

K = np.array([[500.5, 0, 320.5], [0, 510, 240], [0, 0, 1]])
D = [-0.1, 0.01, 0.001, 0.002, 0.003]
LENS = {"fx": 500.5, "fy": 510, "cx": 320.5, "cy": 240}
SIZE = {"width": 640, "height": 480}
REALSENSE = {**SIZE, "fx": 500.5, "fy": 510, "ppx": 320.5, "ppy": 240, "model": "distortion.brown_conrady", "coeffs": D}
TERMS = dict(zip(("k1", "k2", "p1", "p2", "k3"), D, strict=True))
OTHER = {**SIZE, "fx": 380, "fy": 380, "ppx": 320, "ppy": 240}

PINHOLES = {
    "Open3D": {**SIZE, "intrinsic_matrix": K.T.ravel().tolist()},
    "Open3D's parameters": {"extrinsic": np.eye(4).ravel().tolist(), "intrinsic": {"intrinsic_matrix": K.T.tolist()}},
    "Record3D": {"K": K.T.ravel().tolist(), "w": 640, "h": 480, "fps": 30},
    "BOP": {"0": {"cam_K": K.ravel().tolist(), "depth_scale": 1.0}},
    "Replica": {"camera": {"w": 640, "h": 480, **LENS}},
    "two matrices": {"depth_intrinsics": (K / 2).tolist(), "color_intrinsics": K.tolist()},
    "a list": K.tolist(),
    "savetxt": "\n".join(" ".join(f"{cell:.18e}" for cell in row) for row in K),
    "print": str(K),
    "ScanNet": "500.5 0 320.5 0\n0 510 240 0\n0 0 1 0\n0 0 0 1\n",
    "CSV": "500.5,0,320.5\n0,510,240\n0,0,1",
    "decimal commas": "500,5;0;320,5\n0;510;240\n0;0;1",
    "MATLAB": "[500.5 0 0; 0 510 0; 320.5 240 1]",
    "four numbers": "# fx fy cx cy\n500.5 510 320.5 240",
    "named columns": "cx,cy,fx,fy\n320.5,240,500.5,510",
    "a spreadsheet's title": "sep=;\nFront camera;;\n500,5;0;320,5;\n0;510;240;\n0;0;1;",
    "Python": "K = np.array([[500.5, 0, 320.5],\n              [0, 510, 240],\n              [0, 0, 1]])",
    "JSON with a comment": "{\n// note: front camera\n" + json.dumps(LENS)[1:],
    "YAML": "width: 640\nheight: 480\nK:\n  [500.5, 0, 320.5,\n  0, 510, 240,\n  0, 0, 1]",
    "assignments": "fx = 500.5\nfy = 510\ncx = 320.5\ncy = 240",
    "the RealSense Viewer": "Frame Info: \nType,Color\nResolution x,640\nResolution y,480\n\nIntrinsic:,\n"
    "Fx,500.500000\nFy,510.000000\nPPx,320.500000\nPPy,240.000000\nDistorsion,Inverse Brown Conrady\n",
}
DISTORTED = {
    "pyrealsense2": REALSENSE,
    "both of its cameras": {"depth": OTHER, "color": REALSENSE},
    "printed by it": "[ 640x480  p[320.5 240]  f[500.5 510]  Inverse Brown Conrady [-0.1 0.01 0.001 0.002 0.003] ]",
    "nerfstudio": {"fl_x": 500.5, "fl_y": 510, "cx": 320.5, "cy": 240, "camera_model": "OPENCV", **TERMS},
    "ORB-SLAM": "%YAML:1.0\n" + "".join(f"Camera.{key}: {value}\n" for key, value in (LENS | TERMS | SIZE).items()),
    "OpenCV's names, nested": {"rgb": {"camera_matrix": K.tolist(), "dist_coeffs": [D]}},
    "Orbbec": {"depth_intrinsic": OTHER, "rgb_intrinsic": LENS | SIZE, "rgb_distortion": TERMS},
}


def saved(folder, content):
    (folder / "lens").write_text(content if isinstance(content, str) else json.dumps(content, indent=4))
    return folder / "lens"


@pytest.mark.parametrize("name", PINHOLES | DISTORTED)
def test_each_programs_lens_is_read(tmp_path, name):
    camera = load_calibration(saved(tmp_path, (PINHOLES | DISTORTED)[name]), (640, 480))[0]
    assert np.array_equal(camera.k, K) and camera.d.tolist() == (D if name in DISTORTED else [0] * 5)


def test_the_size_in_a_file_is_kept(tmp_path):
    for name in ("Open3D", "Record3D", "Replica", "the RealSense Viewer"):
        camera = load_calibration(saved(tmp_path, PINHOLES[name]), (1280, 960))[0]
        assert (camera.width, camera.height) == (640, 480)


def test_a_fisheye_is_known_by_its_model(tmp_path):
    camera = load_calibration(saved(tmp_path, REALSENSE | {"model": "kannala_brandt4", "coeffs": [*D[:4], 0]}))[0]
    assert camera.fisheye and camera.d.tolist() == D[:4]


def test_arrays_are_read_and_no_pickle_is_run(tmp_path):
    np.save(tmp_path / "K.npy", K)
    np.savez(tmp_path / "calib.npz", mtx=K, dist=[D], rvecs=np.zeros((20, 3)), notes=np.array([{}]))
    assert np.array_equal(load_calibration(tmp_path / "K.npy", (640, 480))[0].k, K)
    assert load_calibration(tmp_path / "calib.npz", (640, 480))[0].d.tolist() == D
    np.save(tmp_path / "K.npy", np.array([LENS]))
    with pytest.raises(InputError, match="no NumPy array of numbers"):
        load_calibration(tmp_path / "K.npy", (640, 480))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"fx": 500, "fy": 500, "cx": 320}, "no cy"),
        ("1 2 3 4 5", "5 numbers"),
        ("500,0,320\n0,#N/A,240\n0,0,1", "'#N/A'"),
        (LENS | {"fx": "wide"}, "'wide'"),
    ],
)
def test_a_lens_with_a_part_missing_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load_calibration(saved(tmp_path, content), (640, 480))


@pytest.mark.parametrize(
    ("stated", "unit_m"),
    [
        ({}, None),
        ({"depth_scale": 4000}, 0.00025),
        ({"depth_scale": 0.00025}, 0.00025),
        ({"0": {"depth_scale": 0.1}}, 1e-4),
    ],
)
def test_the_depths_unit_is_read_in_each_convention(tmp_path, stated, unit_m):
    assert load_depth_unit_m(saved(tmp_path, LENS | stated)) == pytest.approx(unit_m)
