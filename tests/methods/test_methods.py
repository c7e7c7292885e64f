import numpy as np
import pytest
from fairlearn.reductions import DemographicParity, ExponentiatedGradient
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler
from support import split

from fairbench import compare
from fairbench.datasets import SyntheticB, load_adult
from fairbench.methods.published_reductions import PublishedReductions


def test_compas_reaches_the_reference_figures():
    methods = ["fairadapt", "plain", "unaware"]
    means = (
        compare({}, "compas", against=methods, repeats=4, overrides=["classifier=forest"])
        .groupby("method")
        .mean(numeric_only=True)
    )
    assert means.loc[["plain", "unaware"], "accuracy"].tolist() == pytest.approx([0.674, 0.671], abs=0.015)
    assert means.loc["fairadapt", "accuracy"] > 0.64
    assert abs(means.loc["fairadapt", "parity_gap"]) < abs(means.loc["plain", "parity_gap"]) / 2


def test_adapted_adult_hides_sex():
    data = load_adult()
    X, X_test, y, _ = train_test_split(data.X, data.y, test_size=0.5, random_state=0)
    twins = data.spec.adapter(random_state=0).fit(X, y).transform(X_test).drop(columns="sex")
    model = HistGradientBoostingClassifier(random_state=0).fit(twins[::2], X_test["sex"][::2])
    assert roc_auc_score(X_test["sex"][1::2], model.predict_proba(twins[1::2])[:, 1]) < 0.60


def test_published_reductions_decide_as_most_of_fairlearns_draws_do_and_never_see_the_group():
    sem = SyntheticB()
    X, y = split(sem, 600, 0)
    method = PublishedReductions(LogisticRegression(), epsilon=0.01).fit(X, y, X["A"].to_numpy(), sem.spec)
    features = StandardScaler().fit_transform(X.drop(columns="A"))
    library = ExponentiatedGradient(LogisticRegression(), DemographicParity(difference_bound=0.01), eps=0.01)
    library.fit(features, y, sensitive_features=X["A"])
    drawn = np.mean([library.predict(features, random_state=seed) for seed in range(400)], axis=0)
    np.testing.assert_allclose(method.predict_proba(X.assign(A=0))[:, 1], drawn, atol=0.1)
    clear = abs(drawn - 0.5) > 0.1
    assert drawn.std() > 0 and (method.predict(X) == (drawn > 0.5))[clear].all()
