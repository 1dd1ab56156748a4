"""The connection to one board, through mpremote: listen to its monitor, or stop it and run code."""

import ast
import base64
import hashlib
import struct
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from mpremote.commands import CommandError, do_connect
from mpremote.main import State
from mpremote.transport import TransportError
from serial.tools.list_ports import comports

from cellgauge import InputError

from .virtual import VirtualBoard

_CHUNK_BYTES = 1536
_BYTE_TIMEOUT_S = 30
_CODE_TIMEOUT_S = 120
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"


class LinkError(InputError):
    """The board cannot be reached, or no longer."""


class BoardError(InputError):
    """Code raised an exception on the board."""


class Link:
    def __init__(self, port: str, transport: Any) -> None:
        self.port = port
        self._transport = transport
        self._serial = transport.serial
        self._stopped = False

    @property
    def how_to_deploy(self) -> str:
        """The remedy for a board that has no gauge."""
        if self.port == "virtual":
            return "That board is new for every command: run `cellgauge deploy` with --port virtual:FILE, and use that."
        return "Run `cellgauge deploy` first."

    def send(self, data: bytes) -> None:
        with self._guarded():
            self._serial.write(data)

    def receive(self, wait_s: float = 0.05) -> bytes:
        """Whatever the board has sent within the time."""
        with self._guarded():
            self._set_timeout(wait_s)
            return bytes(self._serial.read(4096))

    def stop(self) -> None:
        """Interrupt the board's program, which lets a monitor save its state, and start a clean interpreter."""
        self._stopped = True
        if not self._wait_for(_RAW_PROMPT, repeating=b"\x03\r\x01"):
            self._stopped = False
            raise LinkError(f"{self.port} does not answer as MicroPython does. Check the firmware, and reset it.")
        with self._guarded():
            self._set_timeout(_BYTE_TIMEOUT_S)
            self._transport.enter_raw_repl(soft_reset=True, timeout_overall=_BYTE_TIMEOUT_S)
        self._exec(onboard_source("agent"))

    def restart(self) -> None:
        """Let a stopped board run its main.py again."""
        if self._stopped:
            self._stopped = False
            self.send(b"\x03\r\x02\x04")
            self._wait_for(b"soft reboot")

    def exec(self, code: str) -> str:
        return self._exec(f"postpone_restart()\n{code}")

    def eval(self, expression: str) -> Any:
        # The last line only: boot.py may have left something running that prints.
        return ast.literal_eval(self.exec(f"print('\\n' + repr({expression}))").splitlines()[-1])

    def call(self, function: str, *arguments: object) -> Any:
        return self.eval(f"{function}(*{arguments!a})")

    def read(self, path: str) -> bytes | None:
        data = b""
        while (chunk := self.call("read_chunk", path, len(data), _CHUNK_BYTES)) is not None:
            data += (piece := base64.b64decode(chunk))
            if len(piece) < _CHUNK_BYTES:
                return data
        return None

    def write(self, path: str, data: bytes) -> None:
        """The file takes its place in one step, after the board has checked it."""
        self.call("begin_file")
        for start in range(0, len(data), _CHUNK_BYTES):
            self.call("write_chunk", base64.b64encode(data[start : start + _CHUNK_BYTES]))
        if not self.call("finish_file", path, digest(data)):
            raise LinkError(f"{path} arrived damaged on {self.port}. Check the cable, and try again.")

    def _exec(self, code: str) -> str:
        with self._guarded():
            output, traceback = self._transport.exec_raw(code, timeout=_CODE_TIMEOUT_S)
        if traceback:
            raise BoardError(f"on {self.port}: {_explain(traceback.decode(errors='replace'))}")
        return str(output.decode(errors="replace"))

    def _wait_for(self, text: bytes, repeating: bytes = b"") -> bool:
        deadline_s, heard = time.monotonic() + _BYTE_TIMEOUT_S, b""
        while text not in heard and time.monotonic() < deadline_s:
            self.send(repeating)  # again and again, since a board in light sleep listens only now and then
            heard = heard[-len(text) :] + self.receive()
        return text in heard

    def _set_timeout(self, timeout_s: float) -> None:
        if self._serial.timeout != timeout_s:  # setting it reconfigures the port
            self._serial.timeout = timeout_s

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (OSError, TransportError, struct.error) as error:
            self._stopped = False
            raise LinkError(f"lost the link to {self.port} ({error}). Check the cable, and try again.") from error


@contextmanager
def connect(port: str | None, create: bool = True) -> Iterator[Link]:
    """Open what `mpremote connect` takes, or `virtual[:FILE]`, or for None the only board that is plugged in."""
    port, flash = port or only_board(), flash_of(port)
    if port == "virtual:":
        raise LinkError("the port virtual: names no file. Give virtual:FILE, or virtual for a fresh board.")
    if flash and not create and not flash.exists():
        raise LinkError(f"there is no virtual board {flash}. Check the name, or make one with `cellgauge deploy`.")
    with ExitStack() as stack:
        is_virtual = port.partition(":")[0] == "virtual"
        device = stack.enter_context(VirtualBoard(flash)).port if is_virtual else port
        transport = _open(device)
        stack.callback(transport.serial.close)
        stack.callback(_quietly, transport.close)
        link = Link(port, transport)
        stack.callback(_quietly, link.restart)
        yield link


def flash_of(port: str | None) -> Path | None:
    kind, _, flash = (port or "").partition(":")
    return Path(flash).expanduser() if kind == "virtual" and flash else None


def only_board() -> str:
    devices = sorted(str(each.device) for each in comports() if each.vid is not None)
    if not devices:
        raise LinkError("no board is plugged in. Connect one by USB, or try the virtual board with --port virtual.")
    if len(devices) > 1:
        raise LinkError(f"several boards are plugged in: {', '.join(devices)}. Choose with --port.")
    return devices[0]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def onboard_source(name: str) -> str:
    return (Path(__file__).parent / "onboard" / f"{name}.py").read_text(encoding="utf-8")


def _open(device: str) -> Any:
    state = State()
    with suppress(CommandError, ValueError, OSError):
        if device != "list":
            do_connect(state, Namespace(device=[device]))
    if state.transport is None:
        raise LinkError(
            f"cannot open the port {device}. Check that the board is plugged in, that no other program has it open, "
            "and that you may use serial ports. `mpremote connect list` lists them; --port virtual needs no board."
        )
    state.transport.serial.write_timeout = _BYTE_TIMEOUT_S
    return state.transport


def _quietly(action: Any) -> None:
    with suppress(OSError, LinkError):
        action()


def _explain(traceback: str) -> str:
    error = traceback.strip().splitlines()[-1]
    if error.startswith("MemoryError"):
        return f"{error}. The board has too little memory: choose a smaller filter, or fewer cells."
    if error.startswith("OSError") and error.endswith((" 28", "ENOSPC")):
        return "the flash is full. Remove files from the board."
    return error.removeprefix("InputError: ")
