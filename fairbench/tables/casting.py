"""Give a table's columns their roles: as the user said, or by a guess, or not at all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairbench.columns.dummies import find_dummies
from fairbench.columns.groups import MAX_GROUPS, MIN_GROUP_ROWS
from fairbench.errors import FairbenchError, counted, listing, nearest
from fairbench.tables.cells import MISSING_WORDS, Cells, LevelColumn
from fairbench.tables.guesses import Guess, guess
from fairbench.tables.role_guesses import likely_baseline, likely_outcome, likely_protected
from fairbench.tables.table import ReadOptions, Table
from fairbench.tables.weight_column import read_weights
from fairbench.tables.weight_guess import Likeness, weight_likeness

_FLAGS = {"0": 0.0, "0.0": 0.0, "false": 0.0, "1": 1.0, "1.0": 1.0, "true": 1.0}


@dataclass(frozen=True)
class GivenRoles:
    """As typed after `fairbench init`."""

    protected: Sequence[str] = ()
    baseline: Sequence[str] = ()
    outcome: str | None = None
    weight: str | None = None


class Casting:
    """A role that is open is empty or None. `notes` are what the user should hear beside the roles."""

    def __init__(self, table: Table, options: ReadOptions, given: GivenRoles) -> None:
        self.table, self.options, self.given = table, options, given
        self.guesses = {header: guess(self._cells(header)) for header in table.columns}
        self.notes: list[str] = []
        self._flags: dict[str, str] = {}  # by the header that each named

        typed = [
            part for text in given.protected for part in ([text] if table.find(text, options) else text.split(","))
        ]
        self.protected = [self._named(name, "--protected") for name in typed]
        self.outcome = None if given.outcome is None else self._named(given.outcome, "--outcome")
        self.weight = None if given.weight is None else self._named(given.weight, "--weight")
        maybe_weights = self._settle_weight()
        if self.outcome is not None and not self.guesses[self.outcome].is_usable:
            raise FairbenchError(
                f"--outcome: {self.outcome!r} cannot be an outcome ({self.guesses[self.outcome].description}). "
                "Name a column of numbers or of a few levels."
            )
        if not self.protected and (found := likely_protected(self._free())):
            self.protected = [found]
        self.baseline = self._baseline()
        self.categories = self._categories()
        if self.outcome is None:
            unlikely = {*self.categories, *maybe_weights}
            self.outcome = likely_outcome({name: found for name, found in self._free().items() if name not in unlikely})
        if len(self.protected) + bool(self.outcome) + len(self._free()) < 2:
            raise FairbenchError(
                f"{table.path} needs a column of groups and an outcome. It has: {listing(table.columns)}."
            )

    @property
    def features(self) -> list[str]:
        """The graph's columns that have no role."""
        return list(self._free())

    @property
    def open_roles(self) -> list[str]:
        return [role for role in ("protected", "baseline", "outcome") if not getattr(self, role)]

    def _free(self) -> dict[str, Guess]:
        taken = {*self.protected, self.outcome, self.weight}
        return {header: found for header, found in self.guesses.items() if found.is_usable and header not in taken}

    def _cells(self, header: str) -> Cells:
        return Cells(self.table, header, self.options)

    def _named(self, name: str, flag: str) -> str:
        header = self.table.find(name, self.options)
        if header is None:
            raise FairbenchError(
                f"{flag}: {self.table.path} has no column {name!r}. {nearest(name, self.table.columns, 'Columns')}"
            )
        if header in self._flags:
            raise FairbenchError(f"{header!r} is named by {self._flags[header]} and again by {flag}. Keep one.")
        self._flags[header] = flag
        return header

    def _settle_weight(self) -> list[str]:
        """Take the likeliest column, leave out others named as a survey's, and return all that may be weights."""
        likeness = {
            header: weight_likeness(self._cells(header), self.table.columns)
            for header in self.guesses
            if header not in self._flags
        }
        # Replicate weights are numbered after the main one, so the shortest name goes first.
        ranked = sorted(filter(likeness.get, likeness), key=lambda header: (-likeness[header], len(header)))
        for header in ranked:
            if likeness[header] == Likeness.NAMED:
                self.guesses[header] = Guess("seems to be sampling weights")
        if self.weight is not None:
            read_weights(self._cells(self.weight))
        elif ranked and likeness[ranked[0]] > Likeness.DOUBTFUL:
            try:
                read_weights(self._cells(ranked[0]))
            except FairbenchError as error:
                self.notes.append(f"{ranked[0]!r} seems to hold sampling weights, but is left out: {error}")
                return ranked
            self.weight = ranked[0]
            self.notes.append(
                f"{self.weight!r} is taken for sampling weights. If it measures something, such as a body's weight, "
                "move it from `weight:` to `order:`."
            )
        elif ranked and self.guesses[ranked[0]].is_usable:
            self.notes.append(
                f"{ranked[0]!r} is taken for a measurement. If it says how many people a row stands for, move it "
                "from `order:` to `weight:`."
            )
        return ranked

    def _baseline(self) -> list[str]:
        words = list(self.given.baseline)
        if words and not self.protected:
            raise FairbenchError("--baseline is a level of the protected column. Name that too, with --protected.")
        if len(words) < len(self.protected):
            words = [part for text in words for part in text.split(",")]
        if words and len(words) != len(self.protected):
            raise FairbenchError(f"Give --baseline once for each protected column: {listing(self.protected)}.")
        baseline = []
        for position, header in enumerate(self.protected):
            groups = self._groups(header)
            levels = list(groups.names.values())
            level = groups.name(words[position]) if words else likely_baseline(header, levels)
            if level is None:
                hint = "" if self.given.protected else " That column is a guess; name another with --protected."
                raise FairbenchError(
                    f"--baseline: {words[position]!r} does not occur in column {header!r}. "
                    f"{nearest(words[position], levels, 'Levels')}{hint}"
                )
            baseline.append(level)
        return baseline

    def _groups(self, header: str) -> LevelColumn:
        cells = self._cells(header)
        groups = LevelColumn(self.options, not_levels=MISSING_WORDS if self.guesses[header].is_numeric else frozenset())
        sizes = pd.Series(groups.parse(cells).values[cells.codes]).value_counts()
        if not 2 <= len(sizes) <= MAX_GROUPS:
            mend = "Band its values into groups, or name another column." if len(sizes) > 1 else "Name another column."
            raise FairbenchError(
                f"--protected: {header!r} has {counted(len(sizes), 'level')}, and needs 2 to {MAX_GROUPS}. {mend}"
            )
        if len(small := sizes.index[sizes < MIN_GROUP_ROWS]):
            self.notes.append(
                f"Each group needs {MIN_GROUP_ROWS} rows, and these of {header!r} have fewer: {listing(small, 6)}. "
                "Merge them with others, or remove their rows."
            )
        return groups

    def _categories(self) -> dict[str, tuple[str, ...]]:
        """For each dummy column, all those of its category."""
        flags = {}
        for header in (header for header, found in self._free().items() if len(found.levels) == 2):
            column = self.table.columns[header]
            values = [_FLAGS.get(str(cell).strip().casefold(), np.nan) for cell in column.values]
            flags[header] = np.array(values)[column.codes]
        found = [dummies.members for dummies in find_dummies(pd.DataFrame(flags), list(flags))]
        return {member: members for members in found for member in members}
