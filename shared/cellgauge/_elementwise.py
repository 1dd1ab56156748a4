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


def interpolator(table: "Table") -> "Callable[..., list[Any]]":
    """`Table.at` for a SOC that is not a float: all the columns, or the first `count`."""
    vectors: list[Any] = []

    def at(soc: "Any", count: "int | None" = None) -> "list[Any]":
        if hasattr(soc, "chain"):
            return _with_slopes(table, soc, count)
        if not vectors:
            from ._arrays import interp, vector

            vectors.extend((interp, vector(table.soc), [vector(column) for column in table.columns]))
        between, knots, columns = vectors
        values = []
        for column in columns[:count]:
            values.append(between(soc, knots, column))
        return values

    return at


def _with_slopes(table: "Table", soc: "Any", count: "int | None") -> "list[Any]":
    knots, values = table.soc, table.at(soc.value)[:count]
    if not knots[0] <= soc.value <= knots[-1]:
        return values
    k = table.locate(soc.value)[0]
    width = knots[k + 1] - knots[k]
    return [soc.chain(value, (column[k + 1] - column[k]) / width) for value, column in zip(values, table.columns)]


def _library() -> "Any":
    """Imported on first use: the extended filters run the same models with no arrays at all."""
    global _np
    if _np is None:
        from ._arrays import np

        _np = np
    return _np
