"""How often the leaderboard's rank test finds a difference, and how steady its ranks are on a stored run.

python experiments/rank_test.py [RUN_FOLDER]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from fairbench.report.tuned.frontier import Frontier
from fairbench.report.tuned.rank_test import mean_ranks, rank
from fairbench.report.view import StudyView, study_views
from fairbench.runs.stored import read_run

TABLES = 500
SHAPES = [(2, 8), (3, 4), (6, 8), (10, 12), (19, 8)]  # methods and datasets


def nemenyi_finds(scores: pd.DataFrame) -> int:
    """How many methods the textbook test for all pairs puts behind the first."""
    (n, k), ranks = scores.shape, mean_ranks(scores)
    distances = (ranks - ranks.min()) / np.sqrt(k * (k + 1) / (12 * n))
    return int((distances > stats.studentized_range.ppf(0.95, k, np.inf)).sum())


def level() -> None:
    print("Share of tables of equal methods in which a difference is found")
    rng = np.random.default_rng(0)
    for k, n in SHAPES:
        plain, repeated = rng.normal(size=(TABLES, n, k)), rng.normal(size=(TABLES, n, 5, k))
        # The worse half tie, as methods that all fall back on a constant do.
        tied = np.maximum(plain, np.sort(plain)[:, :, [(k - 1) // 2]])
        repeated += plain[:, :, None]  # the repeats of one dataset share its luck
        rows = pd.MultiIndex.from_product([range(n), range(5)])
        kinds = {
            "no ties": map(pd.DataFrame, plain),
            "ties": map(pd.DataFrame, tied),
            "five repeats": (pd.DataFrame(table.reshape(-1, k), rows) for table in repeated),
        }
        shares = {kind: np.mean([len(rank(table).leaders) < k for table in tables]) for kind, tables in kinds.items()}
        print(f"  {k} methods, {n} datasets:", ", ".join(f"{kind} {share:.1%}" for kind, share in shares.items()))


def power() -> None:
    print("Methods put behind the first, on 8 datasets, when each is one standard deviation worse than the last")
    rng = np.random.default_rng(0)
    for k in (3, 6, 19):
        tables = [pd.DataFrame(rng.normal(size=(8, k)) - np.arange(k)) for _ in range(100)]
        found = np.mean([k - len(rank(table).leaders) for table in tables])
        print(f"  {k} methods: {found:.1f}, against {np.mean(list(map(nemenyi_finds, tables))):.1f} by Nemenyi's test")


def held_to(study: StudyView, limit: float) -> Frontier:
    return Frontier(replace(study, record=study.record | {"config": study.record["config"] | {"limits": [limit]}}))


def steadiness(folder: Path) -> None:
    print(f"Change in a mean rank on {folder}: the mean over methods, and the largest")
    studies = study_views(read_run(folder))
    limit = Frontier(studies[0]).headline
    near = {each: [held_to(study, each) for study in studies] for each in (0.9 * limit, limit, 1.1 * limit)}
    rules = {
        "ranks of means, a miss as a constant": ("strict_scores", ranks_of_means),
        "ranks by repeat, a miss as a constant": ("strict_scores", ranks_by_repeat),
        "ranks by repeat, a miss mixed with a constant (the leaderboard)": ("scores", ranks_by_repeat),
    }
    for rule, (scoring, ranks_of) in rules.items():
        tighter, scores, looser = ([getattr(one, scoring)(each) for one in near[each]] for each in near)
        moves = (ranks_of(tighter) - ranks_of(looser)).abs()
        rng = np.random.default_rng(0)
        drawn = [ranks_of([one.sample(frac=1, replace=True, random_state=rng) for one in scores]) for _ in range(200)]
        spread = pd.DataFrame(drawn).std()
        print(
            f"  {rule}: {moves.mean():.2f} and {moves.max():.2f} from a limit 10% lower to one 10% higher; "
            f"standard deviation {spread.mean():.2f} and {spread.max():.2f} when repeats are resampled"
        )


def ranks_of_means(scores: list[pd.DataFrame]) -> pd.Series:
    return mean_ranks(pd.DataFrame([each.mean() for each in scores]))


def ranks_by_repeat(scores: list[pd.DataFrame]) -> pd.Series:
    return mean_ranks(pd.concat(dict(enumerate(scores))))


if __name__ == "__main__":
    steadiness(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "results/frontier")
    level()
    power()
