"""What an audit of a model returns: tables, words, and a page."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import overload

import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.analysis.checks import AssumptionChecks, check_training
from fairbench.analysis.column_audit import ColumnAudit, Comparison
from fairbench.analysis.decomposition import for_numbers
from fairbench.columns.arrays import FloatArray
from fairbench.errors import FairbenchError, FairbenchWarning
from fairbench.files import write_file


@dataclass(frozen=True, eq=False)
class ModelDetails:
    """What only the page shows of an audit. `sentences` are those on whom the model affects, and its doubts."""

    audited: ColumnAudit
    beside: Comparison | None
    sentences: list[str]
    settings: Settings
    X: pd.DataFrame
    y: pd.Series | None
    weights: FloatArray | None

    @cached_property
    def checks(self) -> AssumptionChecks | None:
        """They take a further fit, so they are made on use. None if they need an outcome that was not given."""
        if self.y is None and self.settings.plan().outcome_blanket() is not None:
            return None
        with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the audit has given them
            return check_training(Training(for_numbers(self.settings), self.X, self.y, self.weights))


@dataclass(frozen=True, eq=False)
class Audit:
    """Printing it gives a summary, and a notebook shows its page. Neither has any individual's row.

    Attributes
    ----------
    decomposition : the gap in the model's outputs, as `decompose_gap` returns it
    mediators : each mediator's share of its indirect part
    outcome_decomposition, outcome_mediators : the same for the labels, on the same rows; None without them
    people : for each row of X, the model's `value`, its mean `twin_value` for their twins in the baseline, and the
        `flip_chance` of another decision there. Values that are no decisions and have no threshold have no flips.
    most_affected : kinds of people outside the baseline, with their number of rows, mean flip chance and mean change.
        With sampling weights the means are weighted, and `share` is each kind's share of the weight.
    findings : what the data show, in words
    notes : which numbers were split, and each warning about the model and the rows
    shows_effect : whether twins differ from their people by more than noise. If not, printing leaves out the kinds.
    sensitivity, outcome_sensitivity : how far a hidden cause can move each gap's parts, as `sensitivity` returns it
    loosened : for those outside the baseline, by the correlation of a person's ranks in the two groups: the mean
        `flip_chance`; the same `if_likely` and `if_unlikely`, for those whose chance with exact ranks is at least and
        under a half. Without flips it has the mean `distance` to a twin's value. None if the model answers at random.
    """

    decomposition: pd.DataFrame
    mediators: pd.DataFrame
    outcome_decomposition: pd.DataFrame | None
    outcome_mediators: pd.DataFrame | None
    people: pd.DataFrame
    most_affected: pd.DataFrame
    findings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    shows_effect: bool = True
    sensitivity: pd.DataFrame | None = None
    outcome_sensitivity: pd.DataFrame | None = None
    loosened: pd.DataFrame | None = None
    _details: ModelDetails | None = field(default=None, repr=False)

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | Path) -> None: ...
    def to_html(self, path: str | Path | None = None) -> str | None:
        """Write the page of `fairbench audit`, or return it if there is no path. The first call runs its checks."""
        from fairbench.report.audit_page import model_page

        if self._details is None:
            raise FairbenchError("Only an Audit that audit() returned has a page.")
        page = model_page(self._details, self.notes, self.shows_effect)
        if path is None:
            return page
        write_file(Path(path).expanduser(), page)
        return None

    def _repr_html_(self) -> str | None:
        from fairbench.report.audit_page import framed

        return None if self._details is None else framed(self.to_html())

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        sides = {"model": (self.decomposition, self.mediators)}
        if self.outcome_decomposition is not None:
            sides["outcome"] = self.outcome_decomposition, self.outcome_mediators
        tables = {
            side: pd.concat([parts.drop("spurious"), shares.rename("  through {}".format), parts.loc[["spurious"]]])
            for side, (parts, shares) in sides.items()
        }
        gaps = pd.concat(tables, axis=1).to_string(float_format="{:+z.3f}".format)
        kinds = self.most_affected.to_string(float_format="{:z.3f}".format)
        blocks = [
            "\n".join(self.findings),
            f"The baseline minus the rest\n{gaps}",
            f"Those outside the baseline, beside their twins\n{kinds}" if self.shows_effect else "",
            "\n".join(self.notes),
        ]
        return "\n\n".join(filter(None, blocks))
