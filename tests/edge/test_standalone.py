"""The watchdog on an RP2, which the virtual board is not."""

import runpy
import sys
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pytest

import cellgauge_edge


@pytest.mark.parametrize(("chip", "control"), [("RP2040", 0x40058000), ("RP2350", 0x400D8000)])
def test_ctrl_c_clears_the_enable_bit_and_no_other(monkeypatch, chip, control):
    registers = defaultdict(int)

    def watchdog(timeout):
        assert timeout <= 8388
        registers[control] = 0x47FFFFFF

    def interrupted():
        raise KeyboardInterrupt

    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(WDT=watchdog, mem32=registers))
    monkeypatch.setitem(sys.modules, "micropython", SimpleNamespace(const=int))
    run = runpy.run_path(str(Path(cellgauge_edge.__path__[0], "_standalone.py")))["run"]
    run.__globals__["sys"] = SimpleNamespace(
        platform="rp2", implementation=SimpleNamespace(_machine=f"Pico with {chip}")
    )
    with pytest.raises(KeyboardInterrupt):
        run(SimpleNamespace(poll=interrupted, _watchdog=True, _sensors=SimpleNamespace(cells=1)))
    assert registers == {control: 0x07FFFFFF}
