"""The first release's cell file and saved state keep opening. These samples are never regenerated."""

import json
from pathlib import Path

import pytest

from cellgauge import Cell, Gauge

FORMATS = Path(__file__).parents[1] / "formats"


def test_cell_file_version_1():
    cell = Cell.load(FORMATS / "cell-1.json")
    assert (cell.name, cell.capacity_ah, cell.v_min, cell.v_max) == ("Version 1", 3.0, 2.75, 4.2)
    gauge = Gauge(cell)
    gauge.update(0.0, 3.726, 1.0)
    assert gauge.soc == pytest.approx(0.5, abs=0.02)


def test_gauge_state_version_1():
    state = json.loads((FORMATS / "gauge-state-1.json").read_text())
    gauge = Gauge(Cell.load(FORMATS / "cell-1.json"))
    gauge.restore(state)
    assert (gauge.soc, gauge.capacity_ah) == pytest.approx((state["soc"], state["capacity_ah"]), rel=1e-6)
    assert gauge.cycles == pytest.approx(sum(state["discharged_ah"]) / 3.0)
    gauge.restore(state, off_s=0)
    assert gauge.state()["memory"] == state["memory"]  # the whole of it, not the summary alone
