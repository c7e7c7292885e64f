import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.exceptions import NotFittedError
from support import LOANS_GRAPH, loans_adapter

from fairbench import FairAdapter, FairbenchError, FairbenchWarning
from fairbench.adapt.sharing import shared_fits


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"protected": "gender"}, "'gender' is not in the graph"),
        ({"resolvers": ["age"]}, "'age' is not a descendant of 'sex'.*Descendants: edu, job, pay, repaid"),
        ({"resolvers": ["eud"]}, "Did you mean 'edu'"),
        ({"baseline": "male"}, "baseline 'male' does not occur.*Did you mean 'Male'"),
        ({"engine": "forrest"}, "Did you mean 'forest'"),
        ({"engine": {"wage": "linear"}}, "'wage' is not in the graph"),
        ({"kinds": {"job": "ordinal"}}, "order of 'job' is unknown"),
        ({"kinds": {"job": ["office"]}}, "lacks"),
        ({"transport": {"pay": "zero_one"}}, "'pay' is continuous"),
        ({"adaptation_parents": {"pay": ["age"]}}, "'age' is not a parent of 'pay'"),
    ],
)
def test_bad_settings_are_explained(loans, settings, message):
    with pytest.raises(FairbenchError, match=message):
        loans_adapter(**settings).fit(*loans)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: X.assign(sex="Male"), "one group"),
        (lambda X: X.assign(sex=["Other"] * 3 + list(X["sex"][3:])), "'Other' of 'sex' has 3 rows"),
        (lambda X: X.drop(columns="pay"), "'pay' is not a column"),
        (lambda X: X.to_numpy(), "must be a pandas DataFrame"),
        (lambda X: X.assign(pay=X["pay"].mask(X.index == 4, np.inf)), "'pay' is infinite in row 4"),
        (lambda X: X.assign(pay=X["pay"].astype(object).mask(X.index == 4, "lots")), "row 4 has 'lots'"),
        (lambda X: X.assign(job=[f"id{i}" for i in X.index]), "looks like an id"),
        (lambda X: X.assign(edu=pd.Timestamp("2020")), "Turn it into a number"),
        (lambda X: X.assign(repaid=1), "holds the outcome"),
        (lambda X: pd.concat([X, X["pay"]], axis=1), "'pay' twice"),
        (lambda X: X.head(100), "one value for each of the 100 rows"),
    ],
)
def test_bad_frames_are_explained(loans, spoil, message):
    with pytest.raises(FairbenchError, match=message):
        loans_adapter().fit(spoil(loans[0]), loans[1])


def test_transform_needs_a_fit(loans):
    with pytest.raises(NotFittedError):
        loans_adapter().transform(loans[0])


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X.convert_dtypes(),
        lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
        lambda X: X.astype({"sex": "category", "job": "category"}),
        lambda X: X.astype(object),
        lambda X: X.astype({"edu": "int8", "job": pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))}),
    ],
)
def test_every_dtype_gives_the_same_twins_and_comes_back(loans, convert):
    X, y = loans
    twins = loans_adapter().fit_transform(convert(X), y)
    assert_series_equal(twins.dtypes, convert(X).dtypes)
    assert twins.to_numpy().tolist() == loans_adapter().fit_transform(X, y).to_numpy().tolist()


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_product([range(300), ["a", "b"]]),
        pd.date_range("2020", periods=600),
        pd.Index([0, 1] * 300),
        pd.Index([np.nan, *range(599)]),
    ],
)
def test_any_index_comes_back(loans, index):
    X_fair, y_fair = loans_adapter().fit_adapt(loans[0].set_axis(index), loans[1].set_axis(index))
    assert X_fair.index.equals(index) and y_fair.index.equals(index)
    assert X_fair["pay"].mean() > loans[0]["pay"].mean()


def test_a_missing_feature_stays_missing_and_its_row_is_still_adapted(loans):
    X, y = loans
    X = X.assign(edu=X["edu"].astype("Int64").mask(X.index % 10 == 0), job=X["job"].mask(X.index % 7 == 0))
    twins = loans_adapter(engine="auto").fit_transform(X, y)
    assert_frame_equal(twins.isna(), X.isna())
    holed = X.isna().any(axis=1) & (X["sex"] == "Female")
    assert (twins["pay"] != X["pay"])[holed].all()


def test_what_cannot_be_placed_is_left_as_given_and_counted(loans):
    X, y = loans
    with pytest.warns(FairbenchWarning, match="2 rows with a missing outcome"):
        adapter = loans_adapter()
        y_fair = adapter.fit_adapt(X, y.mask(y.index < 2))[1]
    assert y_fair.isna().sum() == 2
    new = X.head(3).assign(sex=[None, "Other", "Female"], job="astronaut")
    with pytest.warns(FairbenchWarning) as caught:
        twins = adapter.transform(new)
    assert [str(w.message)[:31] for w in caught] == [
        "2 rows with a missing or unseen",
        "1 row with a level of 'job' not",
    ]
    assert_frame_equal(twins.head(2), new.head(2))
    assert twins.loc[2, "job"] == "astronaut" and twins.loc[2, "pay"] > new.loc[2, "pay"]


@pytest.mark.parametrize("engine", ["auto", "forest", "smooth"])
def test_levels_that_one_group_lacks_do_not_stop_a_run(loans, engine):
    X, y = loans
    X = X.copy()
    X.loc[X.index[X["sex"] == "Female"][:2], "job"] = "only women"
    X.loc[X.index[X["sex"] == "Male"][:1], "job"] = "only men"
    adapter = loans_adapter(engine=engine).fit(X, y)
    assert set(adapter.transform(X.assign(sex="Female"))["job"]) <= set(X["job"])


def test_columns_outside_the_graph_and_huge_integers_keep_their_exact_value(loans):
    X = loans[0].assign(id=2**60 + np.arange(600), age=2**53 + 1 + 2 * loans[0]["age"])
    adapter = loans_adapter()
    assert_frame_equal(adapter.fit_transform(X, loans[1])[["id", "age"]], X[["id", "age"]])
    assert adapter.passthrough_ == ("id",)


def test_kinds_are_inferred_and_can_be_overridden(loans):
    kinds = loans_adapter().fit(*loans).kinds_
    assert [kinds[name] for name in ("edu", "job", "pay")] == ["discrete", "nominal", "continuous"]
    kinds = loans_adapter(kinds={"edu": "nominal", "job": ["None", "café", "office"]}).fit(*loans).kinds_
    assert (kinds["edu"], kinds["job"]) == ("nominal", "ordinal")


def test_an_ordered_categorical_keeps_its_order_against_the_outcome():
    sizes = pd.Categorical.from_codes(np.repeat([1, 2, 0, 1], 50), ["small", "medium", "large"], ordered=True)
    X = pd.DataFrame({"A": np.repeat([0, 1], 100), "size": sizes})
    adapter = FairAdapter({"size": ["A"], "Y": ["size"]}, "A", 0, "Y", engine="linear").fit(X, sizes == "medium")
    assert adapter.transform(X)["size"][100:].tolist() == ["medium"] * 50 + ["large"] * 50


def test_one_row_frames_with_one_label_do_not_share_a_draw(loans):
    X, y = loans
    adapter = loans_adapter().fit(X, y)
    women = X[X["sex"] == "Female"].head(150)
    one_by_one = pd.concat([adapter.transform(women.iloc[[i]].reset_index(drop=True)) for i in range(len(women))])
    assert one_by_one["edu"].mean() == pytest.approx(adapter.transform(women)["edu"].mean(), abs=0.15)


def test_crossed_protected_columns_bring_every_cell_to_the_baseline():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"sex": rng.choice(["m", "f"], 6000), "race": rng.choice(["a", "b", "c"], 6000)})
    noise = rng.normal(size=6000)
    X["pay"] = noise - (X["sex"] == "f") * (1 + (X["race"] == "b")) - 0.5 * (X["race"] == "c")
    twins = FairAdapter(
        {"pay": ["sex", "race"]}, ["sex", "race"], {"race": "a", "sex": "m"}, random_state=0
    ).fit_transform(X)
    assert set(twins["sex"] + twins["race"]) == {"ma"}
    assert np.sqrt(((twins["pay"] - noise) ** 2).mean()) < 0.12


def test_twins_are_side_by_side(loans):
    adapter = loans_adapter().fit(*loans)
    table = adapter.twins(loans[0])
    assert_frame_equal(table.xs("original", axis=1, level=1), loans[0])
    assert_frame_equal(table.xs("adapted", axis=1, level=1), adapter.transform(loans[0]))


def test_shared_fits_are_reused_and_change_no_result(loans):
    X, y = loans
    with shared_fits():
        first = loans_adapter().fit(X, y)
        second = loans_adapter(resolvers=["edu"])
        shared = second.fit_transform(X, y)
        other_rows = loans_adapter().fit(X.assign(pay=2 * X["pay"]), y)
    models = [adapter._adaptation.models["pay"] for adapter in (second, first, other_rows)]
    assert models[0] is models[1] is not models[2]
    assert_frame_equal(shared, loans_adapter(graph=LOANS_GRAPH, resolvers=["edu"]).fit_transform(X, y))
