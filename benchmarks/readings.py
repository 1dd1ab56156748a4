"""How well the gauge foretells the simulated cell: fitted cell file, cheap sensors, default filter.

    python benchmarks/readings.py

Each figure is the worst of a run, against what the cell then went on to do. Exits 1 if one misses its target.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np
from plant_rig import CAPACITY_AH, CHEMISTRIES, Figure, Rig, report

from cellgauge_desktop._log import Array
from cellgauge_desktop._plant import Plant, Sample, charge, discharge, drive, hold

DT_S = 5.0
SETTLED = round(600 / DT_S)  # forecasts are scored once the load has lasted ten minutes

LOADS: dict[str, tuple[float, Callable[[Plant], Iterator[Sample]]]] = {  # with their ambient temperatures
    "C/5": (25.0, partial(discharge, c_rate=0.2, dt_s=DT_S)),
    "1C": (25.0, partial(discharge, c_rate=1.0, dt_s=DT_S)),
    "1C at 5 °C": (5.0, partial(discharge, c_rate=1.0, dt_s=DT_S)),
    "a drive": (25.0, partial(drive, c_rate=0.6, dt_s=DT_S)),
}


def to_empty(chemistry: str, load: str) -> list[Figure]:
    """From full to the cut-off. Errors are shares of the whole discharge."""
    ambient_c, duty = LOADS[load]
    rig = Rig(chemistry, ambient_c=ambient_c)
    gauge = rig.gauge
    rows = [
        (-current_a, voltage_v, gauge.display_percent, gauge.remaining_ah, gauge.remaining_wh, gauge.time_to_empty_s)
        for current_a, voltage_v, _, _ in rig.watch(duty(rig.plant))
    ]
    load_a, voltage_v, shown, remaining_ah, remaining_wh, left_s = np.array(rows, dtype=float).T
    step_ah = load_a * DT_S / 3600
    steady = load != "a drive"  # whose next hour is not like its last two minutes
    figures = [
        Figure("display error", _worst(shown * step_ah.sum() / 100, step_ah), high=5),
        Figure("display, largest step", np.abs(np.diff(shown)).max(), high=1 if steady else 3),
        Figure("display, largest rise under load", np.diff(shown)[load_a[1:] > 0.1].max(initial=0), high=0),
        Figure("display at the cut-off", shown[-1], high=0),
        Figure("remaining Ah error", _worst(remaining_ah, step_ah), high=5 if steady else 10),
        Figure("remaining Wh error", _worst(remaining_wh, step_ah * voltage_v), high=5 if steady else 10),
    ]
    if steady:
        offset = 100 * CAPACITY_AH / 50 / load_a[0]  # the load itself is misread by this much
        figures.append(Figure("time to empty error", _worst(left_s, np.full(len(rows), DT_S)), high=5 + offset))
    return figures


def to_full(chemistry: str, c_rate: float) -> list[Figure]:
    """After a discharge, through constant current and constant voltage to C/20."""
    rig = Rig(chemistry)
    gauge, plant = rig.gauge, rig.plant
    rig.run(chain(drive(plant, 0.6, DT_S, until_soc=0.1), hold(plant, 0.0, 1800, DT_S)))
    charging = rig.watch(charge(plant, c_rate, DT_S, taper_c=0.05))
    shown, left_s = np.array([(gauge.display_percent, gauge.time_to_full_s) for _ in charging], dtype=float).T
    return [
        Figure("display, largest step", np.abs(np.diff(shown)).max(), high=1),
        Figure("display, largest fall", np.diff(-shown).max(initial=0), high=0),
        Figure("display at the end of charge", shown[-1], low=100),
        Figure("time to full error", _worst(left_s, np.full(len(shown), DT_S)), high=15),
    ]


def power(chemistry: str, seconds: float) -> list[Figure]:
    """In mid-drive at 80, 50, 20 and 10 %, with the current limited to 5C."""
    rig = Rig(chemistry)
    most_a = 5 * CAPACITY_AH
    errors = []
    for soc in (0.8, 0.5, 0.2, 0.1):
        rig.run(drive(rig.plant, 0.6, DT_S, until_soc=soc))
        told_w = rig.gauge.discharge_power_w(seconds, most_a), rig.gauge.charge_power_w(seconds, most_a)
        true_w = true_power_w(rig.plant, -most_a, seconds), true_power_w(rig.plant, most_a, seconds)
        errors.append(100 * (np.divide(told_w, true_w) - 1))
    return [
        Figure(f"{side} power error, {end}", pick(column), -20, 10)  # too much is the unsafe side
        for side, column in zip(("discharge", "charge"), np.transpose(errors), strict=True)
        for end, pick in (("lowest", min), ("highest", max))
    ]


def true_power_w(plant: Plant, most_a: float, seconds: float) -> float:
    current_a = plant.limited(most_a, seconds)
    return abs(current_a) * plant.preview(current_a, seconds)


def _worst(told: Array, steps: Array) -> float:
    """Of a forecast of the steps still to come, in percent of them all."""
    to_come = steps.sum() - steps.cumsum()
    return float(100 * np.abs(told - to_come)[SETTLED:].max() / steps.sum())


def main() -> int:
    met = []
    for chemistry in CHEMISTRIES:
        met += [report(f"{chemistry}, to empty at {load}", to_empty(chemistry, load)) for load in LOADS]
        met += [report(f"{chemistry}, to full at {rate:g}C", to_full(chemistry, rate)) for rate in (0.3, 1.0)]
        met += [report(f"{chemistry}, power for {seconds} s", power(chemistry, seconds)) for seconds in (2, 10, 60)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
