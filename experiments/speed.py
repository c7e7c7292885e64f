"""Time fairbench beside a yardstick in one run, and print the table of docs/speed.md.

    python experiments/speed.py [--skip paper scale]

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
from statistics import median

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import train_test_split

from fairbench import CausalGraph, FairAdapter, compare
from fairbench.datasets import Dataset, load_adult, load_compas

Row = tuple[str, str, str, str, bool]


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
    return elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def python(*words: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)


def measure(skip: list[str]) -> Iterator[Row]:
    if "scale" not in skip:
        # First, and in fresh processes, so that the peak is their own.
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            (small, _), (large, memory) = pool.map(scale, [100_000, 1_000_000], chunksize=1)
        times = f"{small:.1f} s → {large:.1f} s"
        yield "100,000 → 1,000,000 rows", times, f"× {large / small:.1f}", "× 13", large <= 13 * small
        yield "Peak memory at 1,000,000 rows", "", f"{memory:.2f} GB", "2 GB", memory < 2
    units = {}
    for name, data, target in (("Adult", load_adult(), 0.08), ("COMPAS", load_compas(), 0.05)):
        unit = units[name] = yardstick(data)
        ours = one_split(data)
        times = f"{ours:.2f} s; yardstick {unit:.1f} s"
        yield f"One {name} split", times, f"{ours / unit:.3f} yardsticks", str(target), ours <= target * unit
    one, every = sweep_seconds(), sweep_seconds("sweep.mode=all")
    yield (
        "All 32 COMPAS resolver sets",
        f"{every:.2f} s; one set {one:.2f} s",
        f"× {every / one:.1f}",
        "× 8",
        every < 8 * one,
    )
    if "paper" not in skip:
        with tempfile.TemporaryDirectory() as folder:
            ours = seconds(python("-m", "fairbench", "run", "experiment=paper", "n_jobs=2", f"output={folder}"))
        ratio = ours / units["Adult"]
        yield "`experiment=paper`", f"{ours:.0f} s", f"{ratio:.1f} Adult yardsticks", "15", ratio <= 15
    unit = seconds(python("-c", "import sklearn.ensemble"), repeats=5)
    for name, words in (
        ("fairbench --help", ("-m", "fairbench", "--help")),
        ("import fairbench", ("-c", "import fairbench")),
    ):
        ours = seconds(python(*words), repeats=5)
        yield (
            f"`{name}`",
            f"{ours:.2f} s; `import sklearn.ensemble` {unit:.2f} s",
            f"× {ours / unit:.2f}",
            "× 1",
            ours <= unit,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time fairbench beside a yardstick.")
    parser.add_argument("--skip", nargs="+", choices=["paper", "scale"], default=[])
    skipped = parser.parse_args().skip
    print("| Work | Time | Result | Target, at most | Met |\n| --- | --- | --- | --- | --- |")
    for *cells, met in measure(skipped):
        print(f"| {' | '.join(cells)} | {'yes' if met else 'no'} |", flush=True)
