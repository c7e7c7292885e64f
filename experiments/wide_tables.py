"""Made-up tables with the shapes of the real ones that are hard to adapt quickly."""

import numpy as np
import pandas as pd

from fairbench import CausalGraph
from fairbench.datasets import Dataset, Spec


def census_like(n: int, n_occupations: int = 518, seed: int = 0) -> Dataset:
    """Seventeen columns, with hundreds of occupations and industries, and salaries heaped on round numbers."""
    rng = np.random.default_rng(seed)
    female, age = rng.random(n) < 0.5, rng.integers(19, 65, n)

    def category(prefix: str, n_levels: int, score: np.ndarray) -> np.ndarray:
        """A few common levels and many rare ones, which rise with the score."""
        shares = rng.permutation(1 / np.arange(1, n_levels + 1))
        return np.char.add(
            prefix, np.searchsorted(np.cumsum(shares / shares.sum())[:-1], score.argsort().argsort() / n).astype(str)
        )

    def noise(sd: float = 1.0) -> np.ndarray:
        return rng.normal(0, sd, n)

    roots = {"sex": np.where(female, "female", "male"), "age": age, "citizenship": rng.binomial(4, 0.05, n)}
    roots |= {
        name: category(name, k, noise()) for name, k in (("race", 7), ("origin", 2), ("native", 2), ("region", 9))
    }
    children = rng.poisson(np.exp(0.2 * female - ((age - 38) / 15) ** 2))
    family = {
        "marital": category("marital", 5, age / 20 + noise()),
        "children": children,
        "family": 1 + children + rng.poisson(1, n),
    }
    education = np.clip(np.round(19 + 0.5 * female - 0.3 * children + noise(2.5)), 1, 24)
    skill = 0.3 * education - 0.6 * female + noise()
    hours = np.where(rng.random(n) < 0.55, 40, np.clip(np.round(42 - 4 * female + skill + noise(12)), 1, 99))
    work = {
        "hours": hours,
        "weeks": np.minimum(rng.poisson(6, n), 4),
        "occupation": category("job", n_occupations, skill),
    }
    work["industry"] = category("field", n_occupations // 2, skill + noise(2))
    pay = np.exp(8.4 + 0.25 * skill + 0.6 * np.log(hours / 40) + 0.02 * age - 0.15 * female + noise(0.45))
    salary = np.where(rng.random(n) < 0.3, pay.round(-4), pay.round(-2)).clip(100)
    schooling = {"education": education, "english": rng.binomial(4, 0.04, n)}
    tiers = [roots, family, schooling, work, {"salary": salary}]
    frame = pd.DataFrame({name: values for tier in tiers for name, values in tier.items()})
    return Dataset(frame, Spec(CausalGraph.from_tiers(map(list, tiers)), "sex", "male", "salary"))


def chain(n: int, n_variables: int, seed: int = 0) -> Dataset:
    """Each variable follows the last, and the graph makes it a child of all earlier ones, as `fairbench init` does."""
    rng = np.random.default_rng(seed)
    columns: dict[str, np.ndarray] = {"A": rng.integers(0, 2, n)}
    last = rng.normal(size=n)
    for i in range(n_variables):
        columns[f"X{i}"] = last = 0.4 * last + np.tanh(last) / 2 - 0.3 * columns["A"] + rng.normal(size=n)
    frame = pd.DataFrame(columns).assign(Y=(last > 0).astype(int))
    return Dataset(frame, Spec(CausalGraph.from_order(frame.columns), "A", 0, "Y"))
