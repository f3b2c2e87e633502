from msbp_ros.bench.harness import Bench
from msbp_ros.bench.people import body


def test_without_clips_it_measures_nobody_one_person_and_five(tmp_path):
    body.run(Bench(tmp_path, quick=True))
    report = (tmp_path / "report.md").read_text()
    rows = {cells[1].strip(): cells for line in report.splitlines() if len(cells := line.split("|")) > 3}
    assert [round(float(rows[f"demo, {name}"][2])) for name in ("nobody", "one person")] == [0, 1]
    assert float(rows["demo, five who walk"][2]) > 3
    assert "Peak memory" in report
