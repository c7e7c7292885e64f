from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import LOANS_SPEC, loans_adapter, loans_frame

from fairbench import FairbenchError
from fairbench.tables.binding import Binding
from fairbench.tables.spec_file import read_spec

FRAME = loans_frame(300)
FRAME["wgt"] = np.where(FRAME["pay"] > FRAME["pay"].median(), 3000.5, 1000.25)


def bind(name, spec=LOANS_SPEC + "weight: WGT\n"):
    Path("t.yaml").write_text(spec)
    return Binding(Path(name), read_spec(Path("t.yaml")))


def test_weights_are_numbers_however_the_file_was_saved_and_are_no_feature(workdir):
    FRAME.to_csv("commas.csv", sep=";", decimal=",", index=False)
    FRAME.assign(wgt=FRAME["wgt"].map("{:,.2f}".format)).to_excel("text.xlsx", index=False)
    FRAME.astype({"wgt": "category"}).to_parquet("t.parquet")
    for name in ("commas.csv", "text.xlsx", "t.parquet"):
        binding = bind(name)
        assert binding.sample_weight.tolist() == FRAME["wgt"].tolist() and "WGT" not in binding.frame
        assert not binding.unused_headers(binding.table, binding.frame)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("", "is missing"),
        ("NA", "is missing"),
        ("-2", "is negative"),
        ("heavy", "not a finite"),
        ("inf", "not a finite"),
    ],
)
def test_a_bad_weight_is_refused_with_its_row_in_the_file(workdir, cell, message):
    FRAME.assign(wgt=FRAME["wgt"].astype(str).mask(FRAME.index == 7, cell)).to_csv("t.csv", index=False)
    with pytest.raises(FairbenchError, match=f"t.csv, row 9, column 'wgt': .*{message}"):
        bind("t.csv")


def test_weights_that_are_all_zero_or_have_another_role_are_refused(workdir):
    FRAME.assign(wgt=0).to_csv("t.csv", index=False)
    for lines, message in (
        ("weight: wgt", "all weights are 0"),
        ("weight: wgtt", "Did you mean 'wgt'"),
        ("weight: Pay", "also a variable of the graph"),
        ("weight: repaid", "also the outcome"),
        ("weight: wgt\nid: wgt", "also the id"),
    ):
        with pytest.raises(FairbenchError, match=message):
            bind("t.csv", LOANS_SPEC + lines)


def test_adapt_fits_with_the_weights_and_passes_them_through(cli):
    frame = FRAME.assign(wgt=FRAME["wgt"].mask(FRAME.index < 5, 0))
    frame.to_csv("t.csv", index=False, float_format="%.4f")
    frame.drop(columns=["wgt", "repaid"]).head(20).to_csv("new.csv", index=False)
    Path("t.yaml").write_text(LOANS_SPEC + "weight: wgt\n")
    flags = "--spec t.yaml --engine linear --out fair.csv --apply new.csv --apply-out new_fair.csv"
    printed = cli("adapt", "t.csv", *flags.split())
    assert "weighted by 'wgt'" in printed and "may reveal the group" not in printed
    assert pd.read_csv("fair.csv", dtype=str)["wgt"].equals(pd.read_csv("t.csv", dtype=str)["wgt"])
    X, y = frame.drop(columns=["repaid", "wgt"]), frame["repaid"]
    weighted, plain = (loans_adapter().fit_adapt(X, y, sample_weight=w)[0]["pay"] for w in (frame["wgt"], None))
    assert np.allclose(pd.read_csv("fair.csv")["pay"], weighted) and not np.allclose(weighted, plain)


def test_a_baseline_without_weight_is_not_said_to_be_absent(workdir):
    FRAME.to_csv("t.csv", index=False)
    spec = bind("t.csv").spec
    FRAME.assign(wgt=FRAME["wgt"].mask(FRAME[spec.protected] == spec.baseline, 0)).to_csv("t.csv", index=False)
    with pytest.raises(FairbenchError, match=r"t\.csv: Every row of the baseline .* has a weight of 0"):
        bind("t.csv")
