"""Read a table's column of sampling weights."""

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.errors import FairbenchError, counted
from fairbench.tables.cells import Cells, NumberColumn

_MEND = "Give each row a weight of 0 or more, or remove the row."


def read_weights(cells: Cells) -> FloatArray:
    """One number for each row. A bad one is refused here, where its row in the file is still known."""
    if cells.plain_numbers is None and cells.words:
        raise cells.error(cells.words[0], f"the weight {cells.texts[cells.words[0]]!r} is not a finite number. {_MEND}")
    parsed = NumberColumn().parse(cells)
    cells.table.notes += [note for note in parsed.notes if note not in cells.table.notes]
    weights = parsed.values[cells.codes]
    for problem, is_bad in (("missing", np.isnan(weights)), ("negative", weights < 0)):
        if is_bad.any():
            others = f", as it is in {counted(is_bad.sum() - 1, 'other row')}" if is_bad.sum() > 1 else ""
            raise cells.table.error(int(is_bad.argmax()), cells.header, f"the weight is {problem}{others}. {_MEND}")
    if not weights.any():
        raise FairbenchError(
            f"{cells.table.path}, column {cells.header!r}: all weights are 0. Name another column, or use no weights."
        )
    return weights
