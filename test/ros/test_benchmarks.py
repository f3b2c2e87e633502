"""The ROS benchmarks run, and count what they should. Their times are not judged here."""

import pytest

from msbp_ros.bench import ros_hosts, ros_latency, ros_rig, ros_soak
from msbp_ros.bench.harness import Bench


@pytest.fixture
def first_row(domain, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(ros_rig, "DOMAIN", str(domain))

    def run(benchmark):
        benchmark.run(Bench(tmp_path, quick=True))
        lines = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
        return dict(zip(lines[0], lines[2], strict=True))

    return run


def test_latency_is_measured_on_poses_that_came(first_row):
    row = first_row(ros_latency)
    assert 0 < float(row["Poses, Hz"]) <= float(row["Input, Hz"]) and float(row["Node MB"]) > 50


def test_the_soak_reads_the_nodes_memory(first_row):
    assert 50 < float(first_row(ros_soak)["MB at 100%"]) < 400


def test_a_person_is_tracked_across_a_slow_link_between_two_hosts(first_row):
    if not ros_hosts.can_make_hosts():
        pytest.skip("needs network namespaces and iproute2")
    row = first_row(ros_hosts)
    assert float(row["Frames tracked"]) > 5 and float(row["Median error, mm"]) < 80
    assert 0.1 < float(row["Link, Mbit/s"]) < ros_hosts.LINK_MBIT
