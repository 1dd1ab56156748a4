"""Put code, settings and a cell file on a board: stage them, try them there, and only then switch."""

import json
from typing import Any

from cellgauge import Cell, InputError
from cellgauge_desktop._progress import progress
from cellgauge_desktop._replay import make_gauge
from cellgauge_edge._sensors import BOARD_VERSION
from cellgauge_edge._store import FOLDER

from .. import _board_file
from . import modules
from .link import BoardError, Link, digest, onboard_source
from .telemetry import START_S, Listener

STAGE = f"{FOLDER}/new"
PREVIOUS_CELL = f"{FOLDER}/previous-cell.json"
OLDEST_FIRMWARE = (1, 23)
LAUNCHER = b"""\
# Written by `cellgauge deploy`. Once you edit this file, deploy leaves it alone.
try:
    import cellgauge_update  # exists only if a power cut interrupted an update
except ImportError:
    pass

from cellgauge_edge import Monitor

Monitor().run()
"""

Config = dict[str, Any]


def deploy(link: Link, cell: Cell, config: Config | None, replace_main: bool = False, reset_state: bool = False) -> str:
    """Without `config` the board keeps its settings, or gets the default wiring. Returns what was done, in words."""
    link.stop()
    facts = link.call("facts")
    chip = _board_file.chip_of(facts["machine"])
    config = config or read_config(link) or _board_file.default(chip or "rp2040")
    check_pair(cell, config)
    _check_firmware(link, facts, config, chip)

    code = modules.files(modules.for_monitor(cell, config, bool(facts["ulab"])), facts)
    files = _changed_packages(link, code) | _cell_files(link, cell) | {"/board.json": encode(config)}
    main = link.read("/main.py")
    foreign_main = main not in (None, LAUNCHER)
    if main is None or (foreign_main and replace_main):
        files |= {"/main.py": LAUNCHER} | ({"/main.py.bak": main} if main else {})
    _switch(link, files, has_config=True, fresh=reset_state)

    form = "bytecode" if any(name.endswith(".mpy") for name in code) else "source"
    done = f"deployed {cell.name} with {len(code)} modules as {form} on {facts['firmware']}"
    if foreign_main and not replace_main:
        return f"{done}; your main.py stays, so start cellgauge_edge.Monitor from it or pass --replace-main"
    return f"{done}; {_first_reading(link)}" + ("; your main.py is now main.py.bak" if foreign_main else "")


def push(link: Link, cell: Cell | None) -> str:
    """Without a cell, go back to the one before. A cell whose model the board lacks brings the code along."""
    link.stop()
    held = link.call("digests", "/lib/cellgauge")
    if not held:
        raise InputError(f"{link.port} has no gauge yet. {link.how_to_deploy}")
    cell = cell or _previous_cell(link)
    config, files = read_config(link), _cell_files(link, cell)
    if config:
        check_pair(cell, config)
        if modules.missing([modules.model_of(cell)], held):
            facts = link.call("facts")
            code = modules.files(modules.for_monitor(cell, config, bool(facts["ulab"])), facts)
            files |= _changed_packages(link, code)
    if not files:
        return f"already has {cell.name}"
    _switch(link, files, has_config=bool(config), fresh=False)
    started = link.read("/main.py") == LAUNCHER
    return f"switched to {cell.name}" + (f"; {_first_reading(link)}" if started else "")


def check_pair(cell: Cell, config: Config) -> None:
    """Refuse a cell and settings that make no gauge together."""
    cells = len(config["voltage"])
    make_gauge(cell, cells=cells if cells > 1 else 0, filter=config.get("filter", "default"))
    _board_file.check_reach(config, cell)


def encode(data: Any) -> bytes:
    """As UTF-8, since MicroPython's json does not join the two escapes of a character past U+FFFF."""
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


def read_json(link: Link, path: str) -> Any:
    """None if the file is absent or is not a JSON object."""
    try:
        data = json.loads(link.read(path) or b"")
    except ValueError:
        return None
    return data if isinstance(data, dict) else None


def read_config(link: Link) -> Config:
    """Empty unless a deploy has stored one."""
    config: Config = read_json(link, "/board.json") or {}
    if not {"version", "chip", "current", "voltage"} <= config.keys():
        return {}
    if config["version"] > BOARD_VERSION:
        raise InputError(f"{link.port} was set up by a newer cellgauge. Upgrade cellgauge, or deploy with --board.")
    return config


def _check_firmware(link: Link, facts: dict[str, Any], config: Config, chip: str | None) -> None:
    if facts["release"] < OLDEST_FIRMWARE:
        raise InputError(f"{link.port} runs {facts['firmware']}. Install MicroPython 1.23 or later.")
    if chip and chip != config["chip"]:
        raise InputError(f"the board file is for an {config['chip']}, but {link.port} is an {chip}. Correct `chip`.")
    if "mqtt" in config:
        try:
            link.exec("import umqtt.simple")
        except BoardError:
            raise InputError(f"{link.port} has no MQTT client. Run `mpremote mip install umqtt.simple`.") from None


def _changed_packages(link: Link, code: dict[str, bytes]) -> dict[str, bytes]:
    """A package is replaced as a whole, or not at all."""
    files: dict[str, bytes] = {}
    for package in modules.PACKAGES:
        wanted = {f"/lib/{name}": data for name, data in code.items() if name.startswith(f"{package}/")}
        if link.call("digests", f"/lib/{package}") != {path: digest(data) for path, data in wanted.items()}:
            files |= wanted
    return files


def _cell_files(link: Link, cell: Cell) -> dict[str, bytes]:
    new, old = encode(cell.data), link.read("/cell.json")
    if new == old:
        return {}
    return {"/cell.json": new} | ({PREVIOUS_CELL: old} if old else {})


def _previous_cell(link: Link) -> Cell:
    if data := read_json(link, PREVIOUS_CELL):
        return Cell(data)
    raise InputError(f"{link.port} holds no earlier cell file, so there is nothing to undo.")


def _switch(link: Link, files: dict[str, bytes], has_config: bool, fresh: bool) -> None:
    def staged(path: str) -> str:
        return STAGE + path if path in files else path

    link.call("remove", STAGE)
    try:
        for path, data in progress(files.items(), link.port, len(files)):
            link.write(STAGE + path, data)
        link.exec(onboard_source("trial"))
        board = staged("/board.json") if has_config else ""
        link.call("try_monitor", f"{STAGE}/lib", staged("/cell.json"), board, fresh)
        link.write(f"{STAGE}/update.py", onboard_source("update").encode())
    except BoardError as error:
        link.exec(f"remove('{STAGE}'); remove('{FOLDER}/incoming')")
        raise InputError(f"{str(error).rstrip('.')}. The board keeps what it had.") from None
    forget = f"remove('{FOLDER}/state-0'); remove('{FOLDER}/state-1'); " if fresh else ""
    link.exec(f"os.rename('{STAGE}/update.py', '/cellgauge_update.py'); {forget}finish_update(); remove('{STAGE}')")


def _first_reading(link: Link) -> str:
    link.restart()
    listener = Listener(link)
    state = listener.state(START_S)
    if state is None:
        cause = listener.last_error or "it does not answer"
        raise InputError(f"the files are on {link.port}, but the monitor did not start: {cause}. Check its boot.py.")
    reading = state["reading"]
    faults = f", with the faults {', '.join(reading['faults'])}" if reading["faults"] else ""
    return f"running at {reading['soc']:.1%} SOC{faults}"
