"""A file that is far too large is refused before its rows are built. Memory stands in for the work."""

import tracemalloc

import pytest

from msbp_ros import InputError, Targets, load_targets
from msbp_ros.core.limits import MAX_TARGETS
from msbp_ros.formats.config import load_config
from msbp_ros.formats.tracks import read_tracks

SIZE = 31 * 10**6


@pytest.mark.parametrize(
    ("read", "start", "row", "cause"),
    [
        (load_targets, "name,x,y,width,height\n", "some_target,1,2,3,4\n", "line 20002 makes too many targets"),
        (load_targets, "", "1,1,10,10,20,20,1,1,1\r\n", "line 20001 makes too many targets"),
        (load_targets, "", "caf\xe9_au_lait,10,20\n", "too many targets"),
        (load_targets, "", "a,1,2\n", "lines"),
        (load_targets, "", "1,", "characters"),
        (load_targets, "targets:\n", "- {name: a, box: [1, 2, 3, 4]}\n", "values"),
        (load_targets, "targets: [", "[],", "values"),
        (load_config, "", "a_long_key_of_a_file: 1\n", "values"),
        (read_tracks, "", "1,", "characters"),
        (read_tracks, "", "1,2\n", "no column"),
    ],
    ids=lambda value: repr(value)[:14] if isinstance(value, str) else "",
)
def test_a_huge_file_is_refused_within_a_few_times_its_size(tmp_path, read, start, row, cause):
    (tmp_path / "f").write_bytes((start + row * (SIZE // len(row))).encode("latin-1"))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read(tmp_path / "f")
        assert tracemalloc.get_traced_memory()[1] < 5 * SIZE
    finally:
        tracemalloc.stop()
        (tmp_path / "f").unlink()


def test_the_most_targets_load_and_one_more_is_refused_at_its_line(tmp_path):
    text = "joints:\n" + "".join(f"  j{index}: [1, 2]\n" for index in range(MAX_TARGETS))
    (tmp_path / "t.yaml").write_text(text)
    assert len(load_targets(tmp_path / "t.yaml").names) == MAX_TARGETS
    (tmp_path / "t.yaml").write_text(f"{text}  more: [1, 2]")
    with pytest.raises(InputError, match=f"line {MAX_TARGETS + 2} makes too many joints"):
        load_targets(tmp_path / "t.yaml")


def test_ground_truth_may_have_more_rows_than_there_may_be_targets(tmp_path):
    (tmp_path / "gt.txt").write_text("".join(f"{frame},7,11,21,5,6\n" for frame in range(MAX_TARGETS + 9, 0, -1)))
    assert load_targets(tmp_path / "gt.txt") == Targets({"7": (10, 20, 5, 6)})
