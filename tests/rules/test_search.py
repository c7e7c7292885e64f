"""Each table is made by a known rule, which the search must find, and which must then hold in rows it has not seen."""

import numpy as np
import pandas as pd
import pytest
from rules import in_order, search, table_without_rules

from fairbench.rules.formula import Formula

pytestmark = pytest.mark.filterwarnings("ignore::fairbench.FairbenchWarning", "error::RuntimeWarning")


def people(n=800, seed=0):
    rng = np.random.default_rng(seed)
    group = np.arange(n) % 2
    pay = np.round(np.exp(rng.normal(8 - 0.3 * group, 0.5)), 2)
    columns = {
        "group": group,
        "age": rng.integers(18, 70, n),
        "job": rng.integers(0, 40, n),
        "flag": rng.integers(0, 2, n),
        "pay": pay,
        "rent": np.round(np.exp(rng.normal(2 + 0.6 * np.log(pay), 0.6))),
        "bonus": np.round(np.maximum(rng.normal(0, 5000, n), 0)),
        "z": rng.normal(size=n),
    }
    return pd.DataFrame(columns)


def found(table, **options):
    table = table.assign(y=np.random.default_rng(9).integers(2, size=len(table)))
    return search(in_order(table, **options), table)[0]


def computed(table):
    return found(table).query("kind == 'computed'").set_index("column")["rule"].to_dict()


FORMULAS = {
    "pay + bonus - rent + 250": lambda d: d.pay + d.bonus - d.rent + 250,
    "2021 - age": lambda d: 2021 - d.age,
    "pay / 12": lambda d: (d.pay / 12).round(2),
    "1.8 * z + 32": lambda d: (1.8 * d.z + 32).astype(np.float32),
    "100 * rent / pay": lambda d: (100 * d.rent / d.pay).round(1),
    "rent / pay": lambda d: (d.rent / d.pay).map("{:.4g}".format).astype(float),
    "age * bonus": lambda d: d.age * d.bonus,
    "pay * z": lambda d: d.pay * d.z,
    "flag * pay": lambda d: d.flag * d.pay,
    "group * age": lambda d: d.group * d.age,
    "group * flag": lambda d: d.group * d.flag,
    "pay / age ** 2": lambda d: (d.pay / d.age**2).round(3),
    "age ** 2 / 100": lambda d: d.age**2 / 100,
    "sqrt(pay)": lambda d: np.sqrt(d.pay).astype(np.float32),
    "pay / (1 + job)": lambda d: (d.pay / (d.job + 1)).round(2),
    "1 / rent": lambda d: 1 / d.rent,
    "log(pay)": lambda d: np.log(d.pay).round(4),
    "log(1 + bonus)": lambda d: np.log1p(d.bonus),
    "exp(z)": lambda d: np.exp(d.z).round(2),
    "rent / pay - 1": lambda d: (d.rent - d.pay) / d.pay,
}


@pytest.mark.parametrize("text", FORMULAS)
@pytest.mark.parametrize("flaw", ["none", "typos", "blanks"])
def test_a_formula_is_found_as_it_was_written(text, flaw):
    table, rng = people(), np.random.default_rng(1)
    table["v"] = FORMULAS[text](table)
    for name in ("pay", "rent", "z", "v"):
        if flaw == "typos":
            table.loc[rng.integers(len(table)), name] *= 10
        if flaw == "blanks":
            table[name] = table[name].mask(rng.random(len(table)) < 0.1)
    assert computed(table) == {"v": f"v = {text}"}


@pytest.mark.parametrize(
    "make",
    [
        lambda d: ((d.pay - 3011.7) / 1523.9).round(3),
        lambda d: (d.age - 43.2) ** 2,
        lambda d: np.log10(d.pay),
        lambda d: d.rent / (d.rent + d.pay),
        lambda d: (d.pay / 100).round() * 100,
        lambda d: np.floor(d.rent / 12),
        lambda d: (0.3 * d.age + 0.0045 * d.pay - 2.25 * d.z).round(2),
    ],
)
def test_a_formula_with_odd_numbers_holds_in_new_rows(make):
    text, new = computed(people().assign(v=make))["v"].removeprefix("v = "), people(seed=1)
    errors = Formula(text, new.columns)({name: new[name].to_numpy(float) for name in new}) - make(new)
    assert errors.abs().max() < 0.04 * make(new).std()


def test_a_long_sum_and_a_chain_are_found_before_their_inputs():
    rng = np.random.default_rng(0)
    items = pd.DataFrame(rng.binomial(4, rng.uniform(0.2, 0.8, (600, 1)), (600, 15))).add_prefix("q")
    table = people(600).assign(total=items.sum(axis=1), each=lambda d: (d.pay / d.total).round(2)).join(items)
    table = table[["group", "each", "total", *items, "pay"]]
    assert computed(table) == {"total": f"total = {' + '.join(items)}", "each": "each = pay / total"}


def test_flags_bands_and_codes_are_found():
    table = people().assign(
        senior=lambda d: d.age >= 65,
        band=lambda d: pd.cut(d.pay, [0, 2000, 4000, np.inf], labels=["low", "middle", "high"]).astype(str),
        sector=lambda d: np.array(list("abcde"))[d.job * 7 % 5],
    )
    rules = computed(table)
    assert rules.pop("senior").startswith("senior follows age: False, True")
    assert rules == {
        "band": "band follows pay: low, middle from 2000, high from 4000",
        "sector": "job determines sector",
    }


def test_bounds_are_found_where_columns_could_cross_and_do_not():
    rng = np.random.default_rng(2)
    table = people().assign(
        saved=lambda d: (d.pay * rng.beta(2, 2, len(d))).round(2),
        start=rng.integers(0, 3000, 800),
        end=lambda d: d.start + rng.geometric(0.01, len(d)),
        close=lambda d: d.z + 2 + rng.normal(0, 0.3, len(d)),  # never below z, by luck
    )
    assert (table.close > table.z).all() and (table.pay > table.age).all()
    assert set(found(table)["rule"]) == {"saved is below pay", "end is above start"}


@pytest.mark.parametrize("text", ["rent", "0.25 * pay", "pay - rent", "pay + rent"])
def test_a_rule_of_some_rows_is_found_with_its_share(text):
    table, rng = people(), np.random.default_rng(3)
    follows = rng.random(len(table)) < 0.2
    table["v"] = np.where(follows, table.eval(text), rng.normal(2000, 2000, len(table))).round(2)
    (rule,) = found(table).query("kind == 'some rows'").itertuples()
    assert rule.rule == f"v = {text} in some rows" and rule.holds == pytest.approx(follows.mean(), abs=0.005)


def test_round_numbers_and_close_columns_match_by_chance():
    table, rng = people(3000), np.random.default_rng(4)
    for name in ("asked", "paid"):
        amount = table.pay * rng.lognormal(0, 0.1, len(table))
        table[name] = np.where(rng.random(len(table)) < 0.6, amount.round(-3), amount.round())
    table["retest"] = table.rent + rng.normal(0, 2, len(table)).round()
    assert (table.asked == table.paid).mean() > 0.2 and (table.retest == table.rent).mean() > 0.15
    assert found(table).empty


def test_blanks_that_follow_a_column_are_found():
    table = people().assign(hours=lambda d: d.z.where(d.flag == 1) * 0 + np.arange(800) % 37)
    rng = np.random.default_rng(5)
    table["pension"] = rng.normal(size=800)
    table["pension"] = table.pension.where((table.age >= 60) & (rng.random(800) < 0.95))
    table["shy"] = pd.Series(rng.normal(size=800)).mask(3 * table.z > rng.logistic(size=800))  # a trend, and no rule
    assert list(found(table)["rule"]) == [
        "hours is filled where flag is 1, and blank where flag is 0",
        "pension is blank where age is below 60",
    ]


def test_tables_without_rules_have_none():
    for seed in range(60):
        table = table_without_rules(seed)
        assert search(in_order(table), table)[0].empty, seed


def test_the_search_is_for_auto_alone_and_can_be_switched_off():
    table = people().assign(total=lambda d: d.pay + d.bonus)
    assert len(found(table)) == len(found(table, engine={"pay": "linear"})) == 1
    for options in ({"engine": "linear"}, {"find_rules": False}):
        assert found(table, **options).empty


def test_columns_that_are_never_filled_together_have_no_bound():
    table = people().assign(pension=lambda d: d.pay.where(d.flag == 0), pay=lambda d: d.pay.where(d.flag == 1))
    assert set(found(table)["kind"]) == {"blank"}


def test_a_cut_in_whole_numbers_is_a_whole_number():
    table = people().assign(age=lambda d: d.age - 15, pay=lambda d: d.pay.where(d.age >= 15), teen=lambda d: d.age > 14)
    assert set(found(table)["rule"]) == {
        "teen follows age: False, True above 14",
        "pay is filled where age is at least 15, and blank where age is below 15",
    }


def bodies(n=800):
    rng = np.random.default_rng(0)
    height = rng.normal(178 - 12 * (np.arange(n) % 2), 7).round()
    weight = (rng.normal(26, 4, n) * (height / 100) ** 2).round(1)
    return pd.DataFrame({"group": np.arange(n) % 2, "height": height, "weight": weight})


def test_a_rounded_ratio_listed_first_is_computed_although_it_also_gives_its_inputs():
    table = bodies().assign(bmi=lambda d: (d.weight / (d.height / 100) ** 2).round(1))
    assert computed(table[["group", "bmi", "height", "weight"]]) == {"bmi": "bmi = 10000 * weight / height ** 2"}
    table = people().assign(price=lambda d: (d.pay / 8).round(), loan=lambda d: (d.price * (d.job + 5) / 47).round())
    table["share"] = (table.loan / table.price).round(3)
    assert computed(table[["group", "price", "share", "loan"]]) == {"share": "share = loan / price"}


def test_a_change_of_units_gives_the_tables_own_values():
    table = bodies().assign(inches=lambda d: (d.height / 2.54).round(1))
    formula = Formula(computed(table)["inches"].removeprefix("inches = "), ["height"])
    assert (formula({"height": table.height.to_numpy()}).round(1) == table.inches).all()


def test_a_log_of_one_more_is_not_taken_for_a_plain_log():
    pay = (people().pay * 10).round() * people().flag
    table = pd.DataFrame({"group": people().group, "pay": pay, "v": np.log1p(pay), "capped": pay.clip(upper=40_000)})
    assert computed(table.assign(tax=(0.2 * (pay - 12_000).clip(lower=0)).round(2))) == {"v": "v = log(1 + pay)"}


def test_a_chain_of_bounds_through_blanks_does_not_imply_its_ends():
    rng = np.random.default_rng(0)
    start, steps = rng.integers(0, 1000, 800), rng.geometric(0.02, (2, 800))
    table = people()[["group"]].assign(start=start, review=start + steps[0], end=start + steps.sum(axis=0))
    assert "end is above start" not in set(found(table)["rule"])
    assert "end is above start" in set(found(table.assign(review=table.review.where(table.index % 3 > 0)))["rule"])


def test_a_total_listed_first_is_computed_although_its_parts_are_far_from_zero():
    rng = np.random.default_rng(0)
    verbal, maths = rng.normal(500, 40, (2, 800)).round()
    table = people()[["group"]].assign(total=verbal + maths, verbal=verbal, maths=maths)
    assert computed(table) == {"total": "total = verbal + maths"}
    year, born = rng.integers(2015, 2021, 800), rng.integers(1940, 1995, 800)
    assert computed(table[["group"]].assign(year=year, born=born, age=year - born)) == {"age": "age = year - born"}
