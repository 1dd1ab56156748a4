"""Give back the heap of code that runs only now and then. An import loads it again when it is needed."""

import sys

# Each is imported inside functions or by another of these, and no lasting object is of a class of theirs
_IDLE = (
    ("cellgauge", ("_arguments", "_cell_file", "_fields", "_plugins", "_saving", "_state")),
    ("cellgauge._default", ("seeding",)),
    ("cellgauge._models", ("_ecm_file",)),
    ("cellgauge_edge", ("_packing", "_startup", "_status", "_store")),
    ("cellgauge_edge._sensors", ("wiring",)),
)


def release_idle_code() -> None:
    for package, modules in _IDLE:
        for module in modules:
            if sys.modules.pop(package + "." + module, None):
                delattr(sys.modules[package], module)
