import itertools

import matplotlib
import numpy as np
import pytest
from studies import NOISE, study_of

from fairbench import FairbenchWarning
from fairbench.report.figures.style import render, styled
from fairbench.report.figures.tradeoffs import draw_comparison


def crowd(title="Loans"):
    rng = np.random.default_rng(0)
    entries = {
        (f"method number {i}", "none"): (rng.uniform(0.8, 0.81) + NOISE[0], 0.1 ** rng.uniform(1, 3)) for i in range(16)
    }
    study = study_of(entries)
    study.record["labels"] = {"dataset": title, "methods": {}}
    return study


def test_every_point_has_a_label_and_none_overlap():
    with styled():
        figure = draw_comparison(crowd())
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_text()]
    assert len(boxes) == 16 and not figure.legends
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


def test_the_users_matplotlibrc_changes_no_pixel():
    def png():
        with styled():
            return render(draw_comparison(crowd()))[0]

    plain = png()
    odd = {
        "figure.autolayout": True,
        "savefig.bbox": "tight",
        "text.color": "white",
        "text.usetex": True,
        "figure.dpi": 30,
        "savefig.transparent": True,
        "font.family": "serif",
        "lines.marker": "o",
    }
    with matplotlib.rc_context(odd):
        assert png() == plain


def test_characters_that_no_font_has_are_named():
    with pytest.warns(FairbenchWarning, match="font lacks \U0010fffd"), styled():
        render(draw_comparison(crowd("\U0010fffd")))
