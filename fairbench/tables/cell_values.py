"""What a cell becomes in another format. It keeps its value, as text where nothing else can hold it."""

import json
import math
import re
from collections.abc import Sequence
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from fairbench.tables.column import FileColumn
from fairbench.tables.numbers import NumberText

# A number that a float holds exactly and prints back the same: no leading or trailing zeros, at most 15 digits.
_LOSSLESS_NUMBER = re.compile(r"(?!-0$)(?=.{1,15}$)-?(0|[1-9]\d*)(\.\d*[1-9])?", re.ASCII)


def as_text(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if isinstance(cell, bytes):
        text = cell.decode("utf-8", "replace")
        return text if text.isprintable() and "\ufffd" not in text else f"0x{cell.hex()}"
    if isinstance(cell, list | tuple | dict):
        return json.dumps(cell, ensure_ascii=False, default=as_text)
    return str(cell)


def as_texts(cells: Sequence[Any]) -> list[str]:
    """A column of moments that are all midnight is one of dates."""
    are_dates = all(is_midnight(cell) for cell in cells if isinstance(cell, datetime))
    return [cell.date().isoformat() if are_dates and isinstance(cell, datetime) else as_text(cell) for cell in cells]


def is_midnight(moment: datetime) -> bool:
    return moment.time() == time() and moment.tzinfo is None and not getattr(moment, "nanosecond", 0)


def typed_values(column: FileColumn, from_text: bool) -> list[Any]:
    """The distinct cells as values. A text file's column becomes numbers only if that loses nothing."""
    cells = column.values
    if any(isinstance(cell, NumberText) for cell in cells):
        return [
            cell.value() if isinstance(cell, NumberText) else None if isinstance(cell, str) else cell for cell in cells
        ]
    if not from_text:
        return list(cells)
    if all(not cell or _LOSSLESS_NUMBER.fullmatch(cell) for cell in cells):
        return [NumberText(cell).value() if cell else None for cell in cells]
    return [cell or None for cell in cells]
