"""Read and check board.toml on the desktop. The board gets the result as JSON, with every default filled in."""

import tomllib
from pathlib import Path

from cellgauge import InputError
from cellgauge_desktop._files import PathLike
from cellgauge_edge._sensors.wiring import DRIVERS

from .checks import check_network, check_pins, check_reach, check_sensors
from .chips import CHIPS, chip_of
from .keys import Table
from .schema import read_board, sensor_tables

__all__ = ["check_reach", "chip_of", "default", "load", "modules"]

MAX_BYTES = 64_000


def load(path: PathLike) -> Table:
    try:
        return _checked(_parse(Path(path)), Path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def default(chip: str = "rp2040") -> Table:
    """The wiring without a board file: a halving divider, and 0.1 V/A around 1.65 V."""
    voltage_pin, current_pin = CHIPS[chip].default_pins
    current = {"sensor": "adc", "pin": current_pin, "zero_v": 1.65, "volts_per_amp": 0.1}
    voltage = {"sensor": "adc", "pin": voltage_pin, "divider": 2.0}
    return _checked({"chip": chip, "current": current, "voltage": voltage}, Path())


def modules(config: Table) -> list[str]:
    """The board modules that this config loads by name."""
    names = {f"_sensors.{module}" for _, _, spec in sensor_tables(config) for module in DRIVERS[spec["sensor"]]}
    if "ntc_ohm" in config.get("temperature", {}):
        names.add("_sensors.ntc")
    if "mqtt" in config:
        names.add("_mqtt.publisher")
    return sorted(f"cellgauge_edge.{name}" for name in names)


def _parse(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the board file: {error.strerror}. Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"a board file has at most {MAX_BYTES // 1000} kB. Check that this is the right file.")
    try:
        return tomllib.loads(raw.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("this is not UTF-8 text. Save the board file as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}. Correct that line.") from None


def _checked(given: Table, folder: Path) -> Table:
    config = read_board(given, folder)
    check_sensors(config)
    check_pins(config)
    check_network(config)
    return config
