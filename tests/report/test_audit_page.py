import numpy as np
import pandas as pd
import pytest

from fairbench import CausalGraph, FairAdapter, audit
from fairbench.report.figures.graph import draw_graph
from fairbench.report.figures.style import styled


@pytest.mark.parametrize("confounded", [[], [("a", "h")], [("h", "b")]])
def test_the_graph_holds_all_its_arcs_and_names_no_outcome_that_it_lacks(confounded):
    graph = CausalGraph.from_order(list("abcdefgh")).to_dict()
    names = {name: 20 * name for name in graph}
    with styled():
        figure = draw_graph({"graph": graph, "confounded": confounded, "protected": "a", "outcome": ""}, [], names)
        figure.draw_without_rendering()
        frame = figure.axes[0].get_window_extent()
        assert all(frame.contains(*end) for arc in figure.axes[0].patches for end in arc.get_window_extent().corners())
    assert [text.get_text() for text in figure.legends[0].texts] == ["Protected", "Descendant"]


def test_the_page_gives_no_share_affected_without_an_effect_and_claims_no_overlap_that_it_did_not_test():
    X = pd.DataFrame({"A": np.arange(300) % 2, "W": np.random.default_rng(0).normal(size=300)})
    adapter = FairAdapter({"W": ["A"]}, "A", 0, engine="linear", random_state=0)
    nothing, apart = (
        audit(lambda rows: rows["W"] > 0, adapter, X.assign(W=X["W"] - shift * X["A"])).to_html() for shift in (0, 8)
    )
    assert "Share with another result" in apart and "Share with another result" not in nothing
    assert "apart from W, which needs no match" in apart
