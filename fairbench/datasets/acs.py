"""ACSIncome (Ding, Hardt, Miller and Schmidt, 2021): the American Community Survey, through folktables."""

import io
from collections.abc import Sequence
from contextlib import redirect_stdout

import numpy as np
import pandas as pd

from fairbench.datasets.base import Dataset
from fairbench.datasets.raw_files import data_folder
from fairbench.errors import FairbenchError, require_choice
from fairbench.extras import require_extra
from fairbench.graph import CausalGraph, as_names
from fairbench.spec import Spec

_NAMES = {
    "SEX": "sex",
    "AGEP": "age",
    "RAC1P": "race",
    "MAR": "marital_status",
    "SCHL": "education",
    "COW": "workclass",
    "OCCP": "occupation",
    "WKHP": "hours_per_week",
    "PINCP": "income",
}
_TIERS = [["sex", "age", "race"], "marital_status", "education", "workclass", "occupation", "hours_per_week", "income"]


def load_acs_income(state: str | Sequence[str] = "CA", year: int = 2018, weighted: bool = False) -> Dataset:
    """The working adults of one or more states in a one-year survey. The outcome is an income above $50,000.

    With `weighted`, the survey's person weights (PWGTP) are the column `weight`, which the spec names.
    """
    raw = _survey([str(name).upper() for name in as_names(state)], year)
    if missing := [name for name in (*_NAMES, "PWGTP") if name not in raw]:
        raise FairbenchError(f"The survey of {year} has no column {missing[0]}. Choose another dataset.year.")
    from folktables import adult_filter

    graph = CausalGraph.from_tiers(_TIERS)
    adults = adult_filter(raw).reset_index(drop=True)
    frame = adults.rename(columns=_NAMES)[list(graph.order)]
    if weighted:
        frame["weight"] = adults["PWGTP"].astype(float)
    frame["sex"] = np.where(frame["sex"] == 1, "Male", "Female")
    frame["income"] = (frame["income"] > 50_000).astype(np.int64)
    frame = frame.astype(dict.fromkeys(["sex", "race", "marital_status", "workclass", "occupation"], "category"))
    for name in ("race", "marital_status", "workclass", "occupation"):
        frame[name] = frame[name].cat.rename_categories(lambda code: f"code {code:.0f}")
    return Dataset(frame, Spec(graph, "sex", "Male", "income", weight="weight" if weighted else None))


def _survey(states: list[str], year: int) -> pd.DataFrame:
    require_extra("acs", "acs_income")
    import folktables

    for state in states:
        require_choice("state", state, folktables.state_list)
    if not isinstance(year, int) or year < 2014:
        raise FairbenchError(f"The survey's year must be 2014 or later, not {year!r}.")
    folder, printed = data_folder() / "acs", io.StringIO()
    try:
        with redirect_stdout(printed):  # it prints a failed download's error, and carries on
            return folktables.ACSDataSource(str(year), "1-Year", "person", str(folder)).get_data(states, download=True)
    except (OSError, ValueError, StopIteration) as error:
        reason = printed.getvalue().rpartition("Exception:")[2].strip() or str(error) or "a file is empty"
        raise FairbenchError(
            f"The survey of {year} could not be had: {reason}\nGet each state's person file from the Census Bureau "
            f"(https://www2.census.gov/programs-surveys/acs/data/pums/{year}/1-Year), and unpack it into "
            f"{folder / str(year) / '1-Year'}."
        ) from error
