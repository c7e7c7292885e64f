from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import loans_frame

from fairbench import FairbenchError
from fairbench.datasets import load_table
from fairbench.tables.spec_file import read_spec

N = 300
RNG = np.random.default_rng(0)
SURVEY, BODY = RNG.lognormal(5, 0.7, N).round(), RNG.normal(75, 13, N).round(1)


def column(levels):
    rng = np.random.default_rng(len(str(levels)))
    if levels is None:
        return rng.normal(50, 9, N).round(2)
    return rng.choice(levels.split(), N, p=[0.7, *[0.3 / levels.count(" ")] * levels.count(" ")])


def init(cli, frame, *flags, status=0):
    frame.to_csv("t.csv", index=False)
    printed = cli("init", "t.csv", *flags, status=status)
    return printed, None if status else yaml.load(Path("t.yaml").read_text(), yaml.BaseLoader)


@pytest.mark.parametrize(
    ("columns", "roles"),
    [
        ({"deny": "no yes", "ratio": None, "black": "no yes", "single": "no yes"}, ("black", "no", "deny")),
        ({"denied": "no yes", "ratio": None, "flag": "no yes"}, ("", "", "denied")),
        ({"sex": "F M", "insured": "no yes", "weight": None}, ("sex", "M", "insured")),
        ({"v1": "F M", "v2": None, "v3": "0 1"}, ("v1", "M", "v3")),
        ({"isFemale": "1 0", "salary": None, "region": "n s e"}, ("isFemale", "0", "salary")),
        ({"white_collar": "0 1", "age_group": "a b c", "x": None, "married": "0 1"}, ("", "", "")),
        ({"group": "a b", "applicant_race": "Black White", "income": None, "x": None}, ("applicant_race", "White", "")),
    ],
)
def test_a_role_is_guessed_from_names_and_levels_or_left_open(cli, columns, roles):
    printed, spec = init(cli, pd.DataFrame({name: column(levels) for name, levels in columns.items()}))
    assert (spec["protected"], spec["baseline"], spec["outcome"]) == roles
    assert ("left open" in printed) == ("" in roles)
    assert printed.index("fairbench audit") < printed.index("fairbench adapt")


def test_an_open_role_is_named_and_can_be_filled_in_by_hand_or_by_running_again(cli):
    frame = loans_frame(N).assign(sex=column("p q")).rename(columns={"sex": "kind"})[["pay", "age", "kind", "repaid"]]
    init(cli, frame)
    with pytest.raises(FairbenchError, match=r"fill in protected, baseline\.\n.*whose groups are compared"):
        read_spec(Path("t.yaml"))
    draft = Path("t.yaml").read_text()
    Path("t.yaml").write_text(draft.replace("protected: ", "protected: kind").replace("baseline: ", "baseline: q"))
    by_hand = load_table("t.csv", "t.yaml").spec
    assert "left alone" in cli("init", "t.csv", "--protected", "kind", status=2)
    Path("t.yaml").write_text(draft)
    cli("init", "t.csv", "--protected", "KIND", "--baseline", "Q")
    assert load_table("t.csv", "t.yaml").spec == by_hand and "pay" in by_hand.graph.descendants("kind")
    assert "left alone" in cli("init", "t.csv", status=2)


@pytest.mark.parametrize(
    "flags",
    [
        "--protected sex,job --baseline female,office",
        "--protected sex --protected job --baseline Female --baseline office",
    ],
)
def test_given_roles_go_first_and_last_in_the_order(cli, flags):
    init(cli, loans_frame(N).assign(w=SURVEY), *flags.split(), "--outcome", "age", "--weight", "w")
    spec = read_spec(Path("t.yaml")).spec
    assert (spec.protected, spec.baseline, spec.weight) == (["sex", "job"], ["Female", "office"], "w")
    assert spec.graph.order == ("sex", "job", "edu", "pay", "repaid", "age") and not spec.graph.parents("job")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--protected sexx", "--protected: t.csv has no column 'sexx'. Did you mean 'sex'"),
        ("--protected pay", "Band its values"),
        ("--baseline Mael", "Did you mean 'Male'"),
        ("--protected sex,job --baseline Male", "once for each"),
        ("--protected sex --outcome Sex", "named by --protected and again by --outcome"),
        ("--outcome day", "cannot be an outcome (dates)"),
        ("--weight job", "is not a finite number"),
    ],
)
def test_a_wrong_role_is_explained_and_nothing_is_written(cli, flags, message):
    frame = loans_frame(N).assign(day=pd.date_range("2020", periods=N))
    assert message in init(cli, frame, *flags.split(), status=2)[0] and not Path("t.yaml").exists()


@pytest.mark.parametrize(
    ("columns", "weight", "said"),
    [
        ({"wght": SURVEY}, "wght", "taken for sampling weights"),
        ({"PWGTP1": SURVEY + 1, "PWGTP": [f"{w:05.0f}" for w in SURVEY]}, "PWGTP", "taken for sampling weights"),
        ({"weight": BODY, "SampleWeight": column("1 4")}, "SampleWeight", "taken for sampling weights"),
        ({"weight": BODY / 75}, "weight", "taken for sampling weights"),
        ({"weight": BODY}, None, "taken for a measurement"),
        ({"weight": SURVEY, "height": BODY}, None, "taken for a measurement"),
        ({"bwght": SURVEY, "birth_weight": SURVEY, "weight_kg": BODY, "overweight": column("0 1")}, None, ""),
    ],
)
def test_a_surveys_weight_is_proposed_and_a_bodys_stays_a_feature(cli, columns, weight, said):
    printed, _ = init(cli, loans_frame(N).assign(**columns))
    spec = read_spec(Path("t.yaml")).spec
    assert spec.weight == weight and said in printed and spec.outcome == "repaid" and "PWGTP1" not in spec.graph
    assert weight or all(name in spec.graph for name in columns)
