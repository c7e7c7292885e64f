"""A dataset's training, validation and test rows for each repeat, the same for every method."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split

from fairbench.adapt.draws import derive_seed
from fairbench.adapt.settings import Settings
from fairbench.columns.groups import Groups, group_name
from fairbench.datasets.base import SEM, Dataset
from fairbench.errors import FairbenchError, counted
from fairbench.methods.base import is_continuous
from fairbench.runner.reading.plugins import digest
from fairbench.runner.reading.schema import Config


@dataclass(frozen=True)
class Part:
    """Some rows. Groups are numbered, with 0 for the baseline."""

    X: pd.DataFrame
    y: pd.Series
    groups: np.ndarray


class Splits:
    """Random splits of a table within each group, or fresh draws from a structural equation model."""

    def __init__(self, data: Dataset | SEM, config: Config, code_fingerprint: str) -> None:
        self.data, self.spec, self.seed = data, data.spec, config.seed
        self.independent = isinstance(data, SEM)
        self.notes: list[str] = []
        roles_needed = [*self.spec.protected_columns, self.spec.outcome]
        if isinstance(data, SEM):
            self.n_train, self.n_test = config.n_train, config.n_test
            self.n_validation = self.n_test if config.trials else 0
            frame = data.sample(self.n_train, derive_seed(self.seed_of(0), "train"))
        else:
            self.frame = frame = data.frame.dropna(subset=data.frame.columns.intersection(roles_needed))
            if left_out := len(data.frame) - len(frame):
                self.notes.append(f"{counted(left_out, 'row')} with a missing protected value or outcome left out.")
            self.n_test = int(np.ceil(config.test_size * len(frame)))
            self.n_validation = int(np.ceil(config.validation_size * len(frame))) if config.trials else 0
            self.n_train = len(frame) - self.n_test - self.n_validation
        self._check(frame)
        self.is_regression = is_continuous(frame[self.spec.outcome])
        orders = [frame[name].cat.categories.tolist() for name in frame.select_dtypes("category")]
        contents = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest()
        checksum = digest([contents, list(frame.columns), orders, code_fingerprint if self.independent else None])
        self.checksums = {"rows": checksum, **getattr(data, "checksums", {})}
        # Runs that agree on this saw the same rows in each repeat, and can be compared pair by pair.
        roles = [self.spec.protected, self.spec.baseline, self.spec.outcome]
        sizes = filter(None, (self.n_train, self.n_test, self.n_validation))
        self.identity = digest([checksum, roles, self.seed, *sizes])

    def _check(self, frame: pd.DataFrame) -> None:
        y = frame.get(self.spec.outcome)
        if y is None or not pd.api.types.is_numeric_dtype(y) or y.isna().any() or y.nunique() < 2:
            raise FairbenchError(f"The outcome {self.spec.outcome!r} must be 0 or 1, or a number, and must vary.")
        Settings.of(self.spec).inspect(frame.drop(columns=self.spec.outcome), y)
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
        frames = {"train": self._drawn(self.n_train, seed, "train")}
        for side, size in sizes.items():
            if size and self.independent:
                frames[side] = self._drawn(size, seed, side)
            elif size:
                groups = self._part(frames["train"]).groups
                frames["train"], frames[side] = train_test_split(
                    frames["train"], test_size=size, stratify=groups, random_state=seed
                )
        return {side: self._part(frame) for side, frame in frames.items()}

    def _drawn(self, size: int, seed: int, side: str) -> pd.DataFrame:
        return self.data.sample(size, derive_seed(seed, side)) if isinstance(self.data, SEM) else self.frame

    def counterfactuals(self, repeat: int, held: tuple[str, ...], side: str = "test") -> Iterator[Part]:
        """For a structural equation model, one side's true twins in each group in turn."""
        if isinstance(self.data, SEM):
            for group in range(len(self._groups)):
                (level,) = self._groups.levels(group).values()
                seed = derive_seed(self.seed_of(repeat), side)
                yield self._part(self.data.counterfactual(self.n_test, seed, level, held))

    def like(self, part: Part, X: pd.DataFrame) -> Part:
        """The part with other features, and so perhaps in other groups."""
        return self._part(X.assign(**{self.spec.outcome: part.y.to_numpy()}))

    def _part(self, frame: pd.DataFrame) -> Part:
        codes, baseline = self._groups.of(frame), self._groups.baseline
        groups = np.where(codes == baseline, 0, np.where(codes < 0, len(self._groups), codes + (codes < baseline)))
        return Part(frame.drop(columns=self.spec.outcome), frame[self.spec.outcome], groups)
