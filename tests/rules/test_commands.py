import numpy as np
import pandas as pd
import pytest

from fairbench.spec import spec_as_data
from fairbench.tables.spec_file import read_spec

SPEC = "protected: sex\nbaseline: Male\noutcome: repaid\norder: [sex, status, hours, pay <net>, rate, repaid]\n"


@pytest.fixture
def table(workdir):
    rng, n = np.random.default_rng(0), 600
    female = np.arange(n) % 3 == 0
    works = rng.random(n) < 0.8 - 0.3 * female
    frame = pd.DataFrame({"sex": np.where(female, "Female", "Male"), "status": np.where(works, "employed", "retired")})
    frame["hours"] = np.where(works, rng.normal(38 - 5 * female, 6).round(), np.nan)
    frame["pay <net>"] = rng.lognormal(7 - 0.2 * female, 0.3).round(2)
    frame["rate"] = (frame["pay <net>"] / frame["hours"]).round(2)
    frame["repaid"] = rng.integers(2, size=n)
    frame.to_csv("people.csv", index=False)
    return frame


def test_init_asks_to_adapt_blanks_only_where_they_follow_a_rule(cli, table, workdir):
    cli("init", "people.csv")
    printed = cli("adapt", "people.csv", "--spec", "people.yaml", "--out", "fair.csv")
    assert "rate = `pay <net>` / hours (holds in all rows)" in printed and "stay missing" not in printed
    twins = pd.read_csv("fair.csv")
    assert twins.hours.notna().equals(twins.status == "employed") and not twins.status.equals(table.status)
    assert np.allclose(twins.rate, twins["pay <net>"] / twins.hours, atol=0.0051, equal_nan=True)

    table.drop(columns="rate").assign(hours=table.hours.to_numpy()[::-1]).to_csv("shuffled.csv", index=False)
    cli("init", "shuffled.csv")
    assert not read_spec(workdir / "shuffled.yaml").spec.adapt_missing


def test_the_audit_lists_the_rules_and_gives_a_computed_column_no_part(cli, table, workdir):
    (workdir / "spec.yaml").write_text(SPEC + 'find_rules: no\nderived: {Rate: "`Pay <net>` / hours"}\n')
    cli("audit", "people.csv", "--spec", "spec.yaml", "--out", "audit.html")
    page = (workdir / "audit.html").read_text(encoding="utf-8")
    assert "rate = `Pay &lt;net&gt;` / hours (declared; holds in all rows)" in page and "is filled where" not in page
    assert "of which hours" in page and "of which rate" not in page


def test_a_formula_in_a_spec_is_not_run(cli, table, workdir):
    (workdir / "spec.yaml").write_text(SPEC + "derived:\n  rate: open('made.txt', 'w')\n")
    printed = cli("adapt", "people.csv", "--spec", "spec.yaml", "--out", "fair.csv", status=2)
    assert "spec.yaml: In `derived`, for 'rate'" in printed and not (workdir / "made.txt").exists()


def test_only_keys_that_are_set_change_a_runs_identity(workdir):
    keys = {}
    for name, extra in {"plain": "", "set": "find_rules: false\nadapt_missing: true\n"}.items():
        (workdir / "spec.yaml").write_text(SPEC + extra)
        keys[name] = set(spec_as_data(read_spec(workdir / "spec.yaml").spec))
    assert keys["set"] - keys["plain"] == {"find_rules", "adapt_missing"} and "derived" not in keys["set"]
