"""Measure the search for rules: its cost, its false finds, and what the rules do for twins. See docs/rules.md."""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import cross_val_score, train_test_split

from fairbench import CausalGraph, FairAdapter
from fairbench.adapt.finder import Finder
from fairbench.adapt.rulebook import Rulebook
from fairbench.adapt.settings import Settings
from fairbench.datasets import Dataset, load_credit, load_table

# From a standard normal score to a column as real tables have them.
MARGINS: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "normal": lambda z, rng: z * rng.choice([1, 1, 10]) + rng.uniform(-3, 3),
    "decimals": lambda z, rng: np.round(z + rng.uniform(0, 4), rng.integers(1, 3)),
    "score": lambda z, rng: np.round(50 + 10 * z + rng.uniform(-20, 20)),
    "money": lambda z, rng: np.round(np.exp(rng.uniform(7, 9) + 0.6 * z), rng.choice([-2, 0, 2])),
    "often zero": lambda z, rng: np.round(np.maximum(z + rng.uniform(-1, 1), 0) * 1000),
    "share": lambda z, rng: ndtr(z).astype(np.float32),
    "count": lambda z, rng: rng.poisson(np.exp(rng.uniform(-1, 2) + 0.5 * z)),
    "five points": lambda z, rng: np.digitize(z, np.sort(rng.normal(size=4))) + 1,
    "flag": lambda z, rng: (z > rng.uniform(-1, 2)).astype(int),
    "words": lambda z, rng: np.array(list("abcdef"))[np.digitize(z, np.sort(rng.normal(size=5)))],
}
COARSE = ("count", "five points", "flag", "words")


def table_without_rules(seed: int) -> pd.DataFrame:
    """Columns that go together, some closely, but each with noise of its own. A third of the tables are coarse."""
    rng = np.random.default_rng(seed)
    n, width = rng.choice([40, 60, 100, 200, 500, 2_000, 5_000]), rng.integers(3, 13)
    group = np.arange(n) % 2
    scores, columns = [2.0 * group - 1], {"group": group}
    for j in range(width):
        signal = np.column_stack(scores) @ (rng.normal(0.5, 1, len(scores)) * (rng.random(len(scores)) < 0.6))
        closeness = rng.uniform(0, 0.9) * bool(signal.any())
        scores.append(closeness * signal / (signal.std() or 1) + np.sqrt(1 - closeness**2) * rng.normal(size=n))
        values = pd.Series(MARGINS[rng.choice(COARSE if seed % 3 == 0 else list(MARGINS))](scores[-1], rng))
        columns[f"x{j}"] = values.mask(rng.random(n) < (rng.random() < 0.15) * expit(scores[-2] - 2))
    return pd.DataFrame(columns).assign(y=(rng.random(n) < expit(scores[-1])).astype(int))


def in_order(table: pd.DataFrame, **options: object) -> FairAdapter:
    """The first column is the group, with the baseline 0, and the last is the outcome."""
    names = list(table)
    return FairAdapter(CausalGraph.from_order(names), names[0], 0, names[-1], random_state=0).set_params(**options)


def search(adapter: FairAdapter, table: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """What `rules_` would be, with no model fitted, and the processor's seconds."""
    X = table.drop(columns=adapter.outcome)
    settings, schema, y = Settings.of(adapter).inspect(X, table[adapter.outcome])
    schema.complete()
    rows, start = schema.encode(X, y), time.process_time()
    return Rulebook(Finder(settings, schema, rows)).table(), time.process_time() - start


def false_rules(arguments: argparse.Namespace) -> None:
    tables = (table_without_rules(seed) for seed in range(arguments.tables))
    found = [(seed, rule) for seed, table in enumerate(tables) for rule in search(in_order(table), table)[0]["rule"]]
    print(f"{len(found)} false rules in {arguments.tables} tables", *found, sep="\n")


def _cost(title: str, adapter: FairAdapter, table: pd.DataFrame) -> None:
    rules, seconds = search(adapter, table)
    start = time.process_time()
    adapter.fit(table.drop(columns=adapter.outcome), table[adapter.outcome])
    whole = time.process_time() - start
    print(
        f"{title}: {len(rules)} rules in {seconds:.2f} s, {seconds / whole:.1%} of a fit of {whole:.1f} s", flush=True
    )


def cost(arguments: argparse.Namespace) -> None:
    datasets: dict[str, Dataset] = {"Credit": load_credit()}
    if arguments.table:
        datasets[arguments.table[0]] = load_table(*arguments.table)
    for name, data in datasets.items():
        data.spec.adapter().fit(data.X[:500], data.y[:500])  # loads the compiled kernels
        for size in sorted({min(20_000, len(data.frame)), len(data.frame)}):
            _cost(f"{name}, {size:,} rows", data.spec.adapter(random_state=0), data.frame[:size])


def growth(arguments: argparse.Namespace) -> None:
    """Every tenth column is computed."""
    for width in (20, 200):
        rng, n = np.random.default_rng(0), 2_000
        group = np.arange(n) % 2
        columns: dict[str, np.ndarray] = {"group": group}
        score = rng.normal(size=n)
        for j in range(width):
            score = 0.6 * score + 0.1 * group + 0.8 * rng.normal(size=n)
            columns[f"x{j}"] = np.round(np.exp(5 + 0.5 * score), 2)
            if j % 10 == 9:
                columns[f"x{j}"] = (np.add if j % 20 == 9 else np.divide)(columns[f"x{j - 1}"], columns[f"x{j - 5}"])
        table = pd.DataFrame(columns).assign(y=rng.integers(2, size=n))
        _cost(f"{width} columns", in_order(table), table)


def credit(arguments: argparse.Namespace) -> None:
    """How well gradient boosting tells sex from new rows, on two splits."""
    data, records = load_credit(), []
    for seed in range(2):
        X, new, y, _ = train_test_split(data.X, data.y, random_state=seed)
        frames = {"raw rows": new} | {
            title: data.spec.adapter(random_state=seed, find_rules=find).fit(X, y).transform(new)
            for title, find in (("twins without rules", False), ("twins", True))
        }
        model, is_male = HistGradientBoostingClassifier(random_state=seed), new["sex"] == "Male"
        for title, frame in frames.items():
            auc = cross_val_score(model, frame.drop(columns="sex"), is_male, scoring="roc_auc").mean()
            pays_in_full = (frame["payment_july"] == frame["bill_june"]) & (frame["bill_june"] > 0)
            records.append((title, auc, pays_in_full[is_male].mean(), pays_in_full[~is_male].mean()))
    table = pd.DataFrame(records, columns=["rows", "AUC", "men who pay June's bill", "women who do"])
    print(table.groupby("rows", sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (false_rules, cost, growth, credit)}
    parser = argparse.ArgumentParser(description="Measure the search for rules.")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--tables", type=int, default=200, help="how many tables without rules to search")
    parser.add_argument("--table", nargs=2, metavar=("PATH", "SPEC"), help="also time the search on this table")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in given.only:
        parts[name](given)
