"""What `--out run.rrd` writes, read back by Rerun's own library."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from msbp_ros import Floor, Frame, Gesture, InputError
from msbp_ros.bench.nodes.figures import CAMERA, camera_at, crowd, figure, joints_of
from msbp_ros.cli.main import main

rr = pytest.importorskip("rerun", reason="the extra `rerun` needs NumPy 1.26, so it is left out beside the system's")


def read(path):
    """The values of each entity's fields, by frame."""
    found = defaultdict(dict)
    for chunk in rr.chunk.RrdReader(path).stream():
        batch = chunk.to_record_batch()
        for row in batch.select([name for name in batch.schema.names if name != "time"]).to_pylist():
            for column, values in row.items():
                if values is not None:
                    found[chunk.entity_path, column].setdefault(row.get("frame"), []).append(values)
    return found


def test_the_cloud_the_people_and_their_events_stand_on_the_floor(tmp_path):
    from msbp_ros.display.rerun_file import RerunWriter

    person, depth = figure(4, (3, 1)), np.full((480, 640), 5.0)
    depth[:240] = np.nan
    pointer = replace(person, gesture=Gesture.POINTING, pointed_at=np.array([4.0, 2, 0]))
    writer, floor = RerunWriter(tmp_path / "new" / "run.rrd"), Floor(np.array([0, -1.0, 0]), 1.0)
    for stamp, people in enumerate(([person], [pointer], [replace(person, fallen=True)], [])):
        frame = Frame(stamp, np.full((480, 640, 3), (10, 20, 30), np.uint8), depth, CAMERA)
        writer.write(frame, replace(crowd(stamp, *people, camera=camera_at(0, 0)), floor=floor))
    writer.close()
    found = read(writer.path)

    def in_world(entity, column, frame=1):
        turn, shift = (found["/world/camera", f"Transform3D:{name}"][frame][0][0] for name in ("mat3x3", "translation"))
        return np.array(found[f"/world/camera/{entity}", column][frame][0]) @ np.reshape(turn, (3, 3)) + shift

    np.testing.assert_allclose(in_world("tracks/4/parts", "Points3D:positions"), joints_of(person), atol=1e-5)
    cloud = in_world("cloud", "Points3D:positions")
    assert len(cloud) == 9600 and cloud[:, 0] == pytest.approx(5) and cloud[:, 2].max() == pytest.approx(1)
    assert found["/world/camera/cloud", "Points3D:colors"][1][0][0] == 0x1E140AFF
    ray = [found["/world/camera/tracks/4/pointing", f"Arrows3D:{name}"][1][0][0] for name in ("origins", "vectors")]
    assert np.sum(ray, axis=0) == pytest.approx([-2, 1, 4], abs=1e-5)
    assert found["/events", "TextLog:text"] == {
        1: [["4: pointing start"]],
        2: [["4: pointing end"], ["4: fallen start"]],
        3: [["4: fallen end"]],
    }
    cleared = [list(found[f"/world/camera/tracks/4/{name}", "Clear:is_recursive"]) for name in ("pointing", "links")]
    assert cleared == [[2], [3]]


def test_the_command_writes_it_for_any_model_and_replaces_an_earlier_one_in_the_clip(tmp_path, caplog):
    assert main(["record", "demo", "--model", "color", "--seconds", "0.09", "--out", str(tmp_path)]) == 0
    for _ in range(2):
        assert main(["track", str(tmp_path), "--model", "color", "--out", str(tmp_path / "run.rrd")]) == 0
    assert sorted(read(tmp_path / "run.rrd")["/overlay", "EncodedImage:blob"]) == [0, 1, 2] and "CSV" not in caplog.text


def test_a_full_disk_is_told(tmp_path):
    from msbp_ros.display.rerun_file import RerunWriter

    (tmp_path / "full.rrd").symlink_to("/dev/full")
    with pytest.raises(InputError, match=r"full\.rrd.*free"):
        writer = RerunWriter(tmp_path / "full.rrd")
        writer.write(Frame(0, depth=np.ones((48, 64))), crowd(0))
