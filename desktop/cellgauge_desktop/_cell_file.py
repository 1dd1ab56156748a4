"""Write a cell file that a person can read and a board can hold."""

import json
import re
from typing import Any

import numpy as np

from cellgauge import Cell

from ._files import PathLike, write_text


def rounded(data: Any) -> Any:
    """Plain JSON data, with no more digits than single precision keeps."""
    if isinstance(data, dict):
        return {key: rounded(value) for key, value in data.items()}
    if isinstance(data, list | np.ndarray):
        return [rounded(value) for value in data]
    return float(f"{round(data, 12):.{6 if abs(data) >= 1 else 5}g}") if isinstance(data, float) else data


def save_cell(cell: Cell, path: PathLike) -> None:
    text = json.dumps(cell.data, indent=1, ensure_ascii=False)
    # A table goes on one line. JSON escapes line breaks within text, so a name cannot match.
    write_text(path, re.sub(r"\[\n[-+.,e\d\s]+\]", lambda table: json.dumps(json.loads(table[0])), text) + "\n")


def counts(series: int, parallel: int) -> str:
    """What a pack adds to a default name."""
    return f", {series}S{parallel}P" if series * parallel > 1 else ""
