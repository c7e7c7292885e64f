"""Time fairbench beside a yardstick in one run, and print the table of docs/speed.md.

    python experiments/speed.py [--only wide_tables growth]

Run it on an idle machine with two cores. Times drift between machines; the ratios are what to compare.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import yaml
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestRegressor
from sklearn.model_selection import train_test_split
from wide_tables import census_like, chain

from fairbench import CausalGraph, FairAdapter, TwinMixtureClassifier, audit, compare
from fairbench.cli import main
from fairbench.datasets import Dataset, load_adult, load_compas, load_credit, load_table

Row = tuple[str, str, str]


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def yardstick(data: Dataset) -> float:
    """The time to only grow the forests that the R package grows for one split."""
    graph, protected = data.spec.graph, str(data.spec.protected)
    train = train_test_split(data.frame, test_size=0.25, random_state=0)[0]
    train = train.apply(lambda column: column.cat.codes if column.dtype == "category" else column)

    def grow() -> None:
        for name in graph.descendants(protected):
            parents = [parent for parent in graph.parents(name) if parent != protected]
            for _, rows in train.groupby(protected):
                forest = RandomForestRegressor(500, min_samples_split=20, max_features="sqrt", n_jobs=2)
                forest.fit(rows[parents], rows[name])

    return seconds(grow)


def one_split(data: Dataset) -> float:
    X, X_test, y, _ = train_test_split(data.X, data.y, test_size=0.25, random_state=0)
    adapter = data.spec.adapter(random_state=0, n_jobs=2)
    adapter.fit(X, y)  # loads the compiled kernels
    return seconds(lambda: (adapter.fit_adapt(X, y), adapter.transform(X_test)), repeats=7)


def mixture(data: Dataset) -> float:
    X, X_test, y, _ = train_test_split(data.X, data.y, test_size=0.25, random_state=0)
    learner = HistGradientBoostingClassifier(max_leaf_nodes=15, random_state=0)
    model = TwinMixtureClassifier(data.spec.adapter(random_state=0, n_jobs=2), learner)
    return seconds(lambda: model.fit(X, y).predict(X_test), repeats=3)


def wide_mixture() -> float:
    """Fitted on 8,000 rows of Credit, and scoring 2,000."""
    data = load_credit()
    X, X_test, y, _ = train_test_split(data.X, data.y, train_size=8_000, test_size=2_000, random_state=0)
    learner = HistGradientBoostingClassifier(random_state=0)
    model = TwinMixtureClassifier(data.spec.adapter(random_state=0, n_jobs=2), learner)
    return seconds(lambda: model.fit(X, y).predict(X_test))


def audit_seconds(data: Dataset) -> tuple[float, float]:
    """All rows, with their labels and uneven weights, for a model that is already fitted; and then its page."""
    model = HistGradientBoostingClassifier(random_state=0).fit(data.X, data.y)
    adapter = data.spec.adapter(random_state=0, n_jobs=2)
    weights = np.random.default_rng(0).uniform(0.5, 2, len(data.X))
    audits = []
    auditing = seconds(lambda: audits.append(audit(model, adapter, data.X, data.y, sample_weight=weights)), repeats=3)
    return auditing, seconds(audits[0].to_html)


def sweep_seconds(*overrides: str) -> float:
    """The runner's own timing of fairadapt on one COMPAS split, with a classifier that costs nothing."""
    free = ["~classifier.solver", "~classifier.C", "classifier._target_=sklearn.dummy.DummyClassifier"]
    runs = [compare({}, "compas", against=["fairadapt_auto"], repeats=1, overrides=[*free, *overrides]) for _ in "123"]
    return median(run["seconds"].sum() for run in runs)


def mixed_table(n: int) -> tuple[pd.DataFrame, CausalGraph]:
    """Ten features, two of each kind, each a child of the protected attribute and of the two features before it."""
    rng = np.random.default_rng(0)
    kinds: list[Callable[[np.ndarray], object]] = [
        lambda z: z,
        lambda z: rng.poisson(np.exp(0.4 * z)),
        lambda z: pd.Categorical.from_codes(np.digitize(z, [-1, -0.3, 0.3, 1]), list("abcde")),
        lambda z: np.exp(0.5 * z) * (z > -1),
        lambda z: z > 0,
    ]
    columns: dict[str, object] = {"A": rng.integers(0, 2, n)}
    parents, latent = {}, [np.zeros(n), np.zeros(n)]
    for i, (name, kind) in enumerate(
        zip([*(f"X{i}" for i in range(10)), "Y"], [*kinds, *kinds, kinds[4]], strict=True)
    ):
        parents[name] = ["A", *(f"X{j}" for j in range(max(i - 2, 0), i))]
        latent = [
            latent[1],
            0.5 * np.tanh(latent[1]) + 0.3 * latent[0] - 0.4 * np.asarray(columns["A"]) + rng.normal(size=n),
        ]
        columns[name] = kind(latent[1])
    return pd.DataFrame(columns), CausalGraph(parents)


def scale(n: int) -> tuple[float, float]:
    """Seconds, and the whole process's peak memory in GB."""
    frame, graph = mixed_table(n)
    X, y = frame.drop(columns="Y"), frame["Y"]
    adapter = FairAdapter(graph, "A", 0, "Y", random_state=0, n_jobs=2)
    adapter.fit(X.head(2000), y.head(2000))
    elapsed = seconds(lambda: (adapter.fit_adapt(X, y), adapter.transform(X)))
    return elapsed, peak_gigabytes()


def python(*words: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)


def fit_adapt(data: Dataset) -> float:
    return seconds(lambda: data.spec.adapter(random_state=0, n_jobs=2).fit_adapt(data.X, data.y))


def save(data: Dataset, folder: Path) -> tuple[Path, Path]:
    spec = {key: getattr(data.spec, key) for key in ("protected", "baseline", "outcome")}
    (folder / "t.yaml").write_text(yaml.safe_dump(spec | {"graph": data.spec.graph.to_dict()}))
    data.frame.to_csv(folder / "t.csv", index=False)
    return folder / "t.csv", folder / "t.yaml"


def peak_gigabytes() -> float:
    """Of this process alone; Linux's `ru_maxrss` would carry over its parent's."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def reading(table: Path, spec: Path) -> tuple[float, float, float]:
    """Our seconds, pandas' seconds, and the memory that we add in sizes of the file."""
    before = peak_gigabytes()
    load_table(table, spec)
    memory = (peak_gigabytes() - before) * 1e9 / table.stat().st_size
    return seconds(lambda: load_table(table, spec), 3), seconds(lambda: pd.read_csv(table), 3), memory


def adapt_command(table: Path, spec: Path) -> tuple[float, float]:
    words = ["adapt", str(table), "--spec", str(spec), "--out", str(table.with_name("fair.csv"))]
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        return seconds(lambda: main(words)), peak_gigabytes()


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a fresh process, so that the peak of memory is its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def narrow_tables(unit: float) -> Iterator[Row]:
    adult, compas, compas_unit = one_split(load_adult()), one_split(load_compas()), yardstick(load_compas())
    yield (
        "One Adult split",
        f"{adult:.2f} s; yardstick {unit:.1f} s",
        f"{adult / unit:.3f} yardsticks; the R package 3.1",
    )
    yield (
        "One COMPAS split",
        f"{compas:.2f} s; its yardstick {compas_unit:.1f} s",
        f"{compas / compas_unit:.3f} of those; the R package 1.1",
    )
    one, every = sweep_seconds(), sweep_seconds("sweep.mode=all")
    yield "All 32 COMPAS resolver sets", f"{every:.2f} s; one set {one:.2f} s", f"× {every / one:.1f}"
    ours = mixture(load_adult())
    yield "The twin mixture on one Adult split", f"{ours:.1f} s", f"{ours / unit:.2f} yardsticks"
    ours, page = audit_seconds(load_adult())
    yield "An audit of a model on all of Adult", f"{ours:.1f} s", f"{ours / unit:.2f} yardsticks"
    yield "Its page, with the assumption checks", f"{page:.1f} s", f"{page / unit:.2f} yardsticks"


def wide_tables(unit: float) -> Iterator[Row]:
    tables = {
        "Census-like, 20,000 rows": census_like(20_000),
        "Credit, 30,000 rows": load_credit(),
        "A chain of 30 variables, 2,000 rows": chain(2_000, 30),
    }
    for name, data in tables.items():
        ours = fit_adapt(data)
        yield name, f"{ours:.1f} s", f"{ours / unit:.2f} yardsticks"
    ours = wide_mixture()
    yield "The twin mixture on 8,000 + 2,000 rows of Credit", f"{ours:.1f} s", f"{ours / unit:.2f} yardsticks"
    with tempfile.TemporaryDirectory() as folder:
        files = save(census_like(204_309), Path(folder))
        ours, memory = alone(adapt_command, *files)
        yield (
            "Census-like, 204,309 rows, by `fairbench adapt`",
            f"{ours:.1f} s",
            f"{ours / unit:.2f} yardsticks; peak {memory:.2f} GB",
        )
        ours, theirs, memory = alone(reading, *files)
        yield (
            "Reading that as CSV",
            f"{ours:.2f} s; pandas {theirs:.2f} s",
            f"× {ours / theirs:.1f}; {memory:.1f} × the file in memory",
        )


def growth(unit: float) -> Iterator[Row]:
    pairs = {
        "10,000 → 100,000 rows": [census_like(n) for n in (10_000, 100_000)],
        "10 → 100 variables in a chain, each": [chain(2_000, k) for k in (10, 100)],
        "50 → 500 occupations": [census_like(20_000, k) for k in (50, 500)],
    }
    for name, tables in pairs.items():
        small, large = (fit_adapt(data) / (data.X.shape[1] - 1 if name.endswith("each") else 1) for data in tables)
        yield name, f"{small:.2f} s → {large:.2f} s", f"× {large / small:.1f}"
    (small, _), (large, memory) = alone(scale, 100_000), alone(scale, 1_000_000)
    yield (
        "100,000 → 1,000,000 narrow rows",
        f"{small:.1f} s → {large:.1f} s",
        f"× {large / small:.1f}; peak {memory:.2f} GB",
    )


def commands(unit: float) -> Iterator[Row]:
    theirs, ours = seconds(python("-c", "import sklearn.ensemble"), 3), seconds(python("-m", "fairbench", "--help"), 3)
    yield "`fairbench --help`", f"{ours:.2f} s; `import sklearn.ensemble` {theirs:.2f} s", f"× {ours / theirs:.2f}"


def experiments(unit: float) -> Iterator[Row]:
    no_torch = [f"~methods.{name}" for name in ("adversarial", "causal_flow", "path_specific")]
    runs = {
        "experiment=paper": [],
        "experiment=frontier dataset=compas": [],
        "experiment=counterfactual dataset=planted_adult": no_torch,
    }
    for command, left_out in runs.items():
        with tempfile.TemporaryDirectory() as folder:
            words = [*command.split(), *left_out, "n_jobs=2", f"output={folder}"]
            ours = seconds(python("-m", "fairbench", "run", *words))
        yield f"`{command}`{' without torch' * bool(left_out)}", f"{ours:.0f} s", f"{ours / unit:.1f} yardsticks"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (narrow_tables, wide_tables, growth, commands, experiments)}
    parser = argparse.ArgumentParser(description="Time fairbench beside a yardstick.")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    chosen, adult_unit = parser.parse_args().only, yardstick(load_adult())
    fit_adapt(census_like(2_000))  # loads the compiled kernels
    print("| Work | Time | Ratio |\n| --- | --- | --- |")
    for name in chosen:
        for row in parts[name](adult_unit):
            print(f"| {' | '.join(row)} |", flush=True)
