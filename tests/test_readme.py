"""The README's findings, each rebuilt from the committed results."""

import json
import re
from collections import Counter

import pandas as pd
from support import ROOT

RESULTS = ROOT / "results"
MIXTURE, THRESHOLDS, FLOW, NETWORKS = "fairadapt_mixture", "threshold_relaxed", "causal_flow", "path_specific"
PLANTED = [f"planted_{name}" for name in ("adult", "compas", "law", "admissions")]
WORLDS = [*PLANTED, "nonlinear", "mixed"]
SAID = " ".join(
    re.sub(r"!\[.*|\]\([^)]*\)|[\[*]", "", (ROOT / "README.md").read_text(encoding="utf-8"))
    .partition("## What it finds")[2]
    .partition("## Limits")[0]
    .split()
)


def at_equal_accuracy(trials, guide="counterfactual"):
    """The rule of docs/counterfactual.md, written again without the report's code."""
    chosen = []
    for _, rows in trials.groupby(["dataset", "repeat"]):
        rows = rows.sort_values([f"validation_{guide}", "validation_accuracy"], ascending=[True, False])
        bar = rows[rows["method"] == THRESHOLDS].iloc[0]["validation_accuracy"] - 0.01
        for _, own in rows.groupby("method"):
            good = own[own["validation_accuracy"] >= bar]
            chosen.append(good.index[0] if len(good) else own["validation_accuracy"].idxmax())
    return trials.loc[chosen].groupby(["method", "dataset"])[["counterfactual", "accuracy"]].mean().unstack()


def sentences_on_flips():
    trials = pd.read_csv(RESULTS / "counterfactual/trials.csv")

    def shares(worlds, guide="counterfactual", repeats=5):
        rows = trials[trials["dataset"].isin(worlds) & (trials["repeat"] < repeats)]
        return at_equal_accuracy(rows, guide)["counterfactual"].mean(axis=1).map("{:.1%}".format)

    calm, blind = shares(WORLDS), shares(WORLDS, "parity")
    placebo, blind_placebo = (
        shares([f"{name}-size-0" for name in PLANTED], guide) for guide in ("counterfactual", "parity")
    )
    kept, loose, looser = (
        shares([name + stress for name in PLANTED], repeats=2)
        for stress in ("", "-rank_correlation-0.9", "-rank_correlation-0.7")
    )
    held = ["planted_adult_resolved", "nonlinear_resolved"]
    by_world = at_equal_accuracy(trials[trials["dataset"].isin([*WORLDS, *held])])
    flips, accuracy = by_world["counterfactual"], by_world["accuracy"][WORLDS].mean(axis=1)
    assert set(flips.columns[flips.loc[NETWORKS] < flips.loc[MIXTURE]]) == {"planted_compas", "mixed", *held}
    assert round(100 * by_world["accuracy", "planted_compas"][[NETWORKS, MIXTURE]].diff().iloc[1]) == 1
    assert blind[FLOW] < blind[MIXTURE]
    mixed = shares(["mixed"])
    assert 0.45 < flips.loc[MIXTURE, WORLDS].mean() / flips.loc[THRESHOLDS, WORLDS].mean() <= 0.5
    assert abs(accuracy[MIXTURE] - accuracy[THRESHOLDS]) < 0.005
    assert looser.drop("non_descendants").str.rstrip("%").astype(float).idxmin() == NETWORKS
    return [
        f"mixture flips {calm[MIXTURE]} of decisions, tuned group thresholds {calm[THRESHOLDS]} at about the same "
        f"accuracy, and the plain learner {calm['plain']}.",
        f"the mixture flips {placebo[MIXTURE]} and the plain learner {placebo['plain']}.",
        f"parity gap, the mixture flips {blind[MIXTURE]} and thresholds {blind[THRESHOLDS]}.",
        f"it then flips {blind_placebo[MIXTURE]} and the plain learner {blind_placebo['plain']}.",
        f"A causal flow flips {calm[FLOW]}, and path-specific networks {calm[NETWORKS]}.",
        f"the flow is just ahead, with {blind[FLOW]}.",
        f"the networks ({mixed[NETWORKS]}) and the latent cause ({mixed['latent_cause']}) beat the mixture "
        f"({mixed[MIXTURE]}).",
        "also flip fewer on planted COMPAS, at a point less accuracy, and where a resolver is held.",
        f"mixture flips {kept[MIXTURE]} against thresholds' {kept[THRESHOLDS]} if they do, {loose[MIXTURE]} against "
        f"{loose[THRESHOLDS]} at a rank correlation of 0.9, and {looser[MIXTURE]} against {looser[THRESHOLDS]} at 0.7.",
        f"networks then do best, with {looser[NETWORKS]}.",
    ]


def sentences_on_parity():
    trials = pd.read_csv(RESULTS / "frontier/trials.csv").query("validation_parity <= 0.05")
    trials = trials.sort_values(["validation_accuracy", "validation_parity", "trial"], ascending=[False, True, True])

    def accuracy(method, among=trials):
        return among[among["method"] == method].groupby(["dataset", "repeat"])["accuracy"].first()

    def behind(*arguments):
        return f"{100 * (accuracy(THRESHOLDS) - accuracy(*arguments)).groupby('dataset').mean().max():.1f}"

    as_published = trials[trials["settings"].map(lambda text: json.loads(text).get("training") == "adapted")]
    ranked = pd.read_csv(RESULTS / "frontier/leaderboard.csv").query("limit == 0.05").sort_values("mean_rank")
    leading = ranked["method"].isin(["reject_option", "barycentre", "oxonfair", THRESHOLDS]).cummin().sum()
    assert set(trials["dataset"]) - set(as_published.query("method == 'fairadapt'")["dataset"]) == {"compas"}
    return [
        f"held to 0.05 on validation rows, the first {leading} of {len(ranked)} methods tuned alike all do that.",
        f"The mixture is at most {behind(MIXTURE)} points behind",
        f"up to {behind('fairadapt', as_published)} behind, and never meets the limit on COMPAS.",
        f"up to {behind('fairadapt')} behind if tuning",
    ]


def sentences_on_the_paper():
    claims, _, slips = (RESULTS / "paper/claims.md").read_text(encoding="utf-8").partition("## Slips")
    rows = [line.split(" | ") for line in claims.splitlines() if line.startswith("| ")]
    verdicts, against_strongest = (Counter(row[place] for row in rows) for place in (2, 3))
    counts = [verdicts[word] for word in ("Reproduced", "Not reproduced", "Inconclusive")]
    n_slips = slips.count("\n| ") - 2
    return [
        "Of {} claims, tested as published, {} reproduce, {} does not and {} are inconclusive.".format(
            sum(counts) + n_slips, *counts
        ),
        f"The other {n_slips} are slips",
        f"overturns {against_strongest['Overturned']} of those",
    ]


def test_every_figure_of_the_findings_comes_from_the_results():
    rest = SAID
    for sentence in (*sentences_on_flips(), *sentences_on_parity(), *sentences_on_the_paper()):
        assert sentence in rest
        rest = rest.replace(sentence, "")
    assert not re.search(r"\d", rest), "a figure that nothing checks"


def test_the_runs_come_from_one_source_and_none_has_a_failure_or_lacks_a_rival():
    manifests = [json.loads(path.read_text(encoding="utf-8")) for path in RESULTS.glob("*/manifest.json")]
    assert len({manifest["versions"]["fairbench_source"] for manifest in manifests}) == 1
    assert not any(manifest["failures"] for manifest in manifests)
    assert not any(
        "extra" in why for each in manifests for study in each["studies"] for why in study["skipped"].values()
    )
