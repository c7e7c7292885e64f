"""A dataset's training, validation and test rows for each repeat, the same for every method."""

import hashlib
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split

from fairbench.adapt.draws import derive_seed
from fairbench.adapt.settings import Settings
from fairbench.columns.groups import Groups, check_weighted_groups, group_name
from fairbench.columns.weights import as_weights, normalised
from fairbench.datasets.base import SEM, Dataset
from fairbench.datasets.known_twins import KnownTwins, rows_of
from fairbench.errors import FairbenchError, counted, nearest
from fairbench.methods.base import is_continuous
from fairbench.runner.reading.plugins import digest
from fairbench.runner.reading.schema import Config


@dataclass(frozen=True)
class Part:
    """The rows at `places` in `source`. Groups are numbered, with 0 for the baseline, and weights have a mean of 1."""

    X: pd.DataFrame
    y: pd.Series
    groups: np.ndarray
    weights: np.ndarray | None
    source: Dataset
    places: np.ndarray


class Splits:
    """Random splits of a table within each group, or fresh draws from a structural equation model."""

    def __init__(self, data: Dataset | SEM, config: Config, code_fingerprint: str) -> None:
        self.data, self.spec, self.seed = data, data.spec, config.seed
        self.independent = isinstance(data, SEM)
        self.notes: list[str] = []
        first = rows_of(data, config.n_train, derive_seed(self.seed_of(0), "train"))
        self.knows_twins, frame = isinstance(first, KnownTwins), first.frame
        self._check_weights(first)
        if self.independent:
            self.n_train, self.n_test = config.n_train, config.n_test
            self.n_validation = self.n_test if config.trials else 0
        else:
            frame = frame.iloc[self._usable(first)]
            if left_out := len(first.frame) - len(frame):
                fault = "a missing protected value or outcome" + (", or a weight of 0," if self.spec.weight else "")
                self.notes.append(f"{counted(left_out, 'row')} with {fault} left out.")
            self.n_test = int(np.ceil(config.test_size * len(frame)))
            self.n_validation = int(np.ceil(config.validation_size * len(frame))) if config.trials else 0
            self.n_train = len(frame) - self.n_test - self.n_validation
        self._check(frame)
        self.is_regression = is_continuous(frame[self.spec.outcome])
        orders = [frame[name].cat.categories.tolist() for name in frame.select_dtypes("category")]
        contents = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest()
        checksum = digest([contents, list(frame.columns), orders, code_fingerprint if self.knows_twins else None])
        self.checksums = {"rows": checksum, **getattr(data, "checksums", {})}
        # Runs that agree on this saw the same rows in each repeat, and can be compared pair by pair.
        roles = [self.spec.protected, self.spec.baseline, self.spec.outcome, *filter(None, [self.spec.weight])]
        sizes = filter(None, (self.n_train, self.n_test, self.n_validation))
        self.identity = digest([checksum, roles, self.seed, *sizes])

    def _check_weights(self, source: Dataset) -> None:
        if (name := self.spec.weight) is None:
            return
        if name not in source.frame:
            raise FairbenchError(f"The weight {name!r} is not a column. {nearest(name, source.frame, 'Columns')}")
        with warnings.catch_warnings(record=True, action="always") as caught:
            weights = as_weights(source.sample_weight, len(source.frame), f"the weight {name!r}")
        self.notes += [str(warning.message) for warning in caught]
        protected = tuple(self.spec.protected_columns)
        if weights is not None and set(protected) <= set(source.frame):
            check_weighted_groups(source.frame, protected, self.spec.baseline, weights)

    def _usable(self, source: Dataset) -> np.ndarray:
        needed = source.frame.columns.intersection([*self.spec.protected_columns, self.spec.outcome])
        counts = True if source.sample_weight is None else source.sample_weight.to_numpy(dtype=float) > 0
        return np.flatnonzero(source.frame[needed].notna().all(axis=1).to_numpy() & counts)

    def _check(self, frame: pd.DataFrame) -> None:
        y = frame.get(self.spec.outcome)
        if y is None or not pd.api.types.is_numeric_dtype(y) or y.isna().any() or y.nunique() < 2:
            raise FairbenchError(f"The outcome {self.spec.outcome!r} must be 0 or 1, or a number, and must vary.")
        Settings.of(self.spec).inspect(Dataset(frame, self.spec).X, y)
        self._groups = Groups(frame, tuple(self.spec.protected_columns), self.spec.baseline)
        if min(self.n_train, self.n_test) < 2 * len(self._groups):
            raise FairbenchError(
                f"test_size leaves {self.n_train} rows to train on and {self.n_test} to test. Change it."
            )
        if 0 < self.n_validation < 2 * len(self._groups):
            raise FairbenchError(f"validation_size leaves only {counted(self.n_validation, 'row')}. Raise it.")

    @property
    def group_labels(self) -> list[str]:
        """What a reader calls each group, in the order of their numbers."""
        names = [group_name(self._groups.levels(group)) for group in range(len(self._groups))]
        return [names.pop(self._groups.baseline), *names]

    @property
    def side_labels(self) -> list[str]:
        """What a reader calls the baseline, and all other rows."""
        baseline, *names = self.group_labels
        return [baseline, " or ".join(names) if len(names) <= 2 else f"All but {baseline}"]

    def seed_of(self, repeat: int) -> int:
        """The seed of a repeat's split and of its methods."""
        return derive_seed(self.seed, repeat)

    def get(self, repeat: int) -> tuple[Part, Part]:
        """The training and the test rows."""
        parts = self.parts(repeat)
        return parts["train"], parts["test"]

    def parts(self, repeat: int) -> dict[str, Part]:
        """The rows under "train", "test" and, if methods are tuned, "validation". No label has a say in the split."""
        seed, sizes = self.seed_of(repeat), {"test": self.n_test, "validation": self.n_validation}
        sizes = {side: size for side, size in sizes.items() if size}
        if self.independent:
            return {
                side: self._part(rows_of(self.data, size, derive_seed(seed, side)), np.arange(size))
                for side, size in ({"train": self.n_train} | sizes).items()
            }
        source = rows_of(self.data, self.n_train, seed)
        places = {"train": self._usable(source)}
        for side, size in sizes.items():
            groups = self._numbered(source.frame.iloc[places["train"]])
            places["train"], places[side] = train_test_split(
                places["train"], test_size=size, stratify=groups, random_state=seed
            )
        return {side: self._part(source, each) for side, each in places.items()}

    def true_twins(self, rows: Part, held: tuple[str, ...]) -> list[Part]:
        """Where they are known: every row's twin in the next group, then in the one after, and so on round."""
        if not isinstance(rows.source, KnownTwins):
            return []
        n_groups, own = len(self._groups), self._groups.of(rows.X)
        levels = [level for group in range(n_groups) for level in self._groups.levels(group).values()]
        worlds = pd.concat(rows.source.counterfactual(level, held).iloc[rows.places] for level in levels)
        picks = [(own + step) % n_groups * len(own) + np.arange(len(own)) for step in range(1, n_groups)]
        return [self.like(rows, worlds.iloc[pick][list(rows.X)]) for pick in picks]

    def real_labels(self, rows: Part) -> pd.Series | None:
        """Where they are known: the outcomes that the rows would have in the baseline group."""
        if not isinstance(rows.source, KnownTwins):
            return None
        return rows.source.counterfactual(self.spec.baseline)[self.spec.outcome].iloc[rows.places]

    def like(self, rows: Part, X: pd.DataFrame) -> Part:
        """The same people with other features, and so perhaps in other groups."""
        return replace(rows, X=X, groups=self._numbered(X))

    def _part(self, source: Dataset, places: np.ndarray) -> Part:
        X, weights = source.X.iloc[places], source.sample_weight
        weights = None if weights is None else normalised(weights.to_numpy(dtype=float)[places])
        return Part(X, source.y.iloc[places], self._numbered(X), weights, source, places)

    def _numbered(self, frame: pd.DataFrame) -> np.ndarray:
        codes, baseline = self._groups.of(frame), self._groups.baseline
        return np.where(codes == baseline, 0, np.where(codes < 0, len(self._groups), codes + (codes < baseline)))
