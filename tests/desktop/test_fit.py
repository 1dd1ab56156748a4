"""The fit of the default model, against the simulated single-particle cell and against closed forms."""

from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellgauge import InputError
from cellgauge_desktop._fit import fit
from cellgauge_desktop._fit.trace import lag, play, rows_of
from cellgauge_desktop._plant import Plant, drive, fitting_logs, hold, record
from cellgauge_desktop._reader import read
from cellgauge_desktop._replay import replay


@cache
def logs(chemistry="nmc", capacity_ah=3.0):
    return fitting_logs(chemistry, capacity_ah)


def soc_errors(cell, chemistry="nmc", capacity_ah=3.0):
    """Over a drive that was not fitted, with no hint."""
    plant = Plant(chemistry, capacity_ah, soc=1.0, ambient_c=20)
    log = record("unseen", chain(hold(plant, 0.0, 60, 2.0), drive(plant, 0.7, 2.0, 0.1, seed=99)))
    run = replay(log, cell)
    return run.soc - (1 + np.cumsum(log.current_a * log.dt_s) / 3600 / plant.capacity_ah), run.soc_sigma


@given(st.lists(st.tuples(st.floats(0, 5), st.floats(-2, 2)), min_size=1, max_size=30), st.floats(-1, 1))
def test_the_vectorised_states_equal_their_recurrences(steps, start):
    lagging, playing = [start], [start]
    for span, value in steps:
        lagging.append(value + (lagging[-1] - value) * np.exp(-span))
        playing.append(min(max(playing[-1] + value, -1), 1))
    spans, values = np.array(steps).T
    assert lag(spans, values, start) == pytest.approx(lagging[1:], abs=1e-9)
    assert play(values, start) == pytest.approx(playing[1:], abs=1e-9)


@pytest.mark.parametrize("chemistry, capacity_ah", [("nmc", 0.1), ("lfp", 280.0)])
def test_a_fit_finds_the_capacity_and_the_ocv_at_any_size(chemistry, capacity_ah):
    result = fit(*logs(chemistry, capacity_ah))
    plant, ocv = Plant(chemistry, capacity_ah), result.cell.data["ocv"]
    assert result.cell.capacity_ah == pytest.approx(capacity_ah, rel=0.01)
    for soc in (0.25, 0.5, 0.85):
        fitted_v = np.interp(soc, ocv["soc"], ocv["voltage_v"])
        assert fitted_v == pytest.approx(plant.rested(soc).voltage_v, abs=0.025)
    errors, sigmas = soc_errors(result.cell, chemistry, capacity_ah)
    assert np.abs(errors).max() < 0.015
    assert (np.abs(errors) < 3 * sigmas).all()


def test_a_discharge_sweep_alone_gives_a_working_cell_and_says_what_is_typical():
    sweep = logs()[1][0]
    lowest = int(np.argmin(np.cumsum(sweep.current_a * sweep.dt_s)))
    result = fit([], [rows_of(sweep, slice(0, lowest + 1))])
    assert any("resistances" in gap for gap in result.gaps)
    assert any("hysteresis" in gap for gap in result.gaps)
    errors, sigmas = soc_errors(result.cell)
    assert np.abs(errors).max() < 0.04
    assert (np.abs(errors) < 3 * sigmas).all()


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
def test_one_dynamic_log_and_no_sweep(chemistry):
    result = fit(logs(chemistry)[0][:1])
    assert "capacity is an estimate" in result.gaps[0]
    assert "--ocv" in result.next_test
    assert result.cell.capacity_ah == pytest.approx(3.0, rel=0.08)
    errors, sigmas = soc_errors(result.cell, chemistry)
    assert np.abs(errors).max() < 0.08
    assert np.mean(np.abs(errors) > 3 * sigmas) < 0.03


def test_a_log_that_begins_half_way_is_placed_there():
    plant = Plant("nmc", 3.0, soc=0.6)
    partial = record("partial", drive(plant, 0.5, 2.0, 0.3, seed=5))
    dynamic, sweeps = logs()
    assert fit([dynamic[0], partial], sweeps).traces[1].soc[0] == pytest.approx(0.6, abs=0.02)


def test_a_pack_is_fitted_as_one_of_its_cells_despite_missing_readings():
    def as_pack(log):
        voltage_v = 4 * log.voltage_v
        voltage_v[50:53] = np.nan, 0.0, 0.0
        return replace(log, voltage_v=voltage_v, current_a=2 * log.current_a, net_capacity_ah=None)

    dynamic, sweeps = ([as_pack(group[0])] for group in logs())
    with pytest.raises(InputError, match="--series"):
        fit(dynamic, sweeps)
    result = fit(dynamic, sweeps, series=4, parallel=2)
    assert (result.cell.series, result.cell.parallel) == (4, 2)
    assert result.cell.capacity_ah == pytest.approx(3.0, rel=0.01)
    assert result.traces[0].rms_v < 0.02


def test_the_noise_settings_follow_the_residual():
    dynamic, sweeps = logs()
    log = dynamic[0]
    wandering = replace(log, voltage_v=log.voltage_v + 0.03 * np.sin(log.time_s / 40))
    clean, rough = (fit([each], sweeps).cell.data for each in (log, wandering))
    assert rough["noise"]["voltage_v"] > 2 * clean["noise"]["voltage_v"]
    assert np.median(rough["ocv"]["error_v"]) > 2 * np.median(clean["ocv"]["error_v"])


def test_logs_that_cannot_be_fitted_are_refused_by_name():
    dynamic, sweeps = logs()
    log = dynamic[0]
    for groups, cause in [
        (([], []), "nothing to fit"),
        (([rows_of(log, slice(5))], sweeps), "too short"),
        (([replace(log, current_a=0 * log.current_a)], sweeps), "no current flows"),
        (([replace(log, current_a=1.0 * (log.dt_s == 0), net_capacity_ah=None)], []), "no current flows"),
        (([replace(log, current_a=3 * log.current_a, net_capacity_ah=None)], sweeps), "of one cell"),
        (([], [rows_of(sweeps[0], slice(200, 260))]), "from full to empty"),
    ]:
        with pytest.raises(InputError, match=cause):
            fit(*groups)


def test_a_measured_cell_end_to_end(shared):
    folder = shared / "bench/cells/lg-18650hg2"
    cell = fit(*([read(path) for path in sorted(folder.glob(f"{kind}/*.gz"))] for kind in ("fit", "ocv"))).cell
    log = read(folder / "test/us06-25c.bdf.csv.gz")
    double, single = (replay(log, cell, float32, soc0=0.8) for float32 in (False, True))
    errors = double.soc - (1 + log.net_capacity_ah / 2.779)
    assert np.sqrt(np.mean(errors**2)) < 0.009
    assert (np.abs(errors) < 3 * double.soc_sigma).all()
    assert 0 < np.abs(single.soc - double.soc).max() < 1e-3


def test_a_minute_of_log_is_said_not_to_show_the_capacity():
    minute = record("minute", hold(Plant("nmc", 3.0, soc=0.7), -1.5, 60, 1.0))
    guessed, told = fit([minute]), fit([minute], capacity_ah=3.0)
    assert "--capacity-ah" in guessed.gaps[0]
    assert 0.75 < guessed.cell.capacity_ah < 12
    assert not any("capacity" in gap for gap in told.gaps)


@pytest.mark.parametrize(("start", "end"), [(0, 0.5), (0, 0.7), (0.5, 1), (0, 1)])
def test_a_partial_sweep_is_named_and_does_not_narrow_the_limits(start, end):
    sweep = logs()[1][0]
    lowest = int(np.argmin(np.cumsum(sweep.current_a * sweep.dt_s)))
    result = fit([], [rows_of(sweep, slice(int(start * lowest), int(end * lowest) + 1))])
    assert ("covers only" in result.gaps[0]) == (end - start < 1)
    assert 2.5 <= result.cell.v_min <= 2.75 and result.cell.v_max == 4.2


def test_a_log_is_cut_at_a_gap_and_a_spike_of_current_is_bridged():
    (whole, *_), sweeps = logs()
    resumed = len(whole) // 2 + int(np.argmin(whole.current_a[len(whole) // 2 :][:200]))  # on a peak of the load
    log = replace(rows_of(whole, np.r_[: len(whole) // 3, resumed : len(whole)]), net_capacity_ah=None)
    log.current_a[50] = 65535.0
    before, after = fit([log], sweeps).traces
    true_soc = 1 + np.cumsum(whole.current_a * whole.dt_s) / 3600 / 3.0
    assert before.soc[-1] == pytest.approx(true_soc[len(whole) // 3], abs=0.02)
    assert after.soc[0] == pytest.approx(true_soc[resumed], abs=0.03)


def test_a_string_is_fitted_as_its_mean_cell():
    log = logs()[0][0]
    cells_v = log.voltage_v[:, None] + [-0.01, 0, 0.01]
    result = fit([replace(log, voltage_v=cells_v.sum(axis=1), cell_voltages_v=cells_v)], logs()[1])
    assert result.traces[0].log.voltage_v == pytest.approx(log.voltage_v)
