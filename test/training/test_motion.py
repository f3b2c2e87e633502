import numpy as np
import pytest

from msbp_ros import InputError
from msbp_ros.training.pack_motion import pack
from msbp_ros.training.rendering.bvh import read_bvh
from msbp_ros.training.rendering.motion import JOINTS, Recordings

ARM = """HIERARCHY
ROOT Hips {
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Yrotation Xrotation
  JOINT Arm {
    OFFSET 0 2 0
    CHANNELS 3 Zrotation Yrotation Xrotation
    End Site { OFFSET 0 1 0 }
  }
}
MOTION
Frames: 2
Frame Time: .0333
0 0 0 0 0 0 0 0 0
5 0 0 90 0 0 90 0 90
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_turns_are_applied_in_the_files_order_down_the_chain(tmp_path, newline):
    (tmp_path / "a.bvh").write_text(ARM, newline=newline)
    places = read_bvh(tmp_path / "a.bvh")
    np.testing.assert_allclose([places["Arm"], places["ArmEnd"]], [[(3, 0, 0)], [(3, 0, 1)]], atol=1e-9)


@pytest.mark.parametrize(("text", "cause"), [(ARM[:-5], "no whole BVH"), ("<html>", "no whole BVH"), (ARM, "no joint")])
def test_a_wrong_file_is_named(tmp_path, text, cause):
    (tmp_path / "a.bvh").write_text(text)
    with pytest.raises(InputError, match=f"a.bvh .*{cause}"):
        Recordings(tmp_path)


def test_cmus_joints_in_a_walking_folder_are_walks_turned_to_face_forward(tmp_path):
    bones = ("UpLeg", "Leg", "Foot", "ToeBase", "Arm", "ForeArm", "Hand", "HandIndex1")
    offsets = {"Neck1": "0 5 0", "Head": "0 6 0"}
    offsets |= {side + bone: f"{x} 0 0" for side, x in (("Left", 1), ("Right", -1)) for bone in bones}
    joints = " ".join(f"JOINT {name} {{ OFFSET {offset} }}" for name, offset in offsets.items())
    text = f"ROOT Hips {{ CHANNELS 1 Yrotation {joints} }} MOTION Frames: 2 Frame Time: 0.04 0 70"
    (tmp_path / "07_01.bvh").write_text(text)
    with pytest.raises(InputError, match="no recorded walks"):
        Recordings(tmp_path)
    (tmp_path / "walking").mkdir()
    (tmp_path / "07_01.bvh").rename(tmp_path / "walking" / "07_01.bvh")
    drawn = Recordings(tmp_path).draw(np.random.default_rng(0), walking=True)
    np.testing.assert_allclose(drawn[JOINTS.index("l_hip")], (1, 0, 0), atol=1e-9)


def test_a_packed_motion_file_gives_the_same_directions_as_its_recordings(tmp_path):
    bones = ("UpLeg", "Leg", "Foot", "ToeBase", "Arm", "ForeArm", "Hand", "HandIndex1")
    names = ["Neck1", "Head", *(side + bone for side in ("Left", "Right") for bone in bones)]
    offsets = np.random.default_rng(0).uniform(-3, 3, (len(names), 3))
    joints = " ".join(f"JOINT {name} {{ OFFSET {x} {y} {z} }}" for name, (x, y, z) in zip(names, offsets, strict=True))
    for folder in ("recorded/walking", "packed"):
        (tmp_path / folder).mkdir(parents=True)
    text = f"ROOT Hips {{ CHANNELS 1 Yrotation {joints} }} MOTION Frames: 2 Frame Time: 0.04 0 70"
    (tmp_path / "recorded/walking/07_01.bvh").write_text(text)
    pack(tmp_path / "recorded", tmp_path / "packed/motion.npz")
    recorded, packed = (
        Recordings(tmp_path / each).draw(np.random.default_rng(0), True) for each in ("recorded", "packed")
    )
    np.testing.assert_allclose(packed / np.abs(packed).max(), recorded / np.abs(recorded).max(), atol=0.01)
