import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from msbp_ros import Gesture, InputError, Result, State
from msbp_ros.bench.nodes.figures import crowd, figure
from msbp_ros.formats.tracks import TrackWriter, read_tracks


def result(name="nan", **columns):
    one = {"ids": np.array([3]), "states": np.array([1]), "confidences": np.array([0.5]), "uv": np.array([[1.0, 2.0]])}
    return Result(1.5, (name,), **one, uv_covariances=np.diag([9.0, 16.0])[None], **columns)


def written(path, *results):
    with TrackWriter(path) as tracks:
        for each in results:
            tracks.write(each)
    return path


def test_cells_that_do_not_apply_are_empty_and_empty_frames_count(tmp_path):
    in_space = result(xyz=np.array([[0.1, 0.2, 2.0]]), xyz_covariances=np.eye(3)[None] / 300)
    assert written(tmp_path / "t.csv", result(), Result(0.0), in_space).read_text().splitlines() == [
        "frame,stamp,id,name,state,confidence,u,v,width,height,x,y,z,sigma_px,sigma_m",
        "0,1.500000,3,nan,occluded,0.500,1.000,2.000,,,,,,5.0000,",
        "2,1.500000,3,nan,occluded,0.500,1.000,2.000,,,0.10000,0.20000,2.00000,5.0000,0.10000",
    ]


def test_the_files_of_body_say_what_each_person_does_after_the_older_columns(tmp_path):
    seen = crowd(1.0, figure(3, (2, 0), state=1), figure(4, (3, 0)))
    doing = {
        "state": State.TRACKED,
        "existence": 0.9,
        "gesture": Gesture.POINTING,
        "pointed_at": np.array([1, -2, 0.5]),
    }
    people = replace(seen.people[0], **doing), replace(seen.people[1], fallen=np.True_)
    with TrackWriter(tmp_path / "t.csv", "body") as tracks:
        tracks.write(replace(seen, people=people))
    header, first, *_, last = (tmp_path / "t.csv").read_text().splitlines()
    assert header.endswith(",height_m,posture,person_state,existence,gesture,pointed_x,pointed_y,pointed_z,fallen")
    assert ",occluded," in first and first.endswith(",standing,tracked,0.900,pointing,1.000,-2.000,0.500,0")
    assert last.endswith(",standing,tracked,1.000,,,,,1") and last.count(",") == header.count(",")
    # The files of the release before end at `posture`.
    (tmp_path / "old.csv").write_text("\n".join(line.rsplit(",", 7)[0] for line in (header, first)))
    assert read_tracks(tmp_path / "old.csv")[0][:6] == read_tracks(tmp_path / "t.csv")[0][:6]


@pytest.mark.parametrize(("name", "warned"), [("t.bvh", 1), ("t.MCAP", 1), ("t.json", 1), ("t.txt", 0), ("run.2", 0)])
def test_a_name_that_promises_another_format_gets_csv_and_a_warning(tmp_path, caplog, name, warned):
    assert len(read_tracks(written(tmp_path / name, result()))) == 1
    assert caplog.text.count("is written as CSV") == warned


def test_each_frame_is_on_disk_at_once(tmp_path):
    with TrackWriter(tmp_path / "t.csv") as tracks:
        tracks.write(result())
        assert len(read_tracks(tmp_path / "t.csv")) == 1


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "'a", 'a,"b"', "a\nb", "tasse à café"])
def test_a_name_stays_text_in_a_spreadsheet_and_reads_back(tmp_path, name):
    path = written(tmp_path / "t.csv", result(name))
    with open(path, newline="", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["name"][0] not in "=+-@"
    assert read_tracks(path)[0].name == name


def test_a_file_that_a_spreadsheet_saved_reads_alike(tmp_path):
    text = "Walk 3\n" + written(tmp_path / "t.csv", result()).read_text()
    (tmp_path / "t.csv").write_text(text.replace(",", ";").replace(".", ",").replace("\n", "\r\n\r\n"), "utf-16")
    (row,) = read_tracks(tmp_path / "t.csv")
    assert row[:8] == (0, 1.5, 3, "nan", State.OCCLUDED, 0.5, 1, 2) and math.isnan(row.width)


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("frame,name,u,v\n")
    with pytest.raises(InputError, match="no column 'stamp'"):
        read_tracks(tmp_path / "t.csv")
