import false_claims
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from fairbench import FairAdapter, audit
from fairbench.analysis.means import Intervals, mean_over
from fairbench.analysis.sentences import GapWords, comparison


@pytest.mark.parametrize(("small", "rates"), [(20, (0.04, 0.04)), (20, (0.15, 0.04)), (100, (0.01, 0.01))])
def test_the_interval_of_a_gap_covers_with_few_events(small, rates):
    inside, covered = np.arange(small + 300) < small, 0.0
    for few, many in np.ndindex(12, 30):
        y = np.r_[np.arange(small) < few, np.arange(300) < many].astype(float)
        _, low, high = Intervals(y, (inside, ~inside)).of(mean_over(y, inside) - mean_over(y, ~inside))
        covered += binom.pmf([few, many], [small, 300], rates).prod() * (low <= rates[0] - rates[1] <= high)
    assert covered > 0.94


def words(total, margin=0.02, **shares):
    def rows(found):
        return pd.DataFrame({k: [v, v - m, v + m] for k, (v, m) in found.items()}, ["estimate", "low", "high"]).T

    parts = {"total": (total, margin), "direct": (0, margin), "indirect": (total, margin), "spurious": (0, 0)}
    return GapWords("y", rows(parts), rows(shares).astype(float), True)


def test_a_mediator_carries_most_only_if_it_clearly_does():
    assert "a carries most" in words(0.3, a=(0.25, 0.02), b=(0.05, 0.02)).sentence()
    for unclear in (
        words(0.3, a=(0.05, 0.01), b=(0.25, 0.4)),
        words(0.3, a=(0.16, 0.02), b=(0.14, 0.02)),
        words(0.4, a=(0.18, 0.01), b=(0.11, 0.01), c=(0.11, 0.01)),
        words(0.1, a=(-0.3, 0.01), b=(0.2, 0.01), c=(0.2, 0.01)),
    ):
        assert "carries most" not in unclear.sentence()


@pytest.mark.parametrize(
    ("ours", "theirs", "direction", "verdict"),
    [
        (0.3, -0.2, 1, "reverses"),
        (0.3, 0.2, -1, "reverses"),
        (0.3, -0.2, -1, "widens"),
        (-0.01, 0.2, 1, "narrows"),
        (0.3, -0.01, 1, "larger gap than any"),
        (0.3, -0.29, -1, "Neither"),
        (0.3, -0.2, 0, "not compared"),
    ],
)
def test_two_gaps_are_compared_in_one_direction(ours, theirs, direction, verdict):
    assert verdict in comparison(words(ours), words(theirs), direction, ("a", "b"))


def test_a_coin_toss_is_seldom_told_as_an_effect_and_a_real_one_is():
    def claims(effect, seeds):
        said = [false_claims.command(false_claims.table(seed, effect), seed) for seed in seeds]
        return sum(bool(false_claims.CLAIM.search(each)) for each in said)

    assert claims(0, range(4)) <= 1 and claims(1, range(2)) == 2


def test_a_model_that_uses_a_coin_toss_has_a_direct_effect_and_no_other():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"coin": rng.integers(0, 2, 600), "skill": rng.normal(size=600)})
    adapter = FairAdapter({"skill": ["coin"], "y": ["skill"]}, "coin", 1, "y", random_state=0)
    said = str(audit(lambda rows: rows["skill"] + 0.3 * rows["coin"] > 0, adapter, X))
    changed = ((X["coin"] == 0) & X["skill"].between(-0.3, 0)).sum()
    assert f"another decision to {changed} of" in said and "anyone's result through other variables" in said


def test_the_command_compares_two_gaps_on_the_same_people(cli, workdir):
    rng = np.random.default_rng(0)
    male, skill = np.arange(800) % 2, rng.normal(size=800) + np.arange(800) % 2
    default = pd.Series(skill + rng.normal(size=800) < 0.5, dtype=float).where(np.arange(800) >= 150)
    pd.DataFrame({"male": male, "skill": skill, "y": default, "score": skill + rng.normal(size=800)}).to_csv("t.csv")
    (workdir / "t.yaml").write_text("protected: male\nbaseline: 1\noutcome: y\norder: [male, skill, y]\n")
    said = " ".join(cli("audit", "t.csv", "--spec", "t.yaml", "--column", "score", "--threshold", "0.5").split())
    assert "150 rows with no 'y' left out" in said and "The gap in score where y is known" in said
    assert "reverses" not in said and "point the same way" in said and "that in these decisions" in said


def test_gaps_that_cancel_between_groups_are_told(cli, workdir):
    rng, groups = np.random.default_rng(0), np.arange(900) % 3
    frame = pd.DataFrame({"g": np.array(list("ABC"))[groups], "skill": rng.normal(size=900)})
    frame.assign(y=(rng.random(900) < np.array([0.5, 0.8, 0.2])[groups]) * 1).to_csv("t.csv", index=False)
    (workdir / "t.yaml").write_text("protected: g\nbaseline: A\noutcome: y\norder: [g, skill, y]\n")
    said = " ".join(cli("audit", "t.csv", "--spec", "t.yaml").split())
    assert "single groups: B (the whole gap −" in said and "C (the whole gap +" in said and "do not show" not in said


def test_a_models_direct_changes_count_when_they_are_too_rare_to_be_seen_or_cancel():
    X = pd.DataFrame({"male": np.arange(320) >= 20, "skill": np.r_[np.linspace(-2, 2, 20), np.linspace(-2, 2, 300)]})
    adapter = FairAdapter({"skill": ["male"]}, "male", True, engine="linear", random_state=0)
    rare = audit(lambda rows: rows["skill"] + 0.1 * rows["male"] > 0, adapter, X).decomposition.loc["direct"]
    assert rare["estimate"] == 0 and rare["high"] > 0.1 / 4
    assert (audit(lambda rows: rows["skill"] > 0, adapter, X).decomposition.loc["direct"] == 0).all()
    assert audit(lambda rows: (rows["skill"] > 0) == rows["male"], adapter, X).shows_effect
