"""runs/plot_report.py, on the stored report of format 1."""

import json
from pathlib import Path

import pytest

from support import SOURCE_DIR

STORED = Path(__file__).with_name("format1") / "report.json"
image = pytest.importorskip("matplotlib.image")


@pytest.fixture
def plot_report(monkeypatch):
    monkeypatch.syspath_prepend(SOURCE_DIR / "runs")
    import plot_report

    return plot_report


def test_the_curves_hold_the_numbers_of_the_report(plot_report):
    report = plot_report.read_report(STORED)
    panels = {axes.get_title(): axes for axes in plot_report.draw({"stored": report}).axes}
    curve = panels["Residual against dimension"].lines[0]
    assert curve.get_xydata().tolist() == [[step["dimension"], step["residual"]] for step in report["history"]]
    assert list(panels["Singular values of Z"].lines[0].get_ydata()) == report["singular_values"]


def test_several_reports_of_which_one_is_empty(plot_report, tmp_path):
    empty = json.loads(STORED.read_text()) | {"history": [], "singular_values": [], "converged": False, "residual": None}
    (tmp_path / "report.json").write_text(json.dumps(empty))
    plot_report.main([str(STORED), str(tmp_path / "report.json"), "-o", str(tmp_path / "picture.png")])
    assert image.imread(tmp_path / "picture.png").std() > 0


@pytest.mark.parametrize(("text", "cause"), [("{", "not JSON"), ("[]", "not a report"), ('{"format_version": 99}', "format 99")])
def test_other_files_are_refused(plot_report, tmp_path, text, cause):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(SystemExit, match=cause):
        plot_report.main([str(tmp_path / "other.json"), "-o", str(tmp_path / "picture.png")])
