"""Say which parameters the logs cannot support, and which test would help most."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .placing import TELLING_SOC, Curve, is_partial
from .trace import Trace

_SLOW_DISCHARGE = "Discharge from full to empty at C/20, and give that log with --ocv."


class Gap(NamedTuple):
    finding: str
    remedy: str


def find_gaps(traces: list[Trace], sweeps: list[Trace], curve: Curve, capacity_known: bool) -> list[Gap]:
    """The most harmful first."""
    return [
        *(_sweep_gaps(sweeps[0], curve) if sweeps else _gaps_without_sweep(traces, capacity_known)),
        *_load_gaps(traces, curve.capacity_ah),
        *_range_gaps(traces, sweeps),
    ]


def has_steps(traces: list[Trace], capacity_ah: float) -> bool:
    return any((np.abs(np.diff(trace.log.current_a)) > 0.05 * capacity_ah).any() for trace in traces)


def _gaps_without_sweep(traces: list[Trace], capacity_known: bool) -> Iterator[Gap]:
    capacity = "" if capacity_known else ", and the capacity is an estimate"
    if not capacity_known and max(np.ptp(trace.soc) for trace in traces) < TELLING_SOC:
        capacity = ""
        yield Gap(
            "Too little charge moved to show the capacity: it is a guess, and may be wrong many times over. "
            "Give the datasheet's with --capacity-ah.",
            _SLOW_DISCHARGE,
        )
    yield Gap(f"No slow sweep: the OCV curve leans on the chemistry's typical one{capacity}.", _SLOW_DISCHARGE)


def _sweep_gaps(sweep: Trace, curve: Curve) -> Iterator[Gap]:
    low_v, high_v = sweep.log.voltage_v.min(), sweep.log.voltage_v.max()
    if is_partial(sweep, curve):
        yield Gap(
            f"The sweep covers only {low_v:.2f} to {high_v:.2f} V: the capacity and SOC are those of that range. "
            "Limits that --v-min and --v-max do not give are typical values.",
            _SLOW_DISCHARGE,
        )
    if (rate_c := np.abs(sweep.log.current_a).mean() / curve.capacity_ah) > 0.15:
        yield Gap(f"The sweep ran at {rate_c:.2g}C, so the OCV and the capacity may read low.", _SLOW_DISCHARGE)


def _load_gaps(traces: list[Trace], capacity_ah: float) -> Iterator[Gap]:
    pulses = "From full, repeat to empty: six minutes of discharge at about 1C, then half an hour of rest."
    if not has_steps(traces, capacity_ah):
        yield Gap(
            "No steps of current: the resistances and time constants are typical values, not this cell's.", pulses
        )
        return
    soc = np.concatenate([trace.soc for trace in traces])
    if soc.min() > 0.2 or soc.max() < 0.9:
        span = f"{max(soc.min(), 0):.0%} to {min(soc.max(), 1):.0%}"
        yield Gap(f"The loads cover SOC from {span} only: the resistances beyond are extrapolated.", pulses)
    if min(np.median(trace.log.dt_s) for trace in traces) > 5:
        yield Gap(
            "Rows are over 5 s apart: the fastest RC pair cannot be told from the ohmic resistance.",
            "Log the pulses at 1 Hz.",
        )


def _range_gaps(traces: list[Trace], sweeps: list[Trace]) -> Iterator[Gap]:
    celsius = [float(np.median(trace.temperature_c)) for trace in traces or sweeps]
    if np.ptp(celsius) < 10:
        yield Gap(
            f"All loads ran near {np.mean(celsius):.0f} °C: the temperature laws are mostly typical values.",
            "Repeat the load test at the coldest temperature of use, and log the temperature.",
        )
    if all((trace.soc - np.minimum.accumulate(trace.soc)).max() < 0.2 for trace in [*traces, *sweeps]):
        yield Gap(
            "No long charge: the hysteresis is mostly a typical value.",
            "Charge from empty to full at C/20, and give that log with --ocv.",
        )
