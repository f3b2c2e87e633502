"""No node replaces what the run reads, and none is silent about what it could not write."""

import re

import pytest
from ros_rig import card_tracker, spec
from small_disks import on_a_disk

from msbp_ros.core.errors import InputError
from msbp_ros.ros.launching.pipeline import CAMERA, VISUALIZATION, describe


def test_a_launch_and_a_node_refuse_an_output_that_they_read(rig, card_clip):
    with pytest.raises(InputError, match="would be overwritten"):
        describe({"source": str(card_clip), "out": str(card_clip / "times.txt")})
    with pytest.raises(InputError, match="would be overwritten"):
        rig.add(card_tracker(targets=card_clip / "targets.yaml", out=card_clip / "targets.yaml"))


def test_a_node_keeps_off_the_recording_that_a_camera_node_plays(rig, card_clip):
    before = (card_clip / "times.txt").read_text()
    rig.add(card_tracker(out=card_clip / "times.txt"))
    rig.add(spec(CAMERA, source=card_clip, loop=True))
    rig.said("times.txt would be overwritten")
    with pytest.raises(InputError, match="would be overwritten"):
        rig.add(spec(VISUALIZATION, video=card_clip / "rgb.mp4"))
    assert (card_clip / "times.txt").read_text() == before


def test_on_a_full_disk_both_nodes_say_so_and_the_command_fails(card_clip, tmp_path):
    code = """if True:
    import sys
    from msbp_ros.cli.main import main
    open("filler", "wb").write(bytes(4096))
    print("exit", main(["live", sys.argv[1], *"--model color --lockstep --out t.csv --video v.mp4".split()]))"""
    (tmp_path / "disk").mkdir()
    said = on_a_disk(tmp_path / "disk", "4k", code, card_clip)
    assert "exit 2" in said and "wrote" not in said
    assert set(re.findall(r"\[ERROR\].*(t.csv|v.mp4): .*free some space", said)) == {"t.csv", "v.mp4"}, said
