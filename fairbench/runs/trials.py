"""The rows of trials.csv, and the choice among them. No choice looks at a test column."""

import numpy as np
import pandas as pd

TRIAL_KEYS = ["dataset", "method", "repeat", "trial"]
_USUAL_LIMIT = 0.05


def headline_limit(limits: list[float]) -> float:
    """The limit that a report leads with."""
    return min(limits, key=lambda limit: abs(limit - _USUAL_LIMIT))


def best_within(trials: pd.DataFrame, criterion: str, limit: float) -> pd.DataFrame:
    """For each method and repeat, the trial that is most accurate on validation rows and meets the limit there."""
    violation = f"validation_{criterion}"
    meeting = trials[trials[violation].fillna(np.inf) <= limit]
    ranked = meeting.sort_values(["validation_accuracy", violation, "trial"], ascending=[False, True, True])
    return ranked.drop_duplicates(TRIAL_KEYS[:3])


def best_or_nearest(trials: pd.DataFrame, criterion: str, limit: float) -> pd.DataFrame:
    """The same, with the trial that comes nearest where none meets the limit."""
    nearest = trials.sort_values([f"validation_{criterion}", "trial"])
    return pd.concat([best_within(trials, criterion, limit), nearest]).drop_duplicates(TRIAL_KEYS[:3]).sort_index()


def frontier_rows(trials: pd.DataFrame, criterion: str, limits: list[float]) -> pd.DataFrame:
    """The rows of frontier.csv. Where no trial meets a limit, the scores are empty. No limit is an infinite one."""
    names = {criterion: "violation", f"validation_{criterion}": "validation_violation"}
    shown = ["accuracy", "violation", "trial", "validation_accuracy", "validation_violation", "settings"]
    everyone, parts = trials[TRIAL_KEYS[:3]].drop_duplicates(), []
    for limit in [*sorted(set(limits)), np.inf]:
        chosen = best_within(trials, criterion, limit).rename(columns=names)[[*TRIAL_KEYS[:3], *shown]]
        parts.append(everyone.assign(limit=limit).merge(chosen, how="left", on=TRIAL_KEYS[:3]))
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True).astype({"trial": "Int64"})
