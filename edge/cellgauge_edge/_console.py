"""The monitor's end of the serial line. It never waits long for a host."""
# mypy: disable-error-code="attr-defined"

import select
import sys

from micropython import const

from ._frames import ASK, send

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ._frames import Message

_INTERRUPT = b"\x03"
_PATIENCE_MS = const(20)
_MOST_BYTES_PER_LOOK = const(64)  # noise on the line must not hold up the sampling


class Console:
    def __init__(self) -> None:
        self._input, self._output = select.poll(), select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output.register(sys.stdout, select.POLLOUT)
        self._stalled = False

    def was_asked(self) -> bool:
        asked = False
        for _ in range(_MOST_BYTES_PER_LOOK):
            if not _is_ready(self._input, 0):
                break
            byte = sys.stdin.buffer.read(1)
            if byte == _INTERRUPT:  # it came while interrupts were held back
                raise KeyboardInterrupt
            asked = asked or byte == ASK
        return asked

    def send(self, message: "Message", more: "Iterable[bytes]" = ()) -> None:
        send(self._write, message, more)

    def _write(self, data: bytes) -> None:
        # A USB host that has the port open but does not read would block each write for half a second.
        self._stalled = not _is_ready(self._output, 0 if self._stalled else _PATIENCE_MS)
        if not self._stalled:
            try:
                sys.stdout.buffer.write(data)
            except OSError:
                self._stalled = True


def _is_ready(stream: "select.poll", timeout_ms: int) -> bool:
    for _ in stream.ipoll(timeout_ms):  # unlike poll(), it allocates nothing
        return True
    return False
