"""The loop of a board that does nothing else: watchdog, sleep, and a way back in for the user."""
# mypy: disable-error-code="attr-defined"

import sys
import time

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ._monitor import Monitor

_WATCHDOG_MS = const(8000)  # an RP2040 allows 8388
_RELEASED_WATCHDOG_MS = const(24 * 3600 * 1000)
_LONGEST_WAIT_MS = const(250)  # so that a host gets its answer promptly
_PAUSE_AFTER_FAILURE_MS = const(3000)  # time for a Ctrl-C, should the failure repeat at every boot
_AWAKE_AFTER_BOOT_MS = const(10_000)
_LISTEN_MS = const(128)  # an ESP32 is deaf in light sleep
_LISTEN_EVERY_MS = const(4096)  # a power of two survives the tick wrap


def run(monitor: "Monitor") -> None:
    """Poll for ever. Only Ctrl-C and sys.exit() get out: any other failure resets the board."""
    try:
        _loop(monitor)
    except Exception as error:
        sys.print_exception(error)
        time.sleep_ms(_PAUSE_AFTER_FAILURE_MS)
        machine.reset()
    finally:
        if monitor._watchdog:
            _release_watchdog()


def _loop(monitor: "Monitor") -> None:
    timer = machine.WDT(timeout=_WATCHDOG_MS) if monitor._watchdog else None
    if timer and monitor._sensors.cells > 1:
        monitor.gauge._feed = timer.feed
    awake_ms = 0
    while True:
        wait_ms = monitor.poll()
        if timer:
            timer.feed()
        if monitor._sleep and awake_ms >= _AWAKE_AFTER_BOOT_MS:
            _doze(wait_ms)
        else:
            wait_ms = min(wait_ms, _LONGEST_WAIT_MS)
            awake_ms = min(awake_ms + wait_ms, _AWAKE_AFTER_BOOT_MS)
            time.sleep_ms(wait_ms)


def _doze(wait_ms: int) -> None:
    phase_ms = time.ticks_ms() % _LISTEN_EVERY_MS
    if phase_ms < _LISTEN_MS:
        time.sleep_ms(min(wait_ms, _LISTEN_MS - phase_ms))
    elif wait_ms:  # lightsleep(0) never wakes on an ESP32
        machine.lightsleep(min(wait_ms, _LISTEN_EVERY_MS - phase_ms))


def _release_watchdog() -> None:
    """MicroPython cannot stop a watchdog, and it outlives a soft reset: it would cut every mpremote session short."""
    if sys.platform == "rp2":
        control = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000  # WATCHDOG_CTRL
        machine.mem32[control] &= ~(1 << 30)  # ENABLE
    else:
        machine.WDT(timeout=_RELEASED_WATCHDOG_MS).feed()  # an ESP32 takes a new timeout
