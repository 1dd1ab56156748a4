"""Functions for a model's arithmetic, whose operands are floats, vectors, or numbers that carry their derivatives."""

from . import _math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._table import Table

SCALARS: "Any" = _math.SCALARS
_np: "Any" = None


def exp(x: "Any") -> "Any":
    if isinstance(x, SCALARS):
        return _math.exp(x)
    if hasattr(x, "chain"):
        value = _math.exp(x.value)
        return x.chain(value, value)
    return _library().exp(x)


def log(x: "Any") -> "Any":
    if isinstance(x, SCALARS):
        return _math.log(x)
    if hasattr(x, "chain"):
        return x.chain(_math.log(x.value), 1 / x.value)
    return _library().log(x)


def approach(spans: "Any") -> "Any":
    """1 - exp(-spans), accurate for short steps in single precision."""
    if isinstance(spans, SCALARS):
        return _math.approach(spans)
    if hasattr(spans, "chain"):
        return spans.chain(_math.approach(spans.value), _math.exp(-spans.value))
    return -_library().expm1(-spans)


def clip(x: "Any", low: float, high: float) -> "Any":
    if isinstance(x, SCALARS):
        return _math.clamp(x, low, high)
    if hasattr(x, "chain"):
        return x if low <= x.value <= high else _math.clamp(x.value, low, high)
    return _library().clip(x, low, high)


def interpolator(table: "Table") -> "Callable[[Any], list[Any]]":
    """`Table.at` for a SOC that is not a float."""
    vectors: list[Any] = []

    def at(soc: "Any") -> "list[Any]":
        if hasattr(soc, "chain"):
            levels = table.at(soc.value)
            return [soc.chain(level, line[1]) for level, line in zip(levels, table._segment[-1])]
        if not vectors:
            from ._arrays import interp, vector

            vectors.extend((interp, vector(table.soc), [vector(column) for column in table.columns]))
        between, knots, columns = vectors
        values = []
        for column in columns:
            values.append(between(soc, knots, column))
        return values

    return at


def _library() -> "Any":
    """Imported on first use: the extended filters run the same models with no arrays at all."""
    global _np
    if _np is None:
        from ._arrays import np

        _np = np
    return _np
