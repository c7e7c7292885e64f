"""A table as it was saved, and the options that settle how to read one."""

import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fairbench.errors import FairbenchError, nearest
from fairbench.tables.column import FileColumn

MAX_BYTES = 1_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 250_000_000
TEXT_FORMATS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
FORMATS = (*TEXT_FORMATS, ".xlsx", ".parquet")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True)
class ReadOptions:
    """None means that it is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: str | None = None
    missing: tuple[str, ...] = ()
    case_sensitive: bool = False

    def key(self, text: object) -> str:
        """What two spellings of one name or level have in common."""
        return tidy(text) if self.case_sensitive else tidy(text).casefold()


@dataclass
class Table:
    """Cells as the file had them: text from a text file, Python values from the others. Empty is "" or None."""

    path: Path
    columns: dict[str, FileColumn]
    row_numbers: np.ndarray  # in the file, for messages
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    arrow: Any = None  # a Parquet file's own table, whose types a Parquet output keeps
    adapted: frozenset[str] = frozenset()  # the headers of the columns that hold twins

    def __len__(self) -> int:
        return len(self.row_numbers)

    def find(self, name: str, options: ReadOptions) -> str | None:
        """The header that spells this name."""
        matches = [header for header in self.columns if options.key(header) == options.key(name)]
        if len(matches) > 1:
            raise FairbenchError(
                f"{self.path}: the headers {matches[0]!r} and {matches[1]!r} both spell {name!r}. Rename one, or "
                "put `case_sensitive: true` under `read:` in the spec."
            )
        return matches[0] if matches else None

    def require(self, name: str, options: ReadOptions) -> str:
        header = self.find(name, options)
        if header is None:
            raise FairbenchError(f"{self.path} has no column {name!r}. {nearest(name, self.columns, 'Columns')}")
        return header

    def error(self, position: int, header: str, problem: str) -> FairbenchError:
        return FairbenchError(f"{self.path}, row {self.row_numbers[position]}, column {header!r}: {problem}")


def tidy(text: object) -> str:
    """Text with its spaces evened out, invisible marks removed and accents in one form."""
    text = str(text)
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).split())


def option(name: str, example: str) -> str:
    """How to set a reading option, for messages."""
    return f"--{name.replace('_', '-')} {example} (or `{name}: {example}` under `read:` in the spec)"


def file_format(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise FairbenchError(f"{path}: the extension sets the format. Use .csv, .tsv, .xlsx or .parquet.")
    return suffix


def check_file(path: Path, most_bytes: int) -> None:
    """Refuse what cannot be read, before reading it."""
    if not path.is_file():
        beside = [other.name for other in path.parent.glob("*") if other.is_file()]
        problem = (
            "is a folder, not a file."
            if path.is_dir()
            else f"does not exist. {nearest(path.name, beside, 'Files there')}"
        )
        raise FairbenchError(f"{path} {problem}")
    size = path.stat().st_size
    if size == 0:
        raise FairbenchError(f"{path} is empty. Save it again with its content.")
    if size > most_bytes:
        raise FairbenchError(
            f"{path} has {size / 1e6:,.0f} MB and the limit is {most_bytes / 1e6:,.0f} MB. Use a smaller file."
        )


def check_shape(path: Path, n_rows: int, n_columns: int) -> None:
    limits = ((n_rows, MAX_ROWS, "rows"), (n_columns, MAX_COLUMNS, "columns"), (n_rows * n_columns, MAX_CELLS, "cells"))
    for count, most, noun in limits:
        if count > most:
            raise FairbenchError(f"{path} has more than {most:,} {noun}, which is the limit. Keep only those you need.")
