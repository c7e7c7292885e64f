import pickle

import numpy as np
import pytest

from fairbench import FairbenchError
from fairbench.rules.formula import Formula, quoted

A, B = np.array([1.0, 4.0, 9.0]), np.array([2.0, 0.5, 3.0])


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("a + 2 * b - 1e1", A + 2 * B - 10),
        ("-a ** 2 / b", -(A**2) / B),
        ("2 * a^2", 2 * A**2),
        ("log(A) + SQRT(a)", np.log(A) + np.sqrt(A)),
        ("max(a, b, 3) - min(a, b)", [2, 3.5, 6]),
        ("(a >= 4) * b", [0, 0.5, 3]),
        ("round(a / 7, 2) + a // 2 + a % 2", [1.14, 2.57, 6.29]),
    ],
)
def test_a_formula_is_arithmetic(text, truth):
    formula = pickle.loads(pickle.dumps(Formula(text, ["a", "b"])))
    assert np.allclose(formula({"a": A, "b": B}), truth)


@pytest.mark.parametrize(
    "name", ["loan amount", "a+b", "pay (€)", "it`s", "class", "log", "loan.amt", "größe", "2nd", 7]
)
def test_any_column_can_be_named(name):
    formula = Formula(f"2 * {quoted(name)}", [name, "a", "b"])
    assert formula.inputs == (name,) and (formula({name: A}) == 2 * A).all()


def test_what_has_no_result_is_nan():
    numbers = {"a": np.array([1, np.nan, -1, 1e300]), "b": np.array([0.0, 1, 1, 1e-300])}
    assert np.isnan(Formula("sqrt(a) * a / b", "ab")(numbers)).all()
    assert np.isnan(Formula("a > b", "ab")(numbers)).tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("open('made.txt', 'w')", "is no function"),
        ("a.real", "not in the graph"),
        ("a[0]", "not arithmetic"),
        ("a if b else 0", "not in the graph"),
        ("lambda: a", "not in the graph"),
        ("a; b", "not arithmetic"),
        ("a, b", "not arithmetic"),
        ("1 < a < 3", "not arithmetic"),
        ("log(a, b)", "not arithmetic"),
        ("log(*a)", "not arithmetic"),
        ("(a)(b)", "not arithmetic"),
        ("", "not arithmetic"),
        ("3 + 4", "names no column"),
        ("a + pai", "Did you mean 'pay'"),
        ("a * 9 ** 9 ** 9 ** 9", "power beyond"),
        ("a + 1e999", "too large"),
        pytest.param("(" * 5000 + "a" + ")" * 5000, "more than 300 parts", id="brackets"),
        pytest.param("-" * 10**6 + "a", "more than 300 parts", id="signs"),
    ],
)
def test_anything_else_is_refused(text, complaint):
    with pytest.raises(FairbenchError, match=complaint):
        Formula(text, ["a", "b", "pay"])


def test_the_deepest_formula_allowed_still_runs():
    assert (Formula("-" * 298 + "a", ["a"])({"a": A}) == A).all()


def test_a_weighted_sum_is_told_from_other_formulas():
    assert Formula("100 - (a + b) / 2", "ab").as_line() == ({"a": -0.5, "b": -0.5}, 100)
    assert not any(Formula(text, "ab").as_line() for text in ("a * b", "a / b", "abs(a)", "min(a, 500)", "a > 2"))
